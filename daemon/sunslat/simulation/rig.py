"""The virtual rig: a unit's motors and sensors, behind the same protocols as real ones.

The rig knows the truth. The controller gets only `devices`.

An error in code that the two share cannot show here. They share the sun's position, the diffuse light on the
cells, the glass before them, and their temperature and circuit. They share the beam's shadows too, except on
flawed slats or louvers, which `slats` traces. The light on the photodiodes is always the rig's own.

Inject faults through `VirtualRig.faults` and `bump`. `motors[axis].error` makes an axis slip, and
`motors[axis].jam()` latches a motor fault.
"""

import math
import random
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Generic, TypeVar

from sunslat.config.root import Config
from sunslat.config.unit.tracking import SimulatedTable
from sunslat.control.instant import Instant
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import DAY, sun_position
from sunslat.simulation.flaws import Flaws, draw_flaws
from sunslat.simulation.motor import VirtualMotor
from sunslat.simulation.photodiodes import layout
from sunslat.simulation.truth import Forecast, Install, Sky, Truth
from sunslat.tracking.sensing.performance import rated_amperes
from sunslat_hardware.motion.linkage import MeasuredLinkage
from sunslat_hardware.protocols import Devices, LightReading, PvReading, SensorError, SunSensor

__all__ = ["Faults", "Sky", "VirtualRig", "build_sky"]

DIODE_FULL_SCALE = 1600.0
"""W/m² at which a photodiode saturates."""
DIODE_STEP = DIODE_FULL_SCALE / 1023
"""W/m² a count, as on a 10-bit converter."""

T = TypeVar("T")


def build_sky(config: Config) -> Sky:
    """The configured weather, repeated by whole days beyond its ends; or else a clear sky."""
    site = config.site.build()
    if config.simulation.weather is None:
        return lambda time: clear_sky(site, time, sun_position(site, time))
    # Imported here, so that a daemon under a clear sky does not load the readers.
    from sunslat.weather.read import read_weather

    weather = read_weather(config.simulation.weather, site, **config.simulation.weather_options())
    start = float(weather.time[0])
    period = DAY * max(math.ceil((weather.time[-1] - start) / DAY), 1)
    return lambda time: weather.light_at(start + (time - start) % period)


@dataclass
class Faults:
    """What is wrong with a rig. Change it at any time."""

    sun_sensor: str | None = None
    """If set, the photodiodes give no reading, and this is the error's message."""
    pv_sensor: str | None = None
    """The same for the PV sensor."""
    stuck_diodes: dict[int, float] = field(default_factory=dict)
    """By index, the W/m² that a diode reads whatever the light."""
    diode_factors: dict[int, float] = field(default_factory=dict)
    """By index, a factor on a diode's light: below 1 for dirt or a shadow, above 1 for a reflection."""
    open_string: bool = False
    pv_factor: float = 1.0
    """The share of the current that dirt or a failed slat leaves."""
    load_watts: float = math.inf
    """The most that the charger takes."""


@dataclass(frozen=True)
class _Sensor(Generic[T]):
    read: Callable[[], T]


class VirtualRig:
    """The simulated motors and sensors of the config's unit `name`, with the errors in its `simulated` table.

    Motors start at `positions`, which are their own angles, or else at rest; one whose position is None must
    home first. Hand `devices` to a controller, and disturb it through `faults`, `motors` and `bump`.
    """

    def __init__(
        self,
        config: Config,
        name: str,
        sky: Sky,
        clock: Callable[[], Instant],
        positions: Mapping[str, float | None] | None = None,
    ) -> None:
        table = config.unit_named(name)
        hidden = table.simulated or SimulatedTable()
        unit, policy = table.build_unit(), table.build_policy()
        self._sky, self._clock, self._noise = sky, clock, hidden.noise
        self._random = random.Random(hidden.seed)
        self._lock = threading.Lock()
        self._forecast: Forecast | None = None
        self._cache_key: object = None
        self._latest: tuple[float, Truth] | None = None
        self.faults = Faults()
        travels = table.axes.travels()
        site, names = config.site.build(), hidden.flaw_names(unit)
        self.flaws = draw_flaws(site, replace(unit, axes=travels), names, hidden.seed) if names else Flaws()
        """What `flawed` drew from the seed."""

        diodes = layout(hidden.sun_sensor, unit, policy.three_position.switch)
        draw = self._random.uniform
        self.install = Install(
            site=site,
            unit=self.flaws.built(unit),
            diodes=diodes,
            albedo=draw(0.1, 0.3),
            pv_gain=draw(0.95, 1.05),
            diode_gains=tuple(draw(0.95, 1.05) for _ in diodes.normals),
            diode_b0=tuple(draw(0.03, 0.12) for _ in diodes.normals),
            flaws=self.flaws if names else None,
        )
        self.bump(azimuth=hidden.azimuth_error, slope=hidden.slope_error, twist=hidden.twist_error)
        linkages = table.axes.linkages()
        rest = policy.rest | {axis: linkage.motor(policy.rest[axis]) for axis, linkage in linkages.items()}
        self.motors = {
            axis: VirtualMotor(
                lambda: clock().elapsed,
                (positions or {}).get(axis, rest[axis]),
                home=limits.min,
                error=getattr(hidden, f"{axis}_error", 0.0),
                backlash=0.0 if axis == "lift" else hidden.backlash + self.flaws.backlash.get(axis, 0.0),
                bend=lru_cache(1)(partial(self._bend, axis, linkages.get(axis))),
            )
            for axis, limits in travels.items()
        }
        sun = SunSensor(_Sensor(self._read_light), diodes.normals, diodes.mount, diodes.plate_angle)
        self.devices = Devices(
            self.motors,
            sun=None if hidden.sun_sensor == "none" else sun,
            pv=_Sensor(self._read_pv) if hidden.pv_sensor and unit.has_cells else None,
        )

    def _bend(self, axis: str, linkage: MeasuredLinkage | None, angle: float) -> float:
        """The degrees added to a motor's angle: by a drawn flaw, which `points` may describe, or by those."""
        if linkage and not self.flaws.bends.get(axis):
            return linkage.true(angle) - angle
        return self.flaws.bend(axis, angle)

    def bump(self, *, azimuth: float = 0.0, slope: float = 0.0, twist: float = 0.0) -> None:
        """Turn the true frame by these degrees."""
        unit = self.install.unit
        unit = replace(
            unit, azimuth=unit.azimuth + azimuth, slope=unit.slope + slope, twist=unit.twist + twist
        )
        self.install = replace(self.install, unit=unit)

    def true_pose(self) -> dict[str, float]:
        """Where the elements really are; for slats that differ, their mean."""
        return {axis: motor.true_angle() for axis, motor in self.motors.items()}

    def truth(self, pose: Mapping[str, float] | None = None) -> Truth:
        """What perfect instruments would show now, at a true pose: by default the motors' own."""
        pose = self.true_pose() if pose is None else pose
        time, load = self._clock().wall, 0.0 if self.faults.open_string else self.faults.load_watts
        key = (self.install, dict(pose), load)
        with self._lock:
            if self._latest is None or self._latest[0] != time or key != self._cache_key:
                self._latest = time, self._look_up(time, pose, load, changed=key != self._cache_key)
                self._cache_key = key
            truth = self._latest[1]
        factor = self.faults.pv_factor
        return truth if factor == 1 else truth._replace(power_w=truth.power_w * factor)

    def _look_up(self, time: float, pose: Mapping[str, float], load: float, *, changed: bool) -> Truth:
        light, known = self._sky(time), None if changed else self._forecast
        if known and (truth := known.at(time, light)):
            return truth
        # A pose that has outlasted its table will probably last longer still, so compute further ahead.
        minutes = 8 if known is None else min(2 * known.minutes, 90) if 0 <= time - known.end < 600 else 1
        if self._forecast is None:
            minutes = (
                1  # The first pose is seldom kept, and a gateway waits for all its units' first readings.
            )
        self._forecast = Forecast(self.install, self._sky, time, minutes, pose, load)
        truth = self._forecast.at(time, light)
        assert truth is not None
        return truth

    def _read_light(self) -> LightReading:
        faults = self.faults
        if faults.sun_sensor:
            raise SensorError(faults.sun_sensor)
        values = []
        for index, (light, gain) in enumerate(
            zip(self.truth().diodes, self.install.diode_gains, strict=True)
        ):
            value = self._noisy(light * gain * faults.diode_factors.get(index, 1.0), DIODE_STEP)
            values.append(min(faults.stuck_diodes.get(index, value), DIODE_FULL_SCALE))
        return LightReading(tuple(values), tuple(value >= DIODE_FULL_SCALE for value in values))

    def _read_pv(self) -> PvReading:
        if self.faults.pv_sensor:
            raise SensorError(self.faults.pv_sensor)
        truth, unit = self.truth(), self.install.unit
        # A 12-bit converter, with room for half as much again as full sun gives.
        amperes = self._noisy(truth.current_a * self.install.pv_gain, 1.5 * rated_amperes(unit) / 4096)
        return PvReading(0.0 if self.faults.open_string else self._noisy(truth.voltage_v, 0.004), amperes)

    def _noisy(self, value: float, step: float) -> float:
        """The value with Gaussian noise, rounded to a converter's `step`."""
        # Some noise does not shrink with the signal: 0.3 counts at the default level.
        sigma = self._noise * math.hypot(value, 30 * step)
        return step * max(round(self._random.gauss(value, sigma) / step), 0)
