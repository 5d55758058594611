"""Compare measured with expected power, to find an open string, a curtailed load or underperformance."""

from collections.abc import Mapping
from dataclasses import dataclass

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.strings import iv_curve
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Unit
from sunslat_hardware.protocols import PvReading

NEAR_OPEN_CIRCUIT = 0.95
"""Above this share of the expected open-circuit voltage, a low current means a curtailed load.

A shaded stripe on a cold day can take the maximum-power point itself to 0.92.
"""
ABOVE_PEAK = 1.04
"""Above this multiple of the maximum-power voltage, the load may be taking less than it could.

Dirt lowers the current but leaves the voltage alone, which tells the two apart.
"""
SHORTFALL = 0.94
"""Below this share of the expected power, the angles may be wrong."""
UNDERPERFORMING = 0.85
"""Below this share of the expected power, the string underperforms."""
UNCALIBRATED = 0.7
"""Takes the place of `UNDERPERFORMING` until the string's own gain is known."""
OBLIQUE = 0.13
"""The relative error of the modelled power with the sun 60° off a window's normal."""
HEAT = 0.06
"""The share of the power that cells lose if they are 15 K warmer than modelled. The current does not."""
LASTING = 8
"""This many low comparisons raise the alert. They come a quarter of an hour of clear sun apart."""


def rated_amperes(unit: Unit) -> float:
    """The string's photocurrent at 1000 W/m² and 25 °C."""
    return (
        unit.cells.iph * unit.cells.halves * (unit.elements.count if unit.cells.wiring == "parallel" else 1)
    )


def oblique_error(unit: Unit, sun: Sun) -> float:
    """The relative error of the modelled power that is due to a slanting sun on a window.

    The edges of the elements, the gaps between them and the glass all count as 1 / cos of the incidence.
    """
    return OBLIQUE * (1 / max(float(sun_in_frame(unit, sun)[0]), 0.1) - 1) if unit.has_wall else 0.0


@dataclass(frozen=True)
class Comparison:
    """`power`, `current` and `voltage` are each measured over expected, at the maximum-power point."""

    power: float
    current: float
    voltage: float
    expected_amperes: float
    curtailed: bool
    """Whether the load takes less than the string could give."""
    error: float = 0.0
    """The share by which the model may be too high for this sun."""


def compare(
    unit: Unit, sun: Sun, light: Light, pose: Mapping[str, float], pv: PvReading, *, has_voltage: bool = True
) -> Comparison | None:
    """Compare a reading with the model at the true `pose`. Returns None if the model expects no power."""
    expected = predict(unit, sun, light, pose)
    if expected.power_w <= 0:
        return None
    current, voltage = pv.current_a / float(expected.current_a), pv.voltage_v / float(expected.voltage_v)
    if not has_voltage:
        current, voltage = current * voltage, 1.0
    curtailed = False
    if voltage > ABOVE_PEAK and current < UNDERPERFORMING:
        open_circuit = iv_curve(unit.cells, expected.irradiance, float(expected.cell_temp), 2)[0][-1]
        curtailed = bool(pv.voltage_v > NEAR_OPEN_CIRCUIT * open_circuit)
    return Comparison(
        power=current * voltage,
        current=current,
        voltage=voltage,
        expected_amperes=float(expected.current_a),
        curtailed=curtailed,
        error=oblique_error(unit, sun) + (0.0 if has_voltage else HEAT),
    )


class PerformanceWatch:
    """Raises and clears the alerts `open_string` and `underperformance`, from a series of comparisons."""

    def __init__(self, unit: Unit) -> None:
        self.alerts: dict[str, str] = {}
        self._rated = rated_amperes(unit)
        self._usual_voltage = 1.0
        self._idle_count = self._shortfall_count = self._low_count = self._healthy_count = 0

    @property
    def has_shortfall(self) -> bool:
        """Whether the power has fallen short for long enough to suspect the angles."""
        return self._shortfall_count >= 3

    def is_idle(self, pv: PvReading) -> bool:
        """Whether the string gives next to no current. Any more clears `open_string`."""
        idle = pv.current_a < 0.002 * self._rated
        if not idle:
            self.note_connected()
        return idle

    def note_connected(self) -> None:
        self._idle_count = 0
        self.alerts.pop("open_string", None)

    def note_idle(self, found: Comparison) -> None:
        """Judge an idle string: with its voltage up, the load is off, and without, the string may be open.

        `found` must be against the diffuse light alone, which no error in the angles can take away.
        """
        if found.voltage > 0.95:
            self.note_connected()
        elif found.expected_amperes > 0.01 * self._rated:
            self._idle_count += 1
            if self._idle_count >= 2:
                self.alerts["open_string"] = "the string gives no current in daylight; check its wiring"

    def note_clear(self, found: Comparison, gain: float | None, *, measured_light: bool, aimed: bool) -> None:
        """Judge a comparison made in clear sun.

        `gain` is measured over modelled power of the healthy string, if that is known. Underperformance is
        only counted with `measured_light`, from photodiodes, and once the unit is `aimed`: no longer learning
        its angles.
        """
        if found.curtailed:
            return
        # Heat lowers the power but not the current, and a load above the peak's voltage lowers the current
        # more than the power. So judge by the better of the two.
        share = max(found.power, found.current) * (1 + found.error) / (gain or 1.0)
        self._shortfall_count = (
            self._shortfall_count + 1 if share < (SHORTFALL if measured_light else 0.6) else 0
        )
        if not measured_light:
            return
        if share >= SHORTFALL:
            self._usual_voltage += 0.2 * (found.voltage - self._usual_voltage)
        limit = UNDERPERFORMING if gain else UNCALIBRATED
        if share >= limit:
            self._low_count, self._healthy_count = 0, self._healthy_count + (share > limit + 0.03)
            if self._healthy_count >= 3:
                self.alerts.pop("underperformance", None)
        elif aimed and found.voltage < ABOVE_PEAK * self._usual_voltage:
            self._low_count, self._healthy_count = self._low_count + 1, 0
            if self._low_count >= LASTING:
                text = "the string gives too little for this light; look for dirt, shade or a failed element"
                self.alerts["underperformance"] = text
