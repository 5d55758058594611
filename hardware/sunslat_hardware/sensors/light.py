"""Photodiodes on an ADC, and the shapes that they are mounted in."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from sunslat_hardware.chips.adc import Adc
from sunslat_hardware.protocols import LightReading

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Diode:
    channel: int
    dark: float
    """Volts without light."""
    gain: float
    """W/m² for each volt above that."""
    saturation: float = math.inf
    """Volts at which the amplifier stops following the light."""


class Photodiodes:
    """Each `read` samples every diode once and gives the running mean, so that all see the same clouds."""

    def __init__(self, adc: Adc, diodes: Sequence[Diode], samples: int) -> None:
        self._adc = adc
        self._diodes = diodes
        self._recent_samples: deque[list[tuple[float, bool]]] = deque(maxlen=samples)

    def _sample(self, diode: Diode) -> tuple[float, bool]:
        sample = self._adc.sample(diode.channel)
        return (sample.volts - diode.dark) * diode.gain, sample.clipped or sample.volts >= diode.saturation

    def read(self) -> LightReading:
        try:
            self._recent_samples.append([self._sample(diode) for diode in self._diodes])
        except Exception:
            self._recent_samples.clear()  # The next success may be hours away.
            raise
        by_diode = list(zip(*self._recent_samples, strict=True))
        return LightReading(
            tuple(max(0.0, fmean(light for light, _ in samples)) for samples in by_diode),
            tuple(any(saturated for _, saturated in samples) for samples in by_diode),
        )


def pyramid(lean: float) -> tuple[Vector, ...]:
    """Normals that lean toward +y, -y, +z and -z: right, left, top and bottom as seen from the sun."""
    x, side = math.cos(math.radians(lean)), math.sin(math.radians(lean))
    return (x, side, 0.0), (x, -side, 0.0), (x, 0.0, side), (x, 0.0, -side)


def quadrants_as_pyramid(reading: LightReading, field: float) -> LightReading:
    """What a pyramid with a lean of 90° - `field` would read in place of a four-quadrant sensor.

    The quadrants are those that brighten as the sun moves top right, top left, bottom right and bottom left.
    Under a square aperture, a half of the sensor gets x + y / tan(field) of a beam (x, y, z). That is the
    cosine law of a leaning diode, divided by sin(field), as long as the sun is within `field` of the axis.
    Beyond that, only the sun's side is right, and not its angle.
    """
    halves = ((0, 2), (1, 3), (0, 1), (2, 3))
    scale = math.sin(math.radians(field)) / 2
    return LightReading(
        tuple((reading.irradiance[a] + reading.irradiance[b]) * scale for a, b in halves),
        tuple(reading.saturated[a] or reading.saturated[b] for a, b in halves),
    )
