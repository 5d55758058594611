"""The light on a plane, against NREL's pyranometers at Golden: facing the sun, and on a row of trackers."""

import csv
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Site, Sun, sun_position
from sunslat.physics.unit import Array, AxisRange, Cells, Elements, Frame, Optics, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene, aim
from validation.tables import data_file, markdown

GOLDEN = Site(39.742, -105.18, "America/Denver", 1829)
_PANEL = Unit(frame=Frame(1, 1, None), elements=Elements(1, 1, 1, 1), axes={}, cells=Cells(count=1))
_TRACKER = replace(_PANEL, axes={"tilt": AxisRange(0, 90), "yaw": AxisRange(-180, 180)})
_ROWS = replace(
    _PANEL,
    slope=0,
    frame=Frame(5 * 2 / 0.35, 20, None),
    elements=Elements(1, 5, 2, 20),
    axes={"yaw": AxisRange(-60, 60)},
)


@dataclass(frozen=True)
class Plane:
    """A pyranometer on the middle element of a unit, with its readings in W/m²."""

    unit: Unit
    strategy: str
    scene: Scene
    measured: Array

    def errors(self, optics: Optics = "physical") -> tuple[float, float]:
        """The model's bias and its RMS error, in percent of the mean reading."""
        unit = replace(self.unit, optics=optics)
        pose = aim(unit, Policy(self.strategy), self.scene).pose
        found = predict(unit, self.scene.sun, self.scene.light, pose).irradiance
        error = 100 * (found[:, unit.elements.count // 2, 0] - self.measured) / self.measured.mean()
        return float(error.mean()), float(np.sqrt((error**2).mean()))


def _read(names: list[str], column: str, interval: float) -> tuple[Scene, Array]:
    """The rows with the sun above 10°, over 30 W/m² of GHI, and components that agree within 8 %.

    Each row is a mean over the `interval` seconds before its stamp.
    """
    rows = []
    for name in names:
        with data_file(f"planes/{name}.csv").open(encoding="utf-8") as file:
            rows += csv.DictReader(file)
    time = floats([datetime.fromisoformat(row["time"]).timestamp() for row in rows]) - interval / 2
    ghi, dni, dhi, albedo, measured = values = floats(
        [[row.get(key, "0.2") or "nan" for row in rows] for key in ("ghi", "dni", "dhi", "albedo", column)]
    )
    sun = sun_position(GOLDEN, time)
    elevation, azimuth = floats(sun.elevation), floats(sun.azimuth)
    agree = np.abs(dni * np.sin(np.radians(elevation)) + dhi - ghi) < 0.08 * ghi
    keep = (elevation > 10) & (ghi > 30) & agree & np.isfinite(values).all(axis=0)
    light = Light(dni[keep], dhi[keep], ghi[keep], albedo=albedo[keep])
    return Scene(GOLDEN, time[keep], Sun(elevation[keep], azimuth[keep]), light), measured[keep]


def facing_the_sun() -> Plane:
    names = ["golden-rmis-2019-02", "golden-rmis-2022-01"]
    return Plane(_TRACKER, "perpendicular", *_read(names, "global_normal", 300))


def tracker_rows() -> Plane:
    return Plane(_ROWS, "backtrack", *_read(["golden-tracker-rows-2021-hourly"], "poa_front", 3600))


def table() -> str:
    rows = []
    for label, plane in (("facing the sun", facing_the_sun()), ("tracker rows", tracker_rows())):
        errors = (plane.errors("physical"), plane.errors("isotropic"))
        figures = [text for bias, rms in errors for text in (f"{bias:+z.1f}", f"{rms:.1f}")]
        rows.append([label, f"{len(plane.measured):,}", *figures])
    return markdown(["plane", "readings", "`physical`: bias, %", "RMS", "`isotropic`: bias", "RMS"], rows)
