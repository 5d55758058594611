"""A probe's power against the offset of its axis, tabulated once because the full model is slow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Unit, chunks, floats
from sunslat.tracking.calibration.correction import Correction, prior_sigmas
from sunslat.tracking.calibration.evidence import Probe, probed_axis, suns
from sunslat.tracking.calibration.mechanism import probed_axes
from sunslat.tracking.calibration.offsets import Offsets
from sunslat.tracking.sensing.performance import oblique_error

ProbeLight = tuple[Array, Array]
"""The DNI and the DHI at each pose of a probe, in W/m²."""

_CLIFF = floats([-40, -25, -15, -10, -7, -5, -3.5, -2.5, -1.7, -1, -0.5, 0, 2, 8, 20, 40])
"""The offsets in a table, in degrees toward the leaking side."""
_PEAK = floats([-45, -30, -23, -18, -14, -10, -6, -2, 2, 6, 10, 14, 18, 23, 30, 45])
"""The same for an element that faces the sun."""
ASIDE = floats([-20, -10, -5, -2, 0, 2, 5, 10, 20])
"""Degrees from flat that are tried for the other axis, where one axis opens and the other stays flat."""
_UNSHADED = 2.0
"""An offset in both tables, at which the suns and lights of a probe's poses are compared."""
_MORE_DIFFUSE = 0.2
"""The share by which the DHI is raised, to find the part of the power that follows it."""
_HOLDS_WITHIN = 2.5
"""Degrees by which an angle's estimate may change before a table is made again."""


@dataclass(frozen=True)
class Profile:
    axis: str
    side: int
    """The side of the cliff on which light leaks, or 0 for an element that faces the sun."""
    offsets: Array
    """Degrees, toward the leaking side if there is one."""
    table: Array
    """[quantity, offset], in the light of the probe's first pose.

    The quantities are the watts that follow the DNI, those that follow the DHI, and the volts; and then what
    half the shunt resistance adds to the watts and to the volts.
    """
    scales: Array
    """At each pose, the power that its sun and light give, over that at the first."""
    aside: Array
    """The change in ln(watts) at each of `ASIDE`. It is empty unless the unit `holds_an_axis_flat`."""
    error: float
    """The table's relative error, from a slanting sun."""
    light: ProbeLight
    angles: Mapping[str, float]
    """The errors of the frame and the zeros for which it was made."""

    def holds(self, errors: Mapping[str, float], light: ProbeLight) -> bool:
        moved = max(abs(errors.get(name, 0.0) - angle) for name, angle in self.angles.items())
        return moved < _HOLDS_WITHIN and all(
            abs(new[0] - old[0]) < 0.25 * old[0] + 20 for new, old in zip(light, self.light, strict=True)
        )


def holds_an_axis_flat(unit: Unit) -> bool:
    return unit.casts_shade and len(probed_axes(unit)) == 2


def tabulate(
    unit: Unit, errors: Mapping[str, float], albedo: float, probes: Mapping[Probe, ProbeLight]
) -> dict[Probe, Profile]:
    """Each probe's profile on the unit with these errors."""
    axes, sides, grids = zip(*(_grid(unit, errors, *each) for each in probes.items()), strict=True)
    true_unit, knots = Correction(unit, errors).unit, len(_CLIFF)
    modelled = leaky = _predict(true_unit, albedo, grids)
    if unit.casts_shade:
        half_shunt = replace(true_unit, cells=replace(unit.cells, rp=unit.cells.rp / 2))
        leaky = _predict(half_shunt, albedo, [grid[:, :knots] for grid in grids])
    made_for, profiles = {name: errors.get(name, 0.0) for name in prior_sigmas(unit)}, {}
    for index, (probe, light) in enumerate(probes.items()):
        offsets = _CLIFF if sides[index] else _PEAK
        parts = np.split(modelled[index], np.cumsum([knots, knots, len(probe)]), axis=1)
        plain, brighter, (poses, _), (aside, _) = parts
        diffuse = np.clip((brighter[0] - plain[0]) / _MORE_DIFFUSE, 0, plain[0])
        # What the shunt costs without shade belongs to the string's gain.
        other, unshaded = leaky[index][:, :knots], offsets == _UNSHADED
        by_shunt = other * plain[:, unshaded] / other[:, unshaded] - plain
        table = np.array([plain[0] - diffuse, diffuse, plain[1], *by_shunt])
        scales, error = poses / poses[0], oblique_error(true_unit, probe[0].sun)
        profiles[probe] = Profile(
            axes[index],
            sides[index],
            offsets,
            table,
            scales,
            np.log(aside / poses[0]),
            error,
            light,
            made_for,
        )
    return profiles


def _predict(unit: Unit, albedo: float, grids: Sequence[Array]) -> list[Array]:
    """[(watts, volts), sample] for each grid of samples. All are predicted in one batch."""
    samples = np.concatenate(grids, axis=1)
    modelled = np.empty((2, samples.shape[1]))
    for part in chunks(samples.shape[1], unit.elements.count * unit.cells.count):
        elevation, azimuth, dni, dhi, *angles = samples[:, part]
        pose = dict(zip(unit.axes, angles, strict=True))
        found = predict(unit, Sun(elevation, azimuth), Light(dni, dhi, albedo=albedo), pose)
        modelled[:, part] = found.power_w, found.voltage_v
    return np.split(np.maximum(modelled, 1e-9), np.cumsum([grid.shape[1] for grid in grids])[:-1], axis=1)


def _grid(unit: Unit, errors: Mapping[str, float], probe: Probe, light: ProbeLight) -> tuple[str, int, Array]:
    """A probe's axis and side, and the samples to predict [(sun, light, pose), sample]."""
    axis, geometry, sun = probed_axis(probe), Offsets(unit, probe), suns(probe)
    other, pose = "yaw" if axis == "tilt" else "tilt", geometry.true_pose(errors)
    side = int(np.copysign(1, geometry.from_sun(errors, pose)[axis][0][0])) if unit.casts_shade else 0
    offsets, aside = _CLIFF if side else _PEAK, ASIDE if holds_an_axis_flat(unit) else ASIDE[:0]
    # The offsets twice at the first pose, then each pose once, and then the other axis at the first pose.
    which = np.r_[np.zeros(2 * len(offsets)), np.arange(len(probe)), np.zeros(len(aside))].astype(np.intp)
    wanted = np.r_[offsets, offsets, np.full(len(probe) + len(aside), _UNSHADED)]
    pose = {name: angles[which] for name, angles in pose.items()}
    if len(aside):
        pose[other] = np.r_[np.zeros(len(which) - len(aside)), aside]
    now = Offsets(unit, [probe[each] for each in which]).of(errors, axis, side, pose)
    pose[axis] = pose[axis] - now + (side or 1) * wanted
    samples = np.vstack([np.array([sun.elevation, sun.azimuth, *light])[:, which], *pose.values()])
    samples[3, len(offsets) : 2 * len(offsets)] *= 1 + _MORE_DIFFUSE
    return axis, side, samples


class Tables:
    """Piecewise linear tables [quantity, knot], one for each probe, to be looked up together."""

    def __init__(self, knots: Sequence[Array], each_probe: Sequence[Array]) -> None:
        self._knots, tables = floats(knots), floats(each_probe)
        # A table is its first value plus a ramp from each knot, which is as steep as the slope changes there.
        slopes = np.diff(tables) / np.diff(self._knots)[:, None]
        self._ramps = np.diff(slopes, prepend=0, append=0).swapaxes(1, 2)
        self._first = tables[:, None, :, 0]

    def at(self, offsets: Array, width: Array) -> Array:
        """The tables' values [trial, profile, pose, quantity] at `offsets` [trial, profile, pose].

        Elements differ, so this is the mean over offsets that scatter by the standard deviation `width`
        [trial]. Their distribution is a triangle, which turns a ramp's corner into a cubic.
        """
        past, reach = offsets[..., None] - self._knots[:, None], np.sqrt(6) * width.reshape(-1, 1, 1, 1)
        near = np.maximum(reach - np.abs(past), 0)
        return floats(self._first + (np.maximum(past, 0) + near * near * near / (6 * reach**2)) @ self._ramps)
