"""`sunslat init`: write a first config from a template."""

import json
import math
import os
import shlex
import sys
import tomllib
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from sunslat.cli.catalogue import Module, find_module, has_list
from sunslat.cli.options import DEFAULT_CONFIG, ConfigOption
from sunslat.cli.text.cells import cut_to_size, whole_modules
from sunslat.cli.text.templates import CELLS, HEAD, MOTORS, PRODUCTS, Product
from sunslat.config.devices.wiring import all_motors, claims, power_lines, resistor_for
from sunslat.config.load import parse_config
from sunslat.config.messages import dotted
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.study.compare import LAYOUTS
from sunslat.study.hints import strategy_hints

T = TypeVar("T")


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    template: Annotated[str | None, typer.Option(metavar="NAME", help=", ".join(PRODUCTS))] = None,
    motor: Annotated[str | None, typer.Option(metavar="NAME", help=", ".join(MOTORS))] = None,
    latitude: Annotated[str | None, typer.Option(metavar="DEGREES", help="North is positive.")] = None,
    longitude: Annotated[str | None, typer.Option(metavar="DEGREES", help="East is positive.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="NAME", help="Default: this computer's.")] = None,
    name: Annotated[str | None, typer.Option(metavar="TEXT", help="The unit's name.")] = None,
    azimuth: Annotated[str | None, typer.Option(metavar="DEGREES", help="180 faces south.")] = None,
    width: Annotated[str | None, typer.Option(metavar="METRES", help="Of the frame.")] = None,
    height: Annotated[str | None, typer.Option(metavar="METRES", help="Of the frame.")] = None,
    count: Annotated[str | None, typer.Option(metavar="N", help="Slats, louvers or panels.")] = None,
    broker: Annotated[str | None, typer.Option(metavar="HOST", help="The MQTT broker.")] = None,
    module: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take the cells from the CEC list.")
    ] = None,
    layout: Annotated[str | None, typer.Option(metavar="NAME", help=", ".join(LAYOUTS))] = None,
) -> None:
    """Write a commented config. In a terminal, it asks for what the options leave open."""
    if os.path.lexists(config):
        raise InputError(f"{config}: exists, and is left as it is; choose another name with --config")
    product = PRODUCTS[
        _answer("template", template, f"Kind ({', '.join(PRODUCTS)})", "blind", _one_of(PRODUCTS))
    ]
    drive = _answer("motor", motor, f"Motor ({', '.join(MOTORS)})", "simulated", _one_of(MOTORS))
    north = _answer("latitude", latitude, "Latitude (north is positive)", None, _number(-90, 90))
    east = _answer("longitude", longitude, "Longitude (east is positive)", None, _number(-180, 180))
    zone = _answer("timezone", timezone, "Time zone", _local_zone(), str)
    unit = _answer("name", name, "Name of the unit", "office", str)
    equator = "180" if north >= 0 else "0"
    facing = _answer("azimuth", azimuth, "Compass bearing that it faces", equator, _number(0, 360))
    stripes = product.layout if layout is None else _parsed("layout", layout, _one_of(LAYOUTS))
    listed = None
    if module is not None or (product.takes_modules and has_list()):
        listed = _answer("module", module, "Module in the CEC list, or none", "none", _module)
    whole = listed if product.takes_modules else None
    if whole and layout:
        raise InputError("--layout: a tracker's modules bring their own; leave it out")
    wide, high, elements = _size(product, whole, width, height, count)
    host = _answer("broker", broker, "MQTT broker", "127.0.0.1", str)

    jog = shlex.quote(f"{unit}.{product.axis}")
    cells = whole_modules(whole) if whole else CELLS
    if listed and not whole:
        cells = cut_to_size(listed, wide * high / elements / product.cells)
    text = (HEAD + product.text + cells + MOTORS[drive]).format(
        latitude=north,
        longitude=east,
        timezone=json.dumps(zone, ensure_ascii=False),
        broker=json.dumps(host, ensure_ascii=False),
        unit=dotted(["units", unit]),
        azimuth=facing,
        width=wide,
        height=high,
        count=f"{elements}, width = {whole.width}, height = {whole.length}" if whole else elements,
        recess=round(0.6 * wide / elements, 3),
        layout=stripes,
        cells=product.cells,
        preset=product.preset,
        axis=product.axis,
        jog=jog,
    )
    try:
        written = parse_config(tomllib.loads(text), config)
        with config.open("x", encoding="utf-8") as file:
            file.write(text)
    except InputError as error:
        source = f" The cells' values are the CEC list's for {listed.name}." if listed else ""
        raise InputError(f"{error}\nNothing was written.{source}") from None
    except OSError as error:
        raise InputError(f"{config}: cannot be written: {error.strerror}") from None

    _print_next_steps(written, config, jog)
    for warning in written.warnings():
        print(f"{config}: warning: {warning}", file=sys.stderr)
    for _, hint in strategy_hints(written):
        print(f"Hint: {hint}")


def _size(
    product: Product, module: Module | None, width: str | None, height: str | None, count: str | None
) -> tuple[float, float, int]:
    """The frame's width and height, and the number of elements. The frame must hold any whole modules."""
    ask_count = partial(_answer, "count", count, f"Number of {product.elements}", str(product.count), _count)
    if module is None:
        wide = _answer("width", width, "Width in metres", "1.2", _number(0.01, 40))
        return wide, _answer("height", height, "Height in metres", "1.5", _number(0.01, 40)), ask_count()
    elements = ask_count()
    least = round(elements * module.width, 3)
    wide = _answer(
        "width", width, "Width in metres, with any gaps", str(least), _number(least, max(least, 500))
    )
    high = module.length if height is None else _parsed("height", height, _number(module.length, 40))
    return wide, high, elements


def _module(text: str) -> Module | None:
    return None if text.lower() in ("", "none") else find_module(text)


def _print_next_steps(written: Config, path: Path, jog: str) -> None:
    has_wiring = claims(written.wiring, written.units)
    print(f"Wrote {path}. Read it through" + (", set your pins, then:" if has_wiring else ", then:"))
    steps = ["doctor" if written.has_hardware else "plan"]
    if any(motor.drive for motor in all_motors(written.units)):
        steps.append(f"doctor --jog {jog}")
    option = "" if path == DEFAULT_CONFIG else f" --config {shlex.quote(str(path))}"
    for step in [*steps, "run"]:
        print(f"  sunslat {step}{option}")
    if lines := power_lines(written.units):
        print("To keep the motor off while the Pi does not drive its pins, fit at the motor's driver:")
        for pin, active_high in lines.items():
            print(f"  {resistor_for(pin, active_high)}")


def _answer(
    option: str, given: str | None, question: str, default: str | None, parse: Callable[[str], T]
) -> T:
    """Parse an option's value. Without one, ask for it in a terminal, or else use the default."""
    asking = given is None and sys.stdin.isatty()
    while True:
        text = typer.prompt(question, default) if asking else default if given is None else given
        if text is None:
            raise InputError(f"--{option} is needed, as there is no terminal to ask in")
        try:
            if not text.strip().isprintable():
                raise ValueError("has characters that cannot be printed")
            return parse(text.strip())
        except ValueError as error:
            if not asking:
                raise InputError(f"--{option}: {text!r} {error}") from None
            print(f"{text!r} {error}")


def _parsed(option: str, given: str, parse: Callable[[str], T]) -> T:
    """The value of an option that is never asked for."""
    return _answer(option, given, "", None, parse)


def _one_of(names: Collection[str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in names:
            raise ValueError(f"is not one of {', '.join(names)}")
        return text.lower()

    return parse


def _number(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text.replace(",", ".").replace("−", "-").removesuffix("°"))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise ValueError(f"is not a number from {low:g} to {high:g}")
        return int(value) if value.is_integer() else value

    return parse


def _count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text[:9]) <= 2000):
        raise ValueError("is not a whole number from 1 to 2000")
    return int(text)


def _local_zone() -> str:
    return str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2] or "UTC"
