"""Adds the covers and meters of a config to the devices that are on pins."""

from collections.abc import Callable
from dataclasses import replace

from sunslat.assembly.devices import Hardware
from sunslat.config.root import Config
from sunslat_hardware.motion.fixed import FixedAxis
from sunslat_hardware.network.links import Links
from sunslat_hardware.protocols import Devices, Motor


def add_networked(
    config: Config, wired: Hardware, links: Links, cover_links: Callable[[str], Links]
) -> Hardware:
    """`wired`, with each unit's cover and meter. A cover is built on the `cover_links` of its unit's name."""
    units = dict(wired.units)
    for name, unit in config.units.items():
        if not unit.networked:
            continue
        fixed: dict[str, Motor] = {axis: FixedAxis(span.min) for axis, span in unit.axes.travels().items()}
        devices = units.get(name) or Devices(fixed)
        if unit.cover:
            devices = replace(devices, motors=unit.build_cover(name, cover_links(name)))
        if unit.meter:
            devices = replace(devices, pv=unit.build_meter(name, links))
        units[name] = devices
    return replace(wired, units=units)
