"""Apply a changed config to the running gateway, or find that it needs a restart."""

import asyncio
import logging

from sunslat.assembly.devices import Hardware
from sunslat.config.root import Config
from sunslat.service.gateway import Gateway
from sunslat.service.units import build_stations, resume

log = logging.getLogger(__name__)


def needs_restart(old: Config, new: Config) -> bool:
    """Whether the change would mean reopening a socket, a file, the clock, a pin or a networked device."""

    def fixed_at_start(config: Config) -> object:
        wired = {
            name: (unit.hardware, unit.networked, unit.axes, unit.meter and (unit.elements, unit.cells))
            for name, unit in config.units.items()
            if unit.is_real
        }
        return (
            config.mqtt,
            config.homeassistant.connection,
            config.http.listen,
            config.simulation,
            config.clock,
            config.wiring,
            wired,
        )

    return fixed_at_start(old) != fixed_at_start(new)


async def reload_in_place(gateway: Gateway, new: Config, hardware: Hardware) -> None:
    """Rebuild the units that are new or changed, and switch the gateway to the config `new`.

    A unit is not touched if its table and the site are unchanged. If this raises, the old config is still in
    force.
    """
    old, clock, store = gateway.config, gateway.clock, gateway.store
    same = [name for name, unit in old.units.items() if old.site == new.site and unit == new.units.get(name)]
    kept = {name: gateway.stations[name] for name in same}
    outgoing = [station for name, station in gateway.stations.items() if name not in kept]
    for station in outgoing:
        station.pause()
    try:
        gateway.save()
        names = [name for name in new.units if name not in kept]
        built = await asyncio.to_thread(build_stations, new, names, hardware.units, clock, store)
        gateway.save()  # Commands may have come meanwhile.
    finally:
        for station in outgoing:
            station.unpause()
    resume(built, clock, store)
    stations = kept | built
    gateway.adopt(new, {name: stations[name] for name in new.units}, hardware.inputs)
    log.info("reloaded the config: %d unit(s) new or changed", len(built))
