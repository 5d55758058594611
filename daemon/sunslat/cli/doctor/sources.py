"""Check the meters and inputs that are on the network, with the daemon's own readers."""

from functools import partial
from pathlib import Path

from sunslat.cli.doctor import machine
from sunslat.cli.doctor.names import Names
from sunslat.cli.doctor.report import Finding
from sunslat.cli.doctor.session import is_asking, until
from sunslat.config.devices.source import SourceTable
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.service.inputs.once import read_once
from sunslat_hardware.network.links import EntityState, Links, Report
from sunslat_hardware.protocols import MeterReading, SensorError

SERIAL_PORTS = Path("/dev/serial/by-id")
_ANSWER = 10.0
"""The most seconds that Home Assistant or a charger takes to answer."""
_SELDOM = "if it reports seldom, try --wait 300"


async def check_input(name: str, config: Config, links: Links, names: Names, seconds: float) -> Finding:
    subject, table = f"input {name}", config.inputs[name]
    if wrong := await _entity_mistake(subject, table, links, names):
        return wrong
    try:
        # An entity's state is there by now, and waiting would not mend it.
        sample = await read_once(config, name, links, 0 if table.entity else seconds)
    except InputError as error:
        if "nothing came" in str(error):
            mend = f"check `topic`; {_SELDOM}" + await names.topics_like(table.topic or "")
        elif "unavailable" in str(error) or "unknown" in str(error):
            mend = "check the sensor's power and its link"
        else:
            mend = "compare `field` and `scale` with what it sends"
        return Finding("fail", subject, str(error), mend)
    shown = f"{sample.value:g}" if sample.kind != "door" else "open" if sample.value else "closed"
    retained = ", retained: that does not show that it is alive" if sample.retained else ""
    return Finding("ok", subject, f"{shown} from {table.origin}{retained}")


async def check_meter(name: str, config: Config, links: Links, names: Names, seconds: float) -> Finding:
    subject, unit = f"{name} meter", config.units[name]
    table = unit.meter
    assert table is not None
    if table.port and Path(table.port).exists() and machine.daemon_is_running(config):  # noqa: ASYNC240
        return Finding("skip", subject, f"the running daemon has {table.port}", "its status shows the power")
    meter, unheard = unit.build_meter(name, links), dict(table.sources)

    def hear(key: str, news: Report | EntityState) -> None:
        unheard.pop(key, None)

    def read() -> MeterReading | SensorError:
        try:
            return meter.read()
        except SensorError as error:
            return error

    def is_decided() -> bool:
        reading = read()
        return isinstance(reading, SensorError) or not (reading.silent or unheard)

    for key, source in table.sources.items():
        if wrong := await _entity_mistake(subject, source, links, names):
            return wrong
        if source.topic:
            links.broker.listen(source.topic, partial(hear, key))
        else:
            del unheard[key]
    if table.type != "homeassistant":
        await until(links, is_decided, _ANSWER + 2 if table.port else seconds)

    if isinstance(reading := read(), SensorError):
        return Finding("fail", subject, str(reading), _ports() if table.port else None)
    if unheard:
        source = next(iter(unheard.values()))
        origins = " or ".join(each.origin for each in unheard.values())
        mend = f"check the topic, and try by day; {_SELDOM}" + await names.topics_like(source.topic or "")
        is_vital = "power" in unheard or (not table.power and unheard.keys() & {"voltage", "current"})
        return Finding("fail" if is_vital else "warn", subject, f"nothing came from {origins}", mend)
    if reading.silent or reading.power_w is None:
        mend = "in the dark that is normal" + (
            "; by day, check the device" if table.type != "mqtt" else f"; {_SELDOM}"
        )
        return Finding("warn", subject, str(reading.silent), mend)
    detail = f"{reading.power_w:g} W" + ("" if reading.voltage_v is None else f" at {reading.voltage_v:g} V")
    if reading.limited:
        detail += ", and it may be held back by a limit or a full battery"
    return Finding("ok", subject, detail)


async def _entity_mistake(subject: str, source: SourceTable, links: Links, names: Names) -> Finding | None:
    if not (entity := source.entity):
        return None
    server = links.home_assistant
    server.listen(entity, lambda state: None)
    await until(links, lambda: not is_asking(server.problem(entity)), _ANSWER)
    if not (problem := server.problem(entity)):
        return None
    mend = "correct `entity`" + await names.entities_like(entity) if "has no entity" in problem else None
    return Finding("fail", subject, problem, mend)


def _ports() -> str:
    ports = sorted(map(str, SERIAL_PORTS.glob("*")))
    return f"this computer has {', '.join(ports)}" if ports else f"{SERIAL_PORTS} lists no USB serial cable"
