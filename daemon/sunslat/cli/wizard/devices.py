"""The [cover], [meter] and wind tables of a new config."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from sunslat.cli.wizard.answers import Answers, check_keys, one_of, quoted
from sunslat.config.devices.cover import CoverTable
from sunslat.config.devices.source import SourceTable

LIFTS = ("no", "one-motor", "two-motors")
_ONE_MOTOR = LIFTS[:2]


@dataclass(frozen=True)
class CoverKind:
    question: str
    """Asks for its topic or entity."""
    notes: str = ""
    """Comments that end its table."""
    lifts: tuple[str, ...] = LIFTS


COVERS = {
    "shelly": CoverKind(
        "Its MQTT prefix, such as shellyplus2pm-a8032ab1",
        "# channel = 1  # for the second cover of a Pro Dual Cover\n",
        _ONE_MOTOR,
    ),
    "tasmota": CoverKind("Its Topic, such as tasmota_4F2A10", "# channel = 2  # for Shutter2\n", _ONE_MOTOR),
    "esphome": CoverKind("Its topic, such as office/cover/blind"),
    "zigbee2mqtt": CoverKind("Its topic, such as zigbee2mqtt/office"),
    "mqtt": CoverKind(
        "Its topics' prefix, such as blinds/office",
        "# Commands go to tilt/set and lift/set below that topic, and reports come on tilt and lift.\n",
    ),
    "homeassistant": CoverKind("Its entity, such as cover.office"),
}


def ask_address(answers: Answers, kind: str) -> str:
    """The line with the cover's topic or entity."""
    key = "entity" if kind == "homeassistant" else "topic"

    def parse(text: str) -> str:
        check_keys(CoverTable, type=kind, **{key: text})
        return f"{key} = {quoted(text)}\n"

    return answers.ask(key, COVERS[kind].question, None, parse)


def ask_lift(answers: Answers, kind: str) -> str:
    lifts = COVERS[kind].lifts
    question = f"Should sunslat raise and lower it too? ({', '.join(lifts)})"
    return answers.ask("lift", question, "no", one_of(lifts))


def cover_table(
    unit: str, kind: str, address: str, ends: tuple[float, float] | None, lift: str, jog: str
) -> str:
    """`unit` is the key of the unit's table, and `ends` are a guess at `tilt_range`; None for a roller."""
    text = f'\n[{unit}.cover]  # docs/covers.md has every key.\ntype = "{kind}"\n{address}'
    if ends:
        text += f"tilt_range = {list(ends)}  # a guess: `sunslat doctor --jog {jog}` measures it\n"
    if ends and lift != "no":
        text += f"one_motor = {str(lift == 'one-motor').lower()}  # whether one motor both lifts and tilts\n"
    return text + COVERS[kind].notes


def _sources(kind: str, key: str, **addresses: str) -> str:
    for address in addresses.values():
        check_keys(SourceTable, **{key: address})
    lines = [f"{name} = {{ {key} = {quoted(address)} }}\n" for name, address in addresses.items()]
    return f'type = "{kind}"\n' + "".join(lines)


def _opendtu(topic: str) -> str:
    if not (found := re.fullmatch(r"(.+)/[1-6]", topic)):
        raise ValueError("does not end in the number of the inverter's input, as solar/116180212345/1 does")
    status = f"{found[1]}/status"
    return _sources(
        "mqtt",
        "topic",
        power=f"{topic}/power",
        voltage=f"{topic}/voltage",
        limit=f"{status}/limit_relative",
        last_update=f"{status}/last_update",
        reachable=f"{status}/reachable",
    )


def _ahoy(topic: str) -> str:
    if not (found := re.fullmatch(r"(.+)/ch[1-6]", topic)):
        raise ValueError("does not end in the inverter's input, as inverter/balcony/ch1 does")
    limit = quoted(f"{found[1]}/ch0/active_PowerLimit")
    return (
        _sources(
            "mqtt",
            "topic",
            power=f"{topic}/P_DC",
            voltage=f"{topic}/U_DC",
            last_update=f"{found[1]}/last_success",
            reachable=f"{found[1]}/available",
        )
        + f"limit = {{ topic = {limit}, max_age = 172800 }}  # it is sent seldom\n"
    )


def _shelly(topic: str) -> str:
    check_keys(SourceTable, topic=topic)
    if not re.fullmatch(r".+/status/\w+:\d+", topic):
        raise ValueError("is not a status topic: add /status/pm1:0, or for a plug /status/switch:0")
    return (
        'type = "mqtt"  # In the Shelly, turn on "Generic status update over MQTT".\n'
        f'power = {{ topic = {quoted(topic)}, field = "apower" }}  # add scale = -1 if it is negative\n'
    )


def _vedirect(port: str) -> str:
    if not port.startswith("/"):
        raise ValueError("is not a whole path, such as /dev/ttyUSB0")
    return f'type = "vedirect"\nport = {quoted(port)}  # a name in /dev/serial/by-id never changes\n'


METERS: dict[str, tuple[str, Callable[[str], str]]] = {
    "opendtu": ("The topic of the inverter's input, such as solar/116180212345/1", _opendtu),
    "ahoy": ("The topic of the inverter's input, such as inverter/balcony/ch1", _ahoy),
    "shelly": ("Its status topic, such as shellypmminig3-84fce6/status/pm1:0", _shelly),
    "mqtt": ("The topic with the watts", lambda topic: _sources("mqtt", "topic", power=topic)),
    "homeassistant": (
        "Its entity, such as sensor.pv_power",
        lambda entity: _sources("homeassistant", "entity", power=entity),
    ),
    "vedirect": ("Its serial port, such as /dev/ttyUSB0", _vedirect),
}
"""By name for `--meter`: the question for its address, and from that, the lines of its table."""


def ask_meter(answers: Answers) -> str | None:
    names = ["none", *METERS]
    kind = answers.ask("meter", f"Meter of the cells' power ({', '.join(names)})", "none", one_of(names))
    return None if kind == "none" else kind


def ask_meter_table(answers: Answers, unit: str, kind: str) -> str:
    question, lines = METERS[kind]
    heading = f"\n[{unit}.meter]  # docs/meters.md has every key.\n"
    rating = (
        "# max_power = 300  # the most watts that the inverter takes, unless a battery can hold it back\n"
    )
    return heading + answers.ask("meter-at", question, None, lines) + rating * (kind != "vedirect")


_WIND = "\n[inputs.wind]  # In m/s. While it is silent, the unit stays stowed.\n"
_ANEMOMETER = """sensor = "anemometer"

[hardware.inputs.anemometer]
anemometer = { pin = 16, factor = 0.667 }  # a contact to ground; factor: m/s for one pulse a second
"""


def ask_wind(answers: Answers, *, on_pins: bool) -> tuple[str | None, str]:
    """The connection that the wind's speed needs, if any, and the tables of its input."""

    def parse(text: str) -> tuple[str | None, str]:
        if text.lower() == "none":
            return None, ""
        if text.lower() == "anemometer":
            if not on_pins:
                raise ValueError("needs a real --motor; the virtual rig has no pins")
            return None, _WIND + _ANEMOMETER
        kind, key = ("homeassistant", "entity") if text.startswith("sensor.") else ("mqtt", "topic")
        check_keys(SourceTable, **{key: text})
        return kind, f"{_WIND}{key} = {quoted(text)}  # for km/h, add scale = 0.2778\n"

    question = f"Wind speed ({'anemometer, ' * on_pins}an MQTT topic, an entity such as sensor.wind, none)"
    return answers.ask("wind", question, "anemometer" if on_pins else "weather/wind", parse)
