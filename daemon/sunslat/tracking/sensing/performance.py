"""Measured against expected power: an open string, a curtailed load, and lasting underperformance."""

from collections.abc import Mapping
from dataclasses import dataclass

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.strings import iv_curve
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Unit
from sunslat_hardware.protocols import PvReading

NEAR_OPEN_CIRCUIT = 0.95
"""Of the expected open-circuit voltage. A shaded stripe on a cold day can take the peak to 0.92."""
ABOVE_PEAK = 1.04
"""Of the usual voltage at the peak. Dirt leaves the voltage alone; a load that wants less raises it."""
SHORTFALL = 0.94
UNDERPERFORMING = 0.85
UNCALIBRATED = 0.7
"""The share of the expected power that counts as underperformance before the string's own gain is known."""
LASTING = 8
"""Comparisons, which are a quarter of an hour of clear sun apart."""


def rated_amperes(unit: Unit) -> float:
    return unit.cells.iph * (unit.elements.count if unit.cells.wiring == "parallel" else 1)


@dataclass(frozen=True)
class Comparison:
    """Measured over expected."""

    power: float
    current: float
    voltage: float
    expected_amperes: float
    curtailed: bool


def compare(
    unit: Unit, sun: Sun, light: Light, pose: Mapping[str, float], pv: PvReading
) -> Comparison | None:
    """None if the model expects nothing."""
    expected = predict(unit, sun, light, pose)
    if expected.power_w <= 0:
        return None
    current, voltage = pv.current_a / float(expected.current_a), pv.voltage_v / float(expected.voltage_v)
    curtailed = False
    if voltage > ABOVE_PEAK and current < UNDERPERFORMING:
        open_circuit = iv_curve(unit.cells, expected.irradiance, float(expected.cell_temp), 2)[0][-1]
        curtailed = bool(pv.voltage_v > NEAR_OPEN_CIRCUIT * open_circuit)
    return Comparison(current * voltage, current, voltage, float(expected.current_a), curtailed)


class PerformanceWatch:
    def __init__(self, unit: Unit) -> None:
        self.alerts: dict[str, str] = {}
        self._rated = rated_amperes(unit)
        self._usual_voltage = 1.0
        self._no_current = self._short = self._low = self._fine = 0

    @property
    def short(self) -> bool:
        """Whether the power has fallen short for long enough to suspect the angles."""
        return self._short >= 3

    def is_idle(self, pv: PvReading) -> bool:
        idle = pv.current_a < 0.002 * self._rated
        if not idle:
            self._no_current = 0
            self.alerts.pop("open_string", None)
        return idle

    def note_idle(self, found: Comparison) -> None:
        """`found` is against the diffuse light alone, which no error in the angles can take away."""
        if found.voltage > 0.95:
            self._no_current = 0
            self.alerts.pop("open_string", None)
        elif found.expected_amperes > 0.01 * self._rated:
            self._no_current += 1
            if self._no_current >= 2:
                self.alerts["open_string"] = "the string gives no current in daylight; check its wiring"

    def note_clear(self, found: Comparison, gain: float | None, *, measured_light: bool, aimed: bool) -> None:
        """`gain` is what the string gave of the modelled power while it was healthy. A unit that is not
        `aimed` is still learning its angles.
        """
        if found.curtailed:
            return
        # Warmth lowers the power but not the current, and the other way round for a load off the peak.
        share = max(found.power, found.current) / (gain or 1.0)
        self._short = self._short + 1 if share < (SHORTFALL if measured_light else 0.6) else 0
        if not measured_light:
            return
        if share >= SHORTFALL:
            self._usual_voltage += 0.2 * (found.voltage - self._usual_voltage)
        limit = UNDERPERFORMING if gain else UNCALIBRATED
        if share >= limit:
            self._low, self._fine = 0, self._fine + (share > limit + 0.03)
            if self._fine >= 3:
                self.alerts.pop("underperformance", None)
        elif aimed and found.voltage < ABOVE_PEAK * self._usual_voltage:
            self._low, self._fine = self._low + 1, 0
            if self._low >= LASTING:
                text = "the string gives too little for this light; look for dirt, shade or a failed element"
                self.alerts["underperformance"] = text
