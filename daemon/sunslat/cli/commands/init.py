"""`sunslat init`: write a first config from a template."""

import os
import re
import shlex
import sys
import tomllib
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sunslat.cli.options import DEFAULT_CONFIG, ConfigOption
from sunslat.cli.text.templates import MOTORS
from sunslat.cli.wizard.answers import Answers, Misfit
from sunslat.cli.wizard.devices import COVERS, LIFTS, METERS
from sunslat.cli.wizard.draft import KINDS, Draft, compose
from sunslat.config.devices.wiring import all_motors, claims, power_lines, resistor_for
from sunslat.config.load import parse_config
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.study.compare import LAYOUTS
from sunslat.study.hints import strategy_hints

_SOURCES = {
    r"mqtt\b": ("broker", "username", "password-file"),
    r"homeassistant\b": ("homeassistant", "token-file"),
    r"inputs\.": ("wind",),
    r"units\..*\.cover\.(topic|entity):": ("topic", "entity"),
    r"units\..*\.meter\b": ("meter-at",),
    r"units\.": ("module", "width", "height", "count"),
}
"""By the key that a line of error or warning begins with, the answers behind it; the first fit holds."""


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    template: Annotated[str | None, typer.Option(metavar="NAME", help=", ".join(KINDS))] = None,
    motor: Annotated[str | None, typer.Option(metavar="NAME", help=", ".join(MOTORS))] = None,
    latitude: Annotated[str | None, typer.Option(metavar="DEGREES", help="North is positive.")] = None,
    longitude: Annotated[str | None, typer.Option(metavar="DEGREES", help="East is positive.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="NAME", help="Default: this computer's.")] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The unit's name.")] = None,
    azimuth: Annotated[str | None, typer.Option(metavar="DEGREES", help="180 faces south.")] = None,
    width: Annotated[str | None, typer.Option(metavar="METRES", help="Of the frame.")] = None,
    height: Annotated[str | None, typer.Option(metavar="METRES", help="Of the frame.")] = None,
    count: Annotated[str | None, typer.Option(metavar="N", help="Slats, louvers or panels.")] = None,
    broker: Annotated[
        str | None, typer.Option(metavar="HOST[:PORT]", help="The MQTT broker, or none.")
    ] = None,
    module: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take the cells from the CEC list.")
    ] = None,
    layout: Annotated[str | None, typer.Option(metavar="NAME", help=", ".join(LAYOUTS))] = None,
    cover: Annotated[
        str | None, typer.Option(metavar="TYPE", help=f"In place of --motor: {', '.join(COVERS)}")
    ] = None,
    topic: Annotated[str | None, typer.Option(metavar="TEXT", help="The cover's MQTT topic.")] = None,
    entity: Annotated[str | None, typer.Option(metavar="ID", help="The cover in Home Assistant.")] = None,
    lift: Annotated[
        str | None, typer.Option(metavar="HOW", help=f"Raise and lower it too: {', '.join(LIFTS)}")
    ] = None,
    cells: Annotated[str | None, typer.Option(metavar="yes|no", help="Whether it has solar cells.")] = None,
    meter: Annotated[str | None, typer.Option(metavar="TYPE", help=", ".join(METERS))] = None,
    meter_at: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The meter's topic, entity or serial port.")
    ] = None,
    username: Annotated[str | None, typer.Option(metavar="TEXT", help="At the broker.")] = None,
    password_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="Holds the broker's password; - reads it.")
    ] = None,
    homeassistant: Annotated[
        str | None, typer.Option(metavar="URL", help="Home Assistant's address.")
    ] = None,
    token_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="Holds Home Assistant's token; - reads it.")
    ] = None,
    wind: Annotated[
        str | None, typer.Option(metavar="TEXT", help="For two-axis: anemometer, a topic, an entity or none.")
    ] = None,
    whole_room: Annotated[
        bool, typer.Option("--whole-room", help="Steer a blind with a lift for the room's electricity too.")
    ] = False,
) -> None:
    """Write a commented config. In a terminal, it asks for what the options leave open."""
    options = {key.replace("_", "-"): value for key, value in locals().items() if isinstance(value, str)}
    if os.path.lexists(config):
        raise InputError(f"{config}: exists, and is left as it is; choose another name with --config")
    if not (config.parent.is_dir() and os.access(config.parent, os.W_OK)):
        raise InputError(f"{config}: cannot be written: its folder is missing, or not yours to write in")
    answers = Answers(options | {"whole-room": "yes" if whole_room else None})
    while True:
        try:
            draft = compose(answers, config)
            written = _write(config, draft, answers)
            break
        except Misfit as misfit:
            if not answers.reopen(misfit.options):
                raise InputError(f"{misfit}\nNothing was written.") from None
            print(misfit)

    for file in draft.secrets:
        print(f"Wrote {file}, which only you can read.")
    _print_next_steps(written, config, draft.jogs)
    for warning in written.warnings():
        print(f"{config}: warning: {warning}", file=sys.stderr)
    for _, hint in strategy_hints(written):
        print(f"Hint: {hint}")


def _validate(path: Path, draft: Draft, answers: Answers) -> Config:
    """Raises Misfit, with the answers that are behind what is wrong or doubtful."""
    try:
        config = parse_config(tomllib.loads(draft.text), path)
    except InputError as error:
        lines = [line.removeprefix(f"{path}: ") for line in str(error).splitlines()]
        source = f"\nThe cells' values are the CEC list's for {draft.module.name}." if draft.module else ""
        raise Misfit(f"{error}{source}", *(option for line in lines for option in _behind(line))) from None
    for warning in config.warnings():
        answers.confirm(warning, *_behind(warning))
    return config


def _behind(line: str) -> tuple[str, ...]:
    return next((options for key, options in _SOURCES.items() if re.match(key, line)), ())


def _write(path: Path, draft: Draft, answers: Answers) -> Config:
    """Write the secrets, which the config must be able to read, and then the config; or else nothing."""
    made: list[Path] = []

    def create(file: Path, content: str, mode: int) -> None:
        with open(file, "x", encoding="utf-8", opener=partial(os.open, mode=mode)) as stream:
            made.append(file)
            stream.write(content)

    try:
        for file, secret in draft.secrets.items():
            create(file, f"{secret}\n", 0o600)
        config = _validate(path, draft, answers)
        create(path, draft.text, 0o666)
        made.clear()
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be written: {error.strerror}") from None
    finally:
        for file in made:
            file.unlink()
    return config


def _print_next_steps(written: Config, path: Path, jogs: list[str]) -> None:
    has_wiring = claims(written.wiring, written.units)
    print(f"Wrote {path}. Read it through" + (", set your pins, then:" if has_wiring else ", then:"))
    steps = ["doctor" if written.has_hardware else "plan"]
    turns_a_cover = any(unit.cover and unit.cover.tilt_range for unit in written.units.values())
    if turns_a_cover or any(motor.drive for motor in all_motors(written.units)):
        steps += [f"doctor --jog {jog}" for jog in jogs]
    option = "" if path == DEFAULT_CONFIG else f" --config {shlex.quote(str(path))}"
    for step in [*steps, "run"]:
        print(f"  sunslat {step}{option}")
    if (wind := written.inputs.get("wind")) and wind.topic:
        print(
            f"It tracks only while it hears the wind's speed, at least every {wind.max_age:g} s. To try it:"
        )
        broker = f"-h {shlex.quote(written.mqtt.host)} -p {written.mqtt.port}"
        print(f"  mosquitto_pub {broker} -t {shlex.quote(wind.topic)} -m 3")
    if lines := power_lines(written.units):
        print("To keep the motor off while the Pi does not drive its pins, fit at the motor's driver:")
        for pin, active_high in lines.items():
            print(f"  {resistor_for(pin, active_high)}")
