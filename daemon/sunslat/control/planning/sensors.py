"""Choose among the ways of tracking by the sensors alone."""

from collections.abc import Mapping

from sunslat.control.advice import Senses
from sunslat.control.decide import Wish
from sunslat.control.planning.direct import ByDiodes, ByPlate, ByPower
from sunslat.control.planning.ephemeris import within_steps
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Unit
from sunslat.tracking.calibration.learner import Learner
from sunslat.tracking.sensing.diodes import Calibration, calibration
from sunslat.tracking.sensing.dwell import DwellMean
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.aiming import FIXED
from sunslat_hardware.protocols import SunSensor


class BySensors:
    """By the shading plate or the photodiodes while they work, and otherwise by the power."""

    def __init__(self, site: Site, unit: Unit, sensor: SunSensor | None) -> None:
        self._diode_count = len(sensor.normals) if sensor else 0
        self._by_diodes = ByDiodes(site, sensor) if sensor and sensor.plate_angle is None else None
        self._by_plate = ByPlate(unit, sensor.plate_angle) if sensor and sensor.plate_angle else None
        self._by_power = ByPower(unit)
        self._optics: Mapping[str, float] | None = None
        self._calibration = Calibration()

    @property
    def sees_beam(self) -> bool:
        """Whether the photodiodes showed the sun at the latest `wish`, wherever it may be."""
        light = self._by_diodes.light if self._by_diodes else None
        return light is not None and light.dni > 0

    def wish(
        self,
        now: float,
        senses: Senses,
        mean: DwellMean | None,
        sun: Sun | None,
        learner: Learner,
        *,
        sun_sensor_works: bool,
    ) -> Wish:
        if self._by_plate and sun_sensor_works:
            wish = self._by_plate.wish(now, senses, mean)
        elif self._by_diodes and sun_sensor_works:
            if (optics := learner.optics) != self._optics:
                self._optics, self._calibration = optics, calibration(optics, self._diode_count)
            wish = self._by_diodes.wish(now, senses, mean, learner.correction, self._calibration)
            wish = within_steps(wish, learner.correction.configured, senses)
        else:
            wish = self._by_power.wish(now, senses, mean, sun)
        if not strategy_of(senses.policy).choose and not (wish.dark and senses.night):
            return Wish(senses.policy.rest, FIXED, dark=wish.dark)
        return wish
