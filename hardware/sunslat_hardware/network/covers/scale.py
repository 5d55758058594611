"""Between a device's own values and an axis' positions."""

import math
from dataclasses import dataclass
from functools import cached_property

ROUNDING = 0.055
"""The share of the range by which a device may round a value unannounced: to tens, of a hundred."""
JITTER = 0.015
"""The share of the range by which the reports of a cover at rest may differ."""


@dataclass(frozen=True)
class Scale:
    values: tuple[float, float] = (0.0, 100.0)
    """The device's lowest and highest value."""
    positions: tuple[float, float] = (0.0, 100.0)
    """The degrees, or percent of lift, at those two."""
    step: float = 1.0
    """The device takes multiples of this value."""
    min_step: float = 0.0
    """The least move that it can make, in positions."""
    seconds: float = 60.0
    """The longest that the whole travel may take."""
    limits: tuple[float, float] = (-math.inf, math.inf)
    """The positions that rounding must not cross."""

    @property
    def span(self) -> float:
        return self.values[1] - self.values[0]

    @property
    def per_position(self) -> float:
        """Values for each degree, or percent of lift."""
        return self.span / abs(self.positions[1] - self.positions[0])

    @property
    def least(self) -> float:
        """The least move, in values."""
        return self.min_step * self.per_position

    @property
    def jitter(self) -> float:
        return JITTER * self.span

    @property
    def slack(self) -> float:
        """How far from its goal the device may come to rest without anything being wrong."""
        return max(ROUNDING * self.span, self.step / 2, self.least)

    def position(self, value: float) -> float:
        share = (value - self.values[0]) / self.span
        return round((1 - share) * self.positions[0] + share * self.positions[1], 6) + 0.0

    def value(self, position: float) -> float:
        """The nearest value that the device takes."""
        return min(self._choices, key=lambda choice: abs(choice[1] - position))[0]

    @cached_property
    def _choices(self) -> list[tuple[float, float]]:
        """Every value that the device takes within the limits, and its position."""
        low, high = self.values
        counts = range(math.ceil(low / self.step), math.floor(high / self.step) + 1)
        values = sorted({low, high, *(round(count * self.step, 6) for count in counts)})
        every = [(value, self.position(value)) for value in values]
        return [choice for choice in every if self.limits[0] <= choice[1] <= self.limits[1]] or every
