"""What the estimator has seen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, floats
from sunslat.tracking.calibration.belief import Belief

MAX_SAMPLES = 120
MAX_PROBES = 40
MAX_SIGHTINGS = 16
RECENT = 24
"""The newest samples, which are never thinned out."""
LIFETIME = 1500
"""Newer samples after which one is dropped, since dirt and age change the diodes: about two sunny weeks."""


@dataclass(frozen=True, eq=False)
class Look:
    """The sun by the ephemeris, and the mean readings of a short while at one pose."""

    elevation: float
    azimuth: float
    pose: Mapping[str, float]
    """As the motors report it."""
    diodes: tuple[float, ...] = ()
    power_w: float = 0.0
    voltage_v: float = 0.0
    serial: int = 0

    @property
    def sun(self) -> Sun:
        return Sun(self.elevation, self.azimuth)


Probe = tuple[Look, ...]
"""Looks at different poses in quick succession. The first is at the tracking pose."""


def suns(looks: Sequence[Look]) -> Sun:
    return Sun(floats([look.elevation for look in looks]), floats([look.azimuth for look in looks]))


def true_poses(looks: Sequence[Look], errors: Mapping[str, float]) -> dict[str, Array]:
    return {
        axis: floats([look.pose[axis] for look in looks]) + errors.get(f"{axis}_error", 0.0)
        for axis in looks[0].pose
    }


@dataclass(frozen=True, eq=False)
class Conclusion:
    """The last fit, kept so that a restart neither repeats it nor changes it."""

    belief: Belief
    optics: Mapping[str, float]
    applied: bool


@dataclass(frozen=True, eq=False)
class Evidence:
    anchor: Mapping[str, float] = field(default_factory=dict)
    """Where the fit's prior is centred, if an alignment or a bump has moved it from the config."""
    samples: tuple[Look, ...] = ()
    """Of the photodiodes in clear sun, oldest first."""
    probes: tuple[Probe, ...] = ()
    sightings: tuple[Look, ...] = ()
    """Poses in which the user saw the unit face the sun."""
    conclusion: Conclusion | None = None

    def with_sample(self, look: Look) -> "Evidence":
        """When full, drop the older of the two most alike, so that the samples keep spanning the sky."""
        serial = self.samples[-1].serial + 1 if self.samples else 0
        samples = [each for each in self.samples if serial - each.serial < LIFETIME]
        samples.append(replace(look, serial=serial))
        if len(samples) > MAX_SAMPLES:
            directions = suns(samples).vector
            likeness = np.triu(directions @ directions.T, k=1).max(axis=1)
            del samples[int(np.argmax(likeness[:-RECENT]))]
        return replace(self, samples=tuple(samples))

    def rescaled(self, diode: int, factor: float, *, keep: int) -> "Evidence":
        """As if one diode had always had its new gain. The `keep` newest samples have it already."""

        def scale(look: Look) -> Look:
            return replace(
                look, diodes=tuple(v * (factor if i == diode else 1) for i, v in enumerate(look.diodes))
            )

        return replace(
            self,
            samples=(*map(scale, self.samples[:-keep]), *self.samples[-keep:]),
            probes=tuple(tuple(map(scale, probe)) for probe in self.probes),
        )
