"""Check a networked cover with the daemon's own driver. It is asked where it is, and never moved."""

from sunslat.cli.doctor.names import Names
from sunslat.cli.doctor.report import Finding
from sunslat.cli.doctor.session import is_asking, until
from sunslat.config.unit.table import UnitTable
from sunslat_hardware.network.covers.contact import FIRST_WORD
from sunslat_hardware.network.covers.cover import Cover
from sunslat_hardware.network.links import Links

_ROLLER = "if it has no slats, remove `tilt_range` and give the unit `axes.lift` alone"
_FINDING_IT = {
    "shelly": "in the Shelly's MQTT settings, `topic` is its prefix, and its server must be this broker",
    "tasmota": "in Tasmota's MQTT settings, `topic` is its Topic, and its host must be this broker",
    "esphome": "`topic` is <topic_prefix>/cover/<name>, and the cover must report a tilt and a position",
    "zigbee2mqtt": "`topic` is the bridge's base topic and the device's friendly name",
    "mqtt": "if it retains no state, move it once while this listens",
    "homeassistant": "move it once in Home Assistant",
}
"""By type, what to do about a device that says nothing."""


async def settle(cover: Cover, links: Links) -> str | None:
    """Wait until the cover has said where it is, or has had the time to. Returns what is wrong with it."""

    def trouble() -> str | None:
        # The driver gives a link some time to come up. Ours is up already, so its word holds at once.
        if problem := cover.device.problem():
            return None if is_asking(problem) else f"{cover.device.name}: {problem}"
        return next(filter(None, (cover.status(part).trouble for part in cover.scales)), None)

    def is_known() -> bool:
        statuses = [cover.status(part) for part in cover.scales]
        confirmed = cover.device.answers == "never" or not any(each.unconfirmed for each in statuses)
        return confirmed and all(each.ready and each.position is not None for each in statuses)

    await until(links, lambda: trouble() or is_known(), FIRST_WORD + 2)
    if cause := trouble() or cover.device.problem():
        return cause
    unknown = [part for part, value in cover.values().items() if value is None]
    return f"{cover.device.name}: {cover.device.silence(unknown[0])}" if unknown else None


async def check_cover(name: str, unit: UnitTable, links: Links, names: Names) -> Finding:
    subject, cover = f"{name} cover", unit.build_driver(name, links)
    if trouble := await settle(cover, links):
        if cover.device.error and None not in cover.values().values():
            return Finding("warn", subject, trouble, "clear that in the device's own settings")
        return Finding("fail", subject, trouble, await mend_for(trouble, unit, cover, names))
    places = []
    for axis, part in unit.cover_parts().items():
        position, value = cover.status(part).position, cover.values()[part]
        turned = f"{axis} {position:.0f}° (its own {value:g})"
        places.append(f"lift {position:.0f} %" if part == "lift" else turned)
    detail = f"{cover.device.name} is at {', '.join(places)}"
    if not any(cover.status(part).unconfirmed for part in cover.scales):
        return Finding("ok", subject, detail)
    if cover.device.answers == "never":
        return Finding("ok", subject, f"{detail}, by its stored state; it cannot be asked")
    mend = "check its power or battery, and its radio link"
    return Finding("warn", subject, f"{detail}, by its retained state; it does not answer", mend)


async def mend_for(trouble: str, unit: UnitTable, cover: Cover, names: Names) -> str | None:
    """What to do about a trouble, beyond what its own words say."""
    table, device = unit.cover, cover.device
    assert table is not None
    if "has no entity" in trouble:
        return "correct `entity`" + await names.entities_like(table.address)
    if "offline" in trouble or "unavailable" in trouble:
        return "check its power, and its Wi-Fi or radio link"
    if device.problem():
        return None
    if "lift" in device.unfit:
        if "tilt" in device.unfit or "tilt" not in cover.scales:
            return "sunslat needs a cover that goes to a given position" if table.entity else None
        return "remove `axes.lift`, and sunslat only turns the slats"
    if device.unfit:
        return None if "tilt_values" in trouble else _ROLLER
    values = cover.values()
    if values.get("lift") is not None:
        return _ROLLER
    others = "" if table.entity else await names.covers_like(table.type, table.address)
    return _FINDING_IT[table.type] + others
