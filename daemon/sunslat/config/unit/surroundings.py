"""What stands between a unit and the sky: glass, an overhang and the horizon."""

from typing import Annotated

from pydantic import AfterValidator, Field

from sunslat.config.table import Table
from sunslat.physics.unit import Glass, Overhang


class GlassTable(Table):
    panes: int = Field(default=1, ge=0, le=4)
    transmittance: float | None = Field(default=None, gt=0, le=1)

    def build(self) -> Glass:
        return Glass(self.panes, self.transmittance or 0.9**self.panes)


class OverhangTable(Table):
    depth: float = Field(gt=0, le=20)
    gap: float = Field(default=0.0, ge=0, le=20)

    def build(self) -> Overhang:
        return Overhang(self.depth, self.gap)


def _is_a_skyline(points: list[list[float]]) -> list[list[float]]:
    for point in points:
        if len(point) != 2 or not (0 <= point[0] <= 360 and 0 <= point[1] <= 90):
            raise ValueError(f"{point} is not [azimuth, elevation], from 0 to 360 and from 0 to 90")
    return points


Horizon = Annotated[list[list[float]], Field(max_length=3600), AfterValidator(_is_a_skyline)]


def build_horizon(points: Horizon) -> tuple[tuple[float, float], ...]:
    """Sorted by azimuth. Points at one azimuth keep their order, to draw a building's upright side."""
    return tuple(sorted(((azimuth, height) for azimuth, height in points), key=lambda point: point[0]))
