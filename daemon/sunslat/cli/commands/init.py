"""`sunslat init`: write a first config from a template."""

import os
import shlex
import sys
import tomllib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from sunslat.cli.catalogue import Module, find_module, has_list
from sunslat.cli.options import DEFAULT_CONFIG, ConfigOption
from sunslat.cli.text.cells import cut_to_size, whole_modules
from sunslat.cli.text.templates import CELLS, LIFT, MOTORS, NO_CELLS, PRODUCTS, ROLLER, SITE, UNIT, Product
from sunslat.cli.wizard import devices
from sunslat.cli.wizard.answers import answer, number, one_of, parsed, quoted, yes_or_no
from sunslat.cli.wizard.connections import Connections
from sunslat.cli.wizard.devices import COVERS, LIFTS, METERS
from sunslat.config.devices.wiring import all_motors, claims, power_lines, resistor_for
from sunslat.config.load import parse_config
from sunslat.config.messages import dotted
from sunslat.config.root import Config
from sunslat.config.site import check_time_zone
from sunslat.config.table import check_name
from sunslat.errors import InputError
from sunslat.study.compare import LAYOUTS
from sunslat.study.hints import strategy_hints

_KINDS = {**PRODUCTS, "roller": ROLLER}


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    template: Annotated[str | None, typer.Option(metavar="NAME", help=", ".join(_KINDS))] = None,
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
) -> None:
    """Write a commented config. In a terminal, it asks for what the options leave open."""
    if os.path.lexists(config):
        raise InputError(f"{config}: exists, and is left as it is; choose another name with --config")
    product = _KINDS[answer("template", template, f"Kind ({', '.join(_KINDS)})", "blind", one_of(_KINDS))]
    drive = _drive(product, motor, cover)
    covered = drive in COVERS
    lifts = covered and product.axis == "tilt"
    _refuse("topic", topic, unless=covered and drive != "homeassistant", needs="a --cover on MQTT")
    _refuse("entity", entity, unless=drive == "homeassistant", needs="--cover homeassistant")
    _refuse("lift", lift, unless=lifts, needs="--template blind, and a --cover")
    north = answer("latitude", latitude, "Latitude (north is positive)", None, number(-90, 90))
    east = answer("longitude", longitude, "Longitude (east is positive)", None, number(-180, 180))
    zone = answer("timezone", timezone, "Time zone", _local_zone(), _zone)
    unit = answer("name", name, "Name of the unit", "office", _name)
    equator = "180" if north >= 0 else "0"
    facing = answer("azimuth", azimuth, "Compass bearing that it faces", equator, number(0, 360))
    has_cells = _has_cells(product, cells, ask=covered and not (module or layout or meter))
    for option, value in {"layout": layout, "module": module, "meter": meter != "none" and meter}.items():
        _refuse(option, value, unless=has_cells, needs="a unit with cells")
    stripes = product.layout if layout is None else parsed("layout", layout, one_of(LAYOUTS))
    listed = None
    if module is not None or (product.takes_modules and has_list()):
        listed = answer("module", module, "Module in the CEC list, or none", "none", _module)
    whole = listed if product.takes_modules else None
    if whole and layout:
        raise InputError("--layout: a tracker's modules bring their own; leave it out")
    wide, high, elements = _size(product, whole, width, height, count)

    key, jog = dotted(["units", unit]), shlex.quote(f"{unit}.{product.axis}")
    address = devices.ask_address(drive, topic or entity) if covered else ""
    raising = devices.ask_lift(drive, lift) if lifts else "no"
    networked = devices.cover_table(key, drive, address, product.ends, raising, jog) if covered else ""
    metered = devices.ask_meter(meter) if meter or (covered and has_cells) else None
    _refuse("meter", metered, unless=drive != "simulated", needs="a real --motor, or a --cover")
    _refuse("meter-at", meter_at, unless=bool(metered), needs="--meter")
    networked += devices.ask_meter_table(key, metered, meter_at) if metered else ""

    kinds, links = {covered and drive, metered} - {False, None}, Connections(config)
    on_mqtt = bool(kinds - {"homeassistant", "vedirect"})
    connections = links.ask_broker(broker, username, password_file, devices=covered or on_mqtt, used=on_mqtt)
    if "homeassistant" in kinds or homeassistant or token_file:
        connections += links.ask_home_assistant(homeassistant, token_file)

    table = _unit_table(product, covered=covered, has_cells=has_cells, lifts=raising != "no")
    if listed and not whole:
        table += cut_to_size(listed, wide * high / elements / product.cells)
    elif has_cells:
        table += whole_modules(whole) if whole else CELLS
    pitch = (high if product.axis == "tilt" else wide) / elements
    text = (SITE + "{connections}" + UNIT + table + MOTORS.get(drive, "") + "{networked}").format(
        latitude=north,
        longitude=east,
        timezone=quoted(zone),
        connections=connections,
        unit=key,
        azimuth=facing,
        width=wide,
        height=high,
        count=f"{elements}, width = {whole.width}, height = {whole.length}" if whole else elements,
        recess=0.03 if product.axis == "tilt" and pitch <= 0.06 else round(0.6 * pitch, 3),
        layout=stripes,
        cells=product.cells,
        preset=product.preset,
        axis=product.axis,
        jog=jog,
        networked=networked,
    )
    try:
        written = _write(config, text, links.secrets)
    except InputError as error:
        source = f" The cells' values are the CEC list's for {listed.name}." if listed else ""
        raise InputError(f"{error}\nNothing was written.{source}") from None

    for file in links.secrets:
        print(f"Wrote {file}, which only you can read.")
    _print_next_steps(written, config, jog)
    for warning in written.warnings():
        print(f"{config}: warning: {warning}", file=sys.stderr)
    for _, hint in strategy_hints(written):
        print(f"Hint: {hint}")


def _drive(product: Product, motor: str | None, cover: str | None) -> str:
    """The name of the motor or the cover."""
    if cover is not None:
        if motor is not None:
            raise InputError("give either --motor or --cover")
        return parsed("cover", cover, one_of(COVERS))
    if product is ROLLER:
        return answer("cover", motor, f"Cover ({', '.join(COVERS)})", None, one_of(COVERS))
    question = f"Motor ({', '.join(MOTORS)}) or cover ({', '.join(COVERS)})"
    return answer("motor", motor, question, "simulated", one_of([*MOTORS, *COVERS]))


def _refuse(option: str, given: object, *, unless: bool, needs: str) -> None:
    if given and not unless:
        raise InputError(f"--{option} needs {needs}")


def _has_cells(product: Product, given: str | None, *, ask: bool) -> bool:
    usual = product is not ROLLER
    has_choice = usual and not product.takes_modules
    if given is None and not (ask and has_choice):
        return usual
    has_cells = answer("cells", given, "Has it solar cells? (yes, no)", "yes", yes_or_no)
    if has_cells != usual and not has_choice:
        raise InputError("--cells: a tracker always has cells, and a roller never")
    return has_cells


def _unit_table(product: Product, *, covered: bool, has_cells: bool, lifts: bool) -> str:
    """The unit's own keys. A cover's `tilt_range` gives a blind its axis, so that one line changes both."""
    left_out = ("axes.tilt", "rest = {{ tilt") * covered + ("strategy",) * (not has_cells)
    lines = [line for line in product.text.splitlines(keepends=True) if not line.startswith(left_out)]
    return "".join(lines) + (LIFT if lifts or product is ROLLER else "") + ("" if has_cells else NO_CELLS)


def _write(path: Path, text: str, secrets: Mapping[Path, str]) -> Config:
    """Write the secrets, which the config must be able to read, and then the config; or else nothing."""
    made: list[Path] = []

    def create(file: Path, content: str, mode: int) -> None:
        with open(file, "x", encoding="utf-8", opener=partial(os.open, mode=mode)) as stream:
            made.append(file)
            stream.write(content)

    try:
        for file, secret in secrets.items():
            create(file, f"{secret}\n", 0o600)
        config = parse_config(tomllib.loads(text), path)
        create(path, text, 0o666)
        made.clear()
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be written: {error.strerror}") from None
    finally:
        for file in made:
            file.unlink()
    return config


def _size(
    product: Product, module: Module | None, width: str | None, height: str | None, count: str | None
) -> tuple[float, float, int]:
    """The frame's width and height, and the number of elements. The frame must hold any whole modules."""
    ask_count = partial(answer, "count", count, f"Number of {product.elements}", str(product.count), _count)
    if product is ROLLER:
        _refuse("count", count, unless=False, needs="a unit with slats")
        ask_count = partial(int, product.count)
    if module is None:
        wide = answer("width", width, "Width in metres", "1.2", number(0.01, 40))
        return wide, answer("height", height, "Height in metres", "1.5", number(0.01, 40)), ask_count()
    elements = ask_count()
    least = round(elements * module.width, 3)
    wide = answer(
        "width", width, "Width in metres, with any gaps", str(least), number(least, max(least, 500))
    )
    high = module.length if height is None else parsed("height", height, number(module.length, 40))
    return wide, high, elements


def _module(text: str) -> Module | None:
    return None if text.lower() in ("", "none") else find_module(text)


def _print_next_steps(written: Config, path: Path, jog: str) -> None:
    has_wiring = claims(written.wiring, written.units)
    print(f"Wrote {path}. Read it through" + (", set your pins, then:" if has_wiring else ", then:"))
    steps = ["doctor" if written.has_hardware else "plan"]
    turns_a_cover = any(unit.cover and unit.cover.tilt_range for unit in written.units.values())
    if turns_a_cover or any(motor.drive for motor in all_motors(written.units)):
        steps.append(f"doctor --jog {jog}")
    option = "" if path == DEFAULT_CONFIG else f" --config {shlex.quote(str(path))}"
    for step in [*steps, "run"]:
        print(f"  sunslat {step}{option}")
    if lines := power_lines(written.units):
        print("To keep the motor off while the Pi does not drive its pins, fit at the motor's driver:")
        for pin, active_high in lines.items():
            print(f"  {resistor_for(pin, active_high)}")


def _count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text[:9]) <= 2000):
        raise ValueError("is not a whole number from 1 to 2000")
    return int(text)


def _name(text: str) -> str:
    try:
        return check_name(text)
    except ValueError as error:
        raise ValueError(f"will not do: {error}") from None


def _zone(text: str) -> str:
    try:
        return check_time_zone(text)
    except ValueError as error:
        raise ValueError(str(error).removeprefix(f"{text!r} ")) from None


def _local_zone() -> str:
    return str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2] or "UTC"
