"""Estimate the light from an input of irradiance, lux or cloud cover, for a unit without photodiodes."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sunslat.physics.frames import sun_in_frame
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import Site, Sun
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.sensing.cloud import CloudWatch
from sunslat.tracking.sensing.diodes import LightEstimate

SkyKind = Literal["irradiance", "lux", "cloud_cover"]

LUMENS_PER_WATT = 110.0
"""The luminous efficacy of daylight, to within about a tenth under any sky."""
SATURATED_LUX = 50_000.0
"""So many lux count as sun however high it stands, since common sensors read no further than 54,612."""
LOW_SUN = 5.0
"""Degrees. A lower sun adds too little to a level sensor for its absence to show."""
GRAZING = 0.2
"""The same for the cosine of the sun on a sensor in the unit's plane."""
CLEAREST = 0.8
"""The clearness index of a very clear sky. Any more light comes from the edges of clouds."""
ALBEDO = 0.2
REUSE_FOR = 30.0
"""Seconds for which the estimate for one value is reused."""
DARKEST = 0.002
"""A clearness index that no cloud gives: 150 lux under a sun 30° high."""
STUCK_AFTER = 3900.0
"""Seconds of daylight in which a sensor's value must change. A weather service's does so hourly."""
_SOLAR_CONSTANT = 1367.0
_LEAST_SINE = math.sin(math.radians(1))
"""Below this the sky's own glow, and not the sun's elevation, sets the light on the ground."""
_CLEARNESS = np.linspace(0, CLEAREST, 41)


@dataclass(frozen=True)
class SkyInput:
    """The input that says whether it is sunny: W/m², lux, or percent of the sky under cloud."""

    name: str
    kind: SkyKind
    in_plane: bool = False
    """Its sensor faces the way that the unit's frame does, and is not level."""


class SkySensorWatch:
    """Finds a light sensor that is covered, stuck or saturated. Each would pass for cloud in full sun."""

    def __init__(self, kind: SkyKind) -> None:
        self._kind = kind
        self._value, self._since = math.nan, math.inf
        self._highest, self._ceiling = 0.0, math.nan

    def fault(self, now: float, elevation: float, value: float) -> str | None:
        """Why this value says nothing of the sun."""
        if value != self._value or elevation <= LOW_SUN:
            self._value, self._since = value, now
        if value > self._highest:
            self._highest, self._ceiling = value, math.nan
        is_lux = self._kind == "lux"
        if self._kind == "cloud_cover" or elevation <= LOW_SUN or (is_lux and value >= SATURATED_LUX):
            return None
        watts = value / LUMENS_PER_WATT if is_lux else value
        if watts < DARKEST * _SOLAR_CONSTANT * math.sin(math.radians(elevation)):
            return "is too dark for any daylight; check the sensor, and `scale`"
        if now - self._since < STUCK_AFTER and value != self._ceiling:
            return None
        if value == self._highest:
            self._ceiling = value
        return f"is stuck or saturated at {value:g}"


class SkyWatch:
    """Turns the input's values into light, and tells a `CloudWatch` of it. In doubt, it says sun."""

    def __init__(self, site: Site, unit: Unit, source: SkyInput) -> None:
        self.source, self._site, self._unit = source, site, unit
        self._estimated_for: object = None
        self._light = LightEstimate(0.0, 0.0, 0.0)
        self._clear_dni, self._cosine = 0.0, 1.0

    def update(self, now: float, time: float, sun: Sun, value: float, cloud: CloudWatch) -> LightEstimate:
        """The light for the input's `value` at the Unix `time`. `now` is in elapsed seconds."""
        elevation = float(floats(sun.elevation))
        if (key := (value, time // REUSE_FOR)) != self._estimated_for:
            self._estimated_for, self._light = key, self._estimate(time, sun, max(value, 0.0))
        sees_beam = self._cosine > GRAZING if self.source.in_plane else elevation > LOW_SUN
        saturated = self.source.kind == "lux" and value >= SATURATED_LUX
        can_tell = sees_beam or self.source.kind == "cloud_cover"
        # Where it cannot tell, a spell of cloud may go on or end, but none begins.
        if elevation <= 0 or saturated or not (can_tell or cloud.passing):
            cloud.assume_sun(now)
        else:
            cloud.update(now, self._light)
        # The estimate is too rough to let a strategy count on a weak beam.
        cloud.peak = max(cloud.peak, self._clear_dni)
        return self._light

    def _estimate(self, time: float, sun: Sun, value: float) -> LightEstimate:
        clear, sine = clear_sky(self._site, time, sun), math.sin(math.radians(float(floats(sun.elevation))))
        self._clear_dni, self._cosine = float(floats(clear.dni)), float(sun_in_frame(self._unit, sun)[0])
        if self.source.kind == "cloud_cover":
            return _under_cover(min(value / 100, 1.0), float(floats(clear.ghi or 0.0)), sine)
        watts = value / LUMENS_PER_WATT if self.source.kind == "lux" else value
        if self.source.in_plane:
            return _from_plane(watts, sine, self._cosine, self._unit.slope)
        if sine <= 0:
            return LightEstimate(0.0, watts, 0.0)
        dni = float(disc(floats(watts / (_SOLAR_CONSTANT * max(sine, _LEAST_SINE))), sine))
        return LightEstimate(dni, max(watts - dni * sine, 0.0), 0.0)


def disc(clearness: Array, sine: float) -> Array:
    """DNI in W/m², by Maxwell's DISC model (1987), from the clearness index and the sine of the elevation."""
    kt = np.minimum(clearness, CLEAREST)
    zenith = math.degrees(math.acos(sine))
    mass = min(1 / (sine + 0.15 * (93.885 - zenith) ** -1.253), 12)  # The fit ends at an air mass of 12.
    a, b, c = (
        np.where(kt <= 0.6, np.polyval(cloudy, kt), np.polyval(bright, kt))
        for cloudy, bright in (
            ((-2.222, 2.286, -1.56, 0.512), (11.56, -27.49, 21.77, -5.743)),
            ((0.962, 0.37), (31.9, 66.05, -118.5, 41.4)),
            ((-2.048, 0.932, -0.28), (73.81, -222.0, 184.2, -47.01)),
        )
    )
    clear = np.polyval((1.4e-5, -0.000653, 0.0121, -0.122, 0.866), mass)
    return floats(_SOLAR_CONSTANT * np.clip(clear - a - b * np.exp(c * mass), 0, kt))


def _under_cover(cover: float, clear_ghi: float, sine: float) -> LightEstimate:
    """The mean light under this share of cloud (Kasten and Czeplak, 1980)."""
    ghi, diffuse = clear_ghi * (1 - 0.75 * cover**3.4), 0.3 + 0.7 * cover**2
    return LightEstimate(ghi * (1 - diffuse) / sine if sine > 0 else 0.0, ghi * diffuse, 0.0)


def _from_plane(watts: float, sine: float, cosine: float, slope: float) -> LightEstimate:
    """The sunniest sky that puts `watts` on the plane, by DISC and Hay and Davies' transposition.

    Under a slanting sun, a clear sky and a bright overcast can put the same light there.
    """
    sky = (1 + math.cos(math.radians(slope))) / 2
    ground = ALBEDO * (1 - sky)
    if sine <= 0 or cosine <= 0:
        return LightEstimate(0.0, watts / (sky + ground), 0.0)
    ghi, dni = _CLEARNESS * _SOLAR_CONSTANT * max(sine, _LEAST_SINE), disc(_CLEARNESS, sine)
    dhi, around_sun = ghi - dni * sine, dni / _SOLAR_CONSTANT
    from_sky = around_sun * cosine / max(sine, _LEAST_SINE) + (1 - around_sun) * sky
    on_plane = dni * cosine + dhi * from_sky + ghi * ground
    rising = on_plane <= np.minimum.accumulate(on_plane[::-1])[::-1]
    beam, diffuse = (float(np.interp(watts, on_plane[rising], each[rising])) for each in (dni, dhi))
    return LightEstimate(beam, diffuse, 0.0)
