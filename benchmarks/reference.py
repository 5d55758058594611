"""The best that a rig could have done on a day: the most glare-free energy near its strategy's pose."""

from dataclasses import dataclass, replace

import numpy as np

from sunslat.config.root import Config
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.horizon import above_skyline
from sunslat.physics.light import Light
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import Sun, sun_position
from sunslat.physics.unit import Array, AxisRange, Index, Mask, chunks, floats
from sunslat.simulation.rig import VirtualRig
from sunslat.simulation.truth import output
from sunslat.tracking.strategies.aiming import Scene, aim
from sunslat.weather.series import Weather

NEAR = 10.0
"""Degrees of tilt on either side of the strategy's pose that are searched."""
SEARCH_STEPS = (2.5, 1.25, 0.6, 0.3, 0.15)
"""Degrees between the first trials, and then from the best so far to the next two."""
SEARCH_EVERY = 6
"""The most minutes between searches. Those between take the last one's offset from the strategy's pose."""
BEAM = 50.0
"""W/m² of DNI that count as sun."""
LASTING_CLOUD = 20
"""Minutes without sun, after which the unit need not track."""


@dataclass(frozen=True)
class Reference:
    """Arrays by the minute of daylight."""

    minute: Index
    """Of Unix time. The values are those of its middle."""
    tracks: Mask
    """Whether there is a sun to track. Otherwise the pose is the one for daylight, the sky or the night."""
    pose: dict[str, Array]
    """True angles."""
    watts: Array
    avoidable: Mask
    """Whether some pose near the strategy's keeps the glare limit."""

    @property
    def energy_wh(self) -> float:
        return float(self.watts.sum() / 60)

    def avoidable_glare(self, glare: dict[int, float]) -> float:
        """Minutes, of a replay's `glare` by the minute."""
        return sum(glare.get(minute, 0.0) for minute in self.minute[self.avoidable].tolist())


def reference(config: Config, rig: VirtualRig, weather: Weather, *, restless: bool = False) -> Reference:
    """The reference for the config's only unit, which must tilt, on a day of one-minute weather.

    In a passing cloud it stands where it is best for the sun that will come back, as the strategy asks. A
    `restless` one turns for the diffuse light instead, which takes two long moves for every cloud.
    """
    (table,), install = config.units.values(), rig.install
    policy, times = table.build_policy(), weather.time[:-1] + 30
    times = times[floats(weather.light_at(times).dhi) + floats(weather.light_at(times).dni) > 0]
    sun, light = sun_position(install.site, times), weather.light_at(times)
    dni, dhi, air = floats(light.dni), floats(light.dhi), floats(light.temp_air) + 0 * times

    def evaluate(rows: Index, pose: dict[str, Array], dni: Array, dhi: Array) -> tuple[Array, Array]:
        watts, leaked = np.empty((2, len(rows)))
        for part in chunks(len(rows), 1, budget=200):
            at = rows[part]
            sky = Light(dni[at], dhi[at], temp_air=air[at], albedo=install.albedo)
            found, leaked[part] = output(install, times[at], sky, {axis: pose[axis][part] for axis in pose})
            watts[part] = found.power_w
        return watts, leaked

    def true(pose: dict[str, float]) -> dict[str, float]:
        return {axis: motor.true_angle_at(pose[axis]) for axis, motor in rig.motors.items()}

    ends = [
        true({axis: getattr(each, end) for axis, each in install.unit.axes.items()}) for end in ("min", "max")
    ]
    unit = replace(install.unit, axes={axis: AxisRange(ends[0][axis], ends[1][axis]) for axis in rig.motors})
    policy = replace(policy, rest=true(policy.rest), daylight=true(policy.rest | policy.daylight))
    planned = Light(np.maximum(dni, clear_sky(install.site, times, sun).dni), dhi)
    pose = aim(unit, policy, Scene(install.site, times, sun, planned)).pose

    tracks = floats(sun.elevation) > 0
    if unit.has_wall:
        tracks &= (sun_in_frame(unit, sun)[:, 0] > 0) & above_skyline(unit, sun)
    sun_seen = np.maximum.accumulate(np.where(dni > BEAM, times, -np.inf))
    overcast = tracks & (times - sun_seen > 60 * LASTING_CLOUD)
    overhead = Scene(install.site, times, Sun(89.9, sun.azimuth), planned)
    idle = policy.daylight if unit.has_wall else aim(unit, policy, overhead).pose
    pose = {axis: np.where(overcast, idle[axis], pose[axis]) for axis in pose}
    tracks &= ~overcast

    limit, rows, tilt = table.glare_limit, np.flatnonzero(tracks), unit.axes["tilt"]
    clear = clear_sky(install.site, times, sun)
    passing = (dni < floats(clear.dni) / 2) & (not restless)
    searched_for = np.where(passing, clear.dni, dni), np.where(passing, clear.dhi, dhi)
    searched = _worth_a_search(rows, searched_for[0])
    nodes = rows[searched]

    def merit(offsets: Array) -> Array:
        """[node, trial]: the watts; or, where the limit is not kept, less than nothing by the leak."""
        at = nodes.repeat(offsets.shape[1])
        tried = {axis: angles[at] for axis, angles in pose.items()}
        tried["tilt"] = tilt.clamp(tried["tilt"] + offsets.ravel())
        watts, leaked = evaluate(at, tried, *searched_for)
        return np.where(leaked <= limit, watts, -leaked).reshape(offsets.shape)

    offsets = np.tile(np.arange(-NEAR, NEAR + 0.1, SEARCH_STEPS[0]), (len(nodes), 1))
    merits = merit(offsets)
    for step in SEARCH_STEPS[1:]:
        best = np.take_along_axis(offsets, merits.argmax(axis=1)[:, None], axis=1)
        trials = np.clip(best + np.array([-step, step]), -NEAR, NEAR)
        offsets, merits = np.hstack([offsets, trials]), np.hstack([merits, merit(trials)])
    node = searched.cumsum() - 1
    pose["tilt"][rows] = tilt.clamp(pose["tilt"][rows] + offsets[node, merits.argmax(axis=1)[node]])
    avoidable = np.ones(len(times), np.bool_)
    avoidable[rows] = merits.max(axis=1)[node] >= 0
    watts = evaluate(np.arange(len(times)), pose, dni, dhi)[0]
    return Reference((times // 60).astype(np.intp), tracks, pose, watts, avoidable)


def _worth_a_search(rows: Index, dni: Array) -> Mask:
    """For each of these minutes, whether the last search is too old, or was for another beam."""
    chosen, last = np.zeros(len(rows), np.bool_), None
    for index, row in enumerate(rows.tolist()):
        if last is None or row - last >= SEARCH_EVERY or abs(dni[row] - dni[last]) > 10 + 0.05 * dni[last]:
            chosen[index], last = True, row
    return chosen
