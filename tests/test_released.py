"""What a release offered keeps working under its old path, name and arguments.

scripts/freeze_api.py wrote the lists in released/, each from the commit that it is named for.
"""

import ast
import inspect
from importlib import import_module

from scripts import freeze_api

from sunslat.moved import MOVED
from support.tools import ROOT


def frozen():
    """{module: [(name, member or None, parameters or None)]}"""
    found = {}
    for path in sorted((ROOT / "tests/released").glob("*.txt")):
        for line in path.read_text().splitlines():
            word, opens, rest = line.strip().partition("(")
            parameters = [each for each in rest[:-1].split(", ") if each] if opens else None
            if not line.startswith(" "):
                entries = found.setdefault(word, [])
            elif not line.startswith("  "):
                name = word
                entries.append((name, None, parameters))
            else:
                entries.append((name, word, parameters))
    return found


def renamed_members(owner):
    here = f"{getattr(owner, '__module__', '').removeprefix('sunslat.')}:{getattr(owner, '__name__', '')}."
    return {old.removeprefix(here): new.split(".")[-1] for old, new in MOVED.items() if old.startswith(here)}


def old_calls(parameters):
    """Each way in which they could be given: all or only the required, by position or by name."""
    named = [each for each in parameters if each[0] not in "*/"]
    stars = [index for index, each in enumerate(parameters) if each[0] == "*"]
    by_position = [each for each in parameters[: min(stars, default=None)] if each != "/"]
    for given in (named, [each for each in named if not each.endswith("=")]):
        for positional in (parameters[: parameters.index("/")] if "/" in parameters else [], by_position):
            yield (
                [each.rstrip("=") for each in given if each in positional],
                [each.rstrip("=") for each in given if each not in positional],
            )


def wrong_with(value, parameters):
    if parameters is None:
        return None
    signature, renamed = freeze_api.signature_of(value), renamed_members(value)
    for positional, keywords in old_calls(parameters):
        positional, keywords = ([renamed.get(each, each) for each in part] for part in (positional, keywords))
        try:
            bound = signature.bind(*positional, **{each: each for each in keywords})
        except TypeError as error:
            return str(error)
        if any(bound.arguments.get(each) != each for each in positional):
            return f"the order of {positional} has changed"
    return None


def test_every_released_name_is_there_and_takes_its_old_arguments():
    broken = {}
    for path, entries in frozen().items():
        module = import_module(path)
        for name, member, parameters in entries:
            where = f"{path}:{name}.{member}" if member else f"{path}:{name}"
            if not hasattr(module, name):
                broken[f"{path}:{name}"] = "is gone"
                continue
            value = getattr(module, name)
            if member and not hasattr(value, member):
                if parameters is not None or member not in freeze_api.members(value):
                    broken[where] = "is gone"
            elif wrong := wrong_with(getattr(value, member) if member else value, parameters):
                broken[where] = wrong
    assert broken == {}


def test_the_project_uses_only_the_new_paths():
    used = []
    for folder in ("daemon", "tests", "benchmarks", "scripts", "validation"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("sunslat."):
                    module = node.module.removeprefix("sunslat.")
                    names = [module, *(f"{module}{by}{each.name}" for each in node.names for by in ".:")]
                    used += [f"{path.name}: {name}" for name in names if name in MOVED]
    assert used == []


def test_no_two_classes_share_a_name():
    homes = {}
    for module in freeze_api.modules():
        for name, value in vars(module).items():
            if inspect.isclass(value) and value.__module__ == module.__name__ and not name.startswith("_"):
                homes.setdefault(value.__name__, set()).add(module.__name__)
    assert {name: modules for name, modules in homes.items() if len(modules) > 1} == {}
