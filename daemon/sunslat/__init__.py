"""The controller for photovoltaic blinds and small solar trackers.

The names here are the public API, which docs/python.md describes. Each is imported when it is first used, so
the daemon and the commands load only what they need.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sunslat import aliases

__version__ = "0.1.0"

_HOMES = {
    "Devices": "sunslat_hardware.protocols",
    "InputError": "sunslat.errors",
    "Instant": "sunslat.control.instant",
    "Light": "sunslat.physics.light",
    "Motor": "sunslat_hardware.protocols",
    "MotorStatus": "sunslat_hardware.protocols",
    "Policy": "sunslat.tracking.policy",
    "Replay": "sunslat.simulation.replay",
    "Scene": "sunslat.tracking.strategies.aiming",
    "Signal": "sunslat.control.protection",
    "Site": "sunslat.physics.sun",
    "Sun": "sunslat.physics.sun",
    "Unit": "sunslat.physics.unit",
    "aim": "sunslat.tracking.strategies.aiming",
    "build_station": "sunslat.assembly.stations",
    "clear_sky": "sunslat.physics.sky",
    "load_config": "sunslat.config.load",
    "predict": "sunslat.physics.model",
    "read_weather": "sunslat.weather.read",
    "sun_position": "sunslat.physics.sun",
}

if TYPE_CHECKING:
    from sunslat.assembly.stations import build_station as build_station
    from sunslat.config.load import load_config as load_config
    from sunslat.control.instant import Instant as Instant
    from sunslat.control.protection import Signal as Signal
    from sunslat.errors import InputError as InputError
    from sunslat.physics.light import Light as Light
    from sunslat.physics.model import predict as predict
    from sunslat.physics.sky import clear_sky as clear_sky
    from sunslat.physics.sun import Site as Site
    from sunslat.physics.sun import Sun as Sun
    from sunslat.physics.sun import sun_position as sun_position
    from sunslat.physics.unit import Unit as Unit
    from sunslat.simulation.replay import Replay as Replay
    from sunslat.tracking.policy import Policy as Policy
    from sunslat.tracking.strategies.aiming import Scene as Scene
    from sunslat.tracking.strategies.aiming import aim as aim
    from sunslat.weather.read import read_weather as read_weather
    from sunslat_hardware.protocols import Devices as Devices
    from sunslat_hardware.protocols import Motor as Motor
    from sunslat_hardware.protocols import MotorStatus as MotorStatus
else:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'sunslat' has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})


aliases.install()
