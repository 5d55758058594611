"""The measurements that the estimator keeps, and the rules for thinning them out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, floats
from sunslat.tracking.calibration.estimate import Estimate

MAX_SAMPLES = 120
MAX_PROBES = 40
MAX_SIGHTINGS = 16
RECENT = 24
"""This many of the newest samples, about two hours of sun, are never thinned out."""
RECENT_PROBES = 8
"""This many of the newest probes are never thinned out."""
LIFETIME = 1500
"""A sample expires after this many newer ones, about two sunny weeks, since dirt and age change diodes."""


@dataclass(frozen=True, eq=False)
class Measurement:
    """The sun by the ephemeris, in degrees, and the mean readings over one dwell at one pose."""

    elevation: float
    azimuth: float
    pose: Mapping[str, float]
    """As the motors report it."""
    diodes: tuple[float, ...] = ()
    """W/m² on each photodiode; empty without them."""
    power_w: float = 0.0
    voltage_v: float = 0.0
    """0 if only the power is measured."""
    serial: int = 0
    """A sample's running number, from which its age follows."""
    runs: Mapping[str, float] = field(default_factory=dict)
    """The signed degrees that each axis had gone since it last reversed, where that is known."""

    @property
    def sun(self) -> Sun:
        return Sun(self.elevation, self.azimuth)


Probe = tuple[Measurement, ...]
"""Measurements at different poses in quick succession. The first is at the tracking pose."""


def probed_axis(probe: Probe) -> str:
    """The axis that a probe moved."""
    first, second = probe[0].pose, probe[1].pose
    return max(first.keys() & {"tilt", "yaw"}, key=lambda axis: abs(second[axis] - first[axis]))


def suns(looks: Sequence[Measurement]) -> Sun:
    """The measurements' suns, as arrays."""
    return Sun(floats([look.elevation for look in looks]), floats([look.azimuth for look in looks]))


def true_poses(looks: Sequence[Measurement], errors: Mapping[str, float]) -> dict[str, Array]:
    """Each axis' reported angles plus its zero error, as arrays over the measurements."""
    return {
        axis: floats([look.pose[axis] for look in looks]) + errors.get(f"{axis}_error", 0.0)
        for axis in looks[0].pose
    }


@dataclass(frozen=True, eq=False)
class FitResult:
    """The last fit, kept so that a restart neither repeats it nor changes it."""

    estimate: Estimate
    """The unknowns of the power fit."""
    optics: Mapping[str, float]
    """The values of the diode fit."""
    applied: bool
    """Whether tracking uses the estimated angles yet."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that a `Learner` needs to carry on after a restart."""

    prior_means: Mapping[str, float] = field(default_factory=dict)
    """The centres of those priors that an alignment, a bump, a slip or dirt has moved from their defaults."""
    samples: tuple[Measurement, ...] = ()
    """Measurements of the photodiodes in clear sun, oldest first."""
    probes: tuple[Probe, ...] = ()
    sightings: tuple[Measurement, ...] = ()
    """Poses in which the user saw the unit face the sun."""
    last_fit: FitResult | None = None

    def with_sample(self, look: Measurement) -> "Evidence":
        """A copy with one more sample, and without the expired ones.

        When full, it drops the older of the two whose suns are closest, so that the rest still span the sky.
        """
        serial = self.samples[-1].serial + 1 if self.samples else 0
        samples = [each for each in self.samples if serial - each.serial < LIFETIME]
        samples.append(replace(look, serial=serial))
        if len(samples) > MAX_SAMPLES:
            del samples[_most_redundant(suns(samples).vector, RECENT)]
        return replace(self, samples=tuple(samples))

    def with_probes(self, *probes: Probe) -> "Evidence":
        """A copy with these probes, thinned out as the samples are, so that the rest span the seasons."""
        kept = list(probes)
        while len(kept) > MAX_PROBES:
            is_yaw = [probed_axis(probe) == "yaw" for probe in kept]
            places = np.column_stack([suns([probe[0] for probe in kept]).vector, is_yaw])
            del kept[_most_redundant(places, RECENT_PROBES)]
        return replace(self, probes=tuple(kept))

    def rescaled(self, diode: int, factor: float, *, keep: int) -> "Evidence":
        """A copy with one diode's readings times `factor`, as if it had always had its new gain.

        The `keep` newest samples were taken with that gain, and stay as they are.
        """

        def scale(each: Measurement) -> Measurement:
            return replace(
                each, diodes=tuple(v * (factor if i == diode else 1) for i, v in enumerate(each.diodes))
            )

        return replace(
            self,
            samples=(*map(scale, self.samples[:-keep]), *self.samples[-keep:]),
            probes=tuple(tuple(map(scale, probe)) for probe in self.probes),
        )


def _most_redundant(places: Array, recent: int) -> int:
    """The older of the two closest of `places` [oldest first, coordinate], sparing the `recent` newest."""
    distances = ((places[:, None] - places) ** 2).sum(axis=-1)
    distances[np.tril_indices(len(places))] = np.inf
    return int(np.argmin(distances.min(axis=1)[:-recent]))
