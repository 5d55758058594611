"""The manual's links, configs and commands work."""

import io
import re
import shlex
import shutil
import tomllib

import pytest
import typer

from sunslat.cli.main import COMMANDS, build_app
from sunslat.config.load import parse_config
from sunslat.config.root import Config
from sunslat.config.unit.table import UnitTable
from support.cli import call
from support.configs import SITE, blind
from support.tools import ROOT

PAGES = [ROOT / "README.md", ROOT / "hardware/README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.S | re.M)


def commands(page):
    """The arguments of each `sunslat` line."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    found = (re.match(r"(?:sudo )?sunslat (.*?)(?: [|>].*)?$", line) for line in lines)
    return [shlex.split(match[1], comments=True) for match in found if match]


def succeed(*arguments):
    done = call(*arguments)
    assert (done.returncode, done.stderr) == (0, ""), arguments


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text_of(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@each_page
def test_commands_have_the_options_that_they_are_shown_with(page):
    for name, *arguments in commands(page):
        assert name in COMMANDS
        command = typer.main.get_command(build_app([name])).commands[name]
        options = {
            option for parameter in command.params for option in parameter.opts + parameter.secondary_opts
        }
        assert {word for word in arguments if word.startswith("--")} <= options, (name, arguments)
        assert all((ROOT / word).exists() for word in arguments if word.startswith("config/"))


@pytest.mark.parametrize("name", ["README.md", "docs/build-a-blind.md"])
def test_the_examples_reports_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").symlink_to(ROOT / "config")
    for source, copy in re.findall(r"(?m)^cp (\S+) (\S+)$", text_of(ROOT / name)):
        shutil.copy(source, copy)
    reports = [each for each in commands(ROOT / name) if each[0] in ("check", "plan")]
    assert reports
    for arguments in reports:
        succeed(*arguments)


@pytest.mark.parametrize("name", ["worth-it", "own-blind", "garden-tracker"])
def test_a_guides_init_writes_a_config_without_warnings(name, tmp_path, monkeypatch):
    inits = [each for each in commands(ROOT / f"docs/{name}.md") if each[0] == "init"]
    assert inits
    for index, arguments in enumerate(inits):
        (folder := tmp_path / str(index)).mkdir()
        monkeypatch.chdir(folder)
        monkeypatch.setattr("sys.stdin", io.StringIO("secret\n"))
        succeed(*arguments)
        (written,) = folder.glob("*.toml")
        succeed("check", "--config", written)


def test_the_room_that_a_guide_adds_suits_whole_room(tmp_path, monkeypatch):
    page, config = ROOT / "docs/worth-it.md", tmp_path / "sunslat.toml"
    monkeypatch.chdir(tmp_path)
    succeed(*commands(page)[0])
    (lines,) = blocks(page, "toml")
    config.write_text(re.sub(r"(?m)^axes\.tilt.*\n", rf"\g<0>{lines}", text_of(config)), encoding="utf-8")
    assert {"lift", "tilt"} == tomllib.loads(text_of(config))["units"]["office"]["axes"].keys()
    succeed("plan", "--strategy", "whole-room", "--time", "2025-03-21T12:00")


def merged(base, extra):
    tables = {
        k: merged(base[k], v)
        for k, v in extra.items()
        if isinstance(v, dict) and isinstance(base.get(k), dict)
    }
    return base | extra | tables


@pytest.mark.parametrize("name", ["config", "protection", "operations", "room"])
def test_configs_are_valid_on_top_of_a_plain_blind(name):
    page = ROOT / f"docs/{name}.md"
    assert blocks(page, "toml")
    for block in blocks(page, "toml"):
        parse_config(merged(tomllib.loads(SITE + blind()), tomllib.loads(block)), page)


def test_the_readme_lists_every_page_and_the_manual_every_command_and_table():
    manual, readme = "".join(map(text_of, PAGES)), text_of(PAGES[0])
    assert [page.name for page in PAGES[2:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in COMMANDS if f"sunslat {name}" not in manual] == []
    keys = [field.alias or key for key, field in (Config.model_fields | UnitTable.model_fields).items()]
    assert [key for key in keys if not re.search(rf"[`\[.]{key}\b", manual)] == []
