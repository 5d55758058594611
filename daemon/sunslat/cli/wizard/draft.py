"""From the answers to the text of a config."""

import shlex
from dataclasses import dataclass
from pathlib import Path

from sunslat.cli.catalogue import Module, find_module, has_list
from sunslat.cli.text import templates
from sunslat.cli.text.cells import cut_to_size, whole_modules
from sunslat.cli.text.templates import MOTORS, PRODUCTS, ROLLER, Product
from sunslat.cli.wizard import devices
from sunslat.cli.wizard.answers import Answers, Misfit, number, one_of, quoted, yes_or_no
from sunslat.cli.wizard.connections import Connections
from sunslat.cli.wizard.devices import COVERS
from sunslat.cli.wizard.site import ask_site
from sunslat.config.messages import dotted
from sunslat.config.table import check_name
from sunslat.study.compare import LAYOUTS

KINDS = {**PRODUCTS, "roller": ROLLER}
_SUN_STAYS_IN_FRONT = (23.5, 55)
"""The latitudes between which the sun is never more than 135° round from the equator's side."""


@dataclass(frozen=True)
class Draft:
    text: str
    secrets: dict[Path, str]
    """The private files to write beside the config."""
    jogs: list[str]
    """The unit's driven axes, as `doctor --jog` takes them."""
    module: Module | None


def compose(answers: Answers, path: Path) -> Draft:
    """Ask what is still open, and put the config for `path` together."""
    product = KINDS[answers.ask("template", f"Kind ({', '.join(KINDS)})", "blind", one_of(KINDS))]
    drive = _drive(answers, product)
    covered = drive in COVERS
    lifts = covered and product.axis == "tilt"
    answers.refuse("topic", unless=covered and drive != "homeassistant", needs="a --cover on MQTT")
    answers.refuse("entity", unless=drive == "homeassistant", needs="--cover homeassistant")
    answers.refuse("lift", unless=lifts, needs="--template blind, and a --cover")
    answers.refuse("wind", unless=product.stows, needs="--template two-axis")
    site = ask_site(answers)
    name = answers.ask("name", "Name of the unit", "office", _name)
    equator = "180" if site.latitude >= 0 else "0"
    facing = answers.ask("azimuth", "Compass bearing that it faces", equator, number(0, 360))
    has_cells = _has_cells(answers, product, covered=covered)
    layout = answers.option("layout", one_of(LAYOUTS))
    listed = None
    if answers.has("module") or (product.takes_modules and has_list()):
        listed = answers.ask("module", "Module in the CEC list, or none", "none", _module)
    whole = listed if product.takes_modules else None
    answers.refuse("layout", unless=not whole, needs="slats or no --module: whole modules bring their own")
    wide, high, elements = _size(answers, product, whole)

    key = dotted(["units", name])
    jogs = [shlex.quote(f"{name}.{axis}") for axis in (product.axis, product.second_axis) if axis]
    address = devices.ask_address(answers, drive) if covered else ""
    raising = devices.ask_lift(answers, drive) if lifts else "no"
    networked = devices.cover_table(key, drive, address, product.ends, raising, jogs[0]) if covered else ""
    has_lift = raising != "no" or product is ROLLER
    answers.refuse("whole-room", unless=has_lift, needs="a roller, or a blind with --lift")
    if answers.has("meter", unlike="none"):
        answers.refuse("meter", unless=drive != "simulated", needs="a real --motor, or a --cover")
    metered = devices.ask_meter(answers) if answers.has("meter") or (covered and has_cells) else None
    answers.refuse("meter-at", unless=bool(metered), needs="--meter")
    networked += devices.ask_meter_table(answers, key, metered) if metered else ""
    wind, wind_tables = (
        devices.ask_wind(answers, on_pins=drive != "simulated") if product.stows else (None, "")
    )

    kinds, links = {covered and drive, metered, wind} - {False, None}, Connections(answers, path)
    on_mqtt = bool(kinds - {"homeassistant", "vedirect"})
    connections = links.ask_broker(devices=covered or on_mqtt, used=on_mqtt)
    if "homeassistant" in kinds or answers.has("homeassistant") or answers.has("token-file"):
        connections += links.ask_home_assistant()

    whole_room = answers.has("whole-room")
    table = _own_keys(product, covered=covered, strategy=has_cells and not whole_room)
    table += (
        templates.LIFT + (templates.WHOLE_ROOM if whole_room else templates.OFFER_WHOLE_ROOM)
    ) * has_lift
    table += templates.NO_CELLS * (not has_cells) + templates.WIND_STOW * bool(wind_tables)
    table += templates.ROOM * whole_room
    if listed and not whole:
        table += cut_to_size(listed, wide * high / elements / product.cells)
    elif has_cells:
        table += whole_modules(whole) if whole else templates.CELLS
    motors = "" if covered else templates.motor_tables(drive, product)
    pitch = (high if product.axis == "tilt" else wide) / elements
    text = (templates.SITE + "{connections}" + templates.UNIT + table + motors + "{networked}").format(
        latitude=site.latitude,
        longitude=site.longitude,
        timezone=quoted(site.timezone),
        connections=connections,
        unit=key,
        azimuth=facing,
        width=wide,
        height=high,
        count=f"{elements}, width = {whole.width}, height = {whole.length}" if whole else elements,
        recess=0.03 if product.axis == "tilt" and pitch <= 0.06 else round(0.6 * pitch, 3),
        turn=135 if _SUN_STAYS_IN_FRONT[0] < abs(site.latitude) < _SUN_STAYS_IN_FRONT[1] else 180,
        room_width=max(3, wide),
        room_height=max(2.8, high),
        layout=layout or product.layout,
        cells=product.cells,
        preset=product.preset,
        axis=product.axis,
        jog=jogs[0],
        second_axis=product.second_axis,
        second_jog=jogs[-1],
        networked=networked + wind_tables,
    )
    return Draft(text, links.secrets, jogs, listed)


def _drive(answers: Answers, product: Product) -> str:
    """The name of the motor or the cover."""
    answers.refuse("cover", unless=not product.second_axis, needs="a unit with one axis that turns")
    if product is ROLLER:
        answers.refuse(
            "motor", unless=not answers.has("motor", unlike=tuple(COVERS)), needs="a unit that turns"
        )
    if answers.has("cover") and answers.has("motor"):
        answers.refuse("motor", unless=False, needs="a unit without a cover: give either --motor or --cover")
    if answers.has("cover") or (product is ROLLER and not answers.has("motor")):
        return answers.ask("cover", f"Cover ({', '.join(COVERS)})", None, one_of(COVERS))
    if product.second_axis:
        return answers.ask("motor", f"Motors ({', '.join(MOTORS)})", "simulated", one_of(MOTORS))
    question = f"Motor ({', '.join(MOTORS)}) or cover ({', '.join(COVERS)})"
    return answers.ask("motor", question, "simulated", one_of([*MOTORS, *COVERS]))


def _has_cells(answers: Answers, product: Product, *, covered: bool) -> bool:
    has_cells = usual = product is not ROLLER
    has_choice = usual and not product.takes_modules
    implied = any(map(answers.has, ("module", "layout", "meter")))
    if answers.has("cells") or (covered and has_choice and not implied):
        has_cells = answers.ask("cells", "Has it solar cells? (yes, no)", "yes", yes_or_no)
    if has_cells != usual and not has_choice:
        raise Misfit("--cells: a tracker always has cells, and a roller never", "cells")
    for option in ("layout", "module", *["meter"] * answers.has("meter", unlike="none")):
        answers.refuse(option, unless=has_cells, needs="a unit with cells")
    return has_cells


def _own_keys(product: Product, *, covered: bool, strategy: bool) -> str:
    """A cover's `tilt_range` gives a blind its axis, so that one line changes both."""
    left_out = ("axes.tilt", "rest = {{ tilt") * covered + ("strategy",) * (not strategy)
    return "".join(line for line in product.text.splitlines(keepends=True) if not line.startswith(left_out))


def _size(answers: Answers, product: Product, module: Module | None) -> tuple[float, float, int]:
    """The frame's width and height, and the number of elements. The frame must hold any whole modules."""
    answers.refuse("count", unless=product is not ROLLER, needs="a unit with slats")

    def ask_count() -> int:
        if product is ROLLER:
            return product.count
        return answers.ask("count", f"Number of {product.elements}", str(product.count), _count)

    if module is None:
        wide = answers.ask("width", "Width in metres", "1.2", number(0.01, 40))
        return wide, answers.ask("height", "Height in metres", "1.5", number(0.01, 40)), ask_count()
    elements = ask_count()
    least = round(elements * module.width, 3)
    wide = answers.ask("width", "Width in metres, with any gaps", str(least), number(least, max(least, 500)))
    return wide, answers.option("height", number(module.length, 40)) or module.length, elements


def _module(text: str) -> Module | None:
    return None if text.lower() in ("", "none") else find_module(text)


def _count(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text[:9]) <= 2000):
        raise ValueError("is not a whole number from 1 to 2000")
    return int(text)


def _name(text: str) -> str:
    try:
        return check_name(text)
    except ValueError as error:
        raise ValueError(f"will not do: {error}") from None
