"""`whole-room` on a running unit, and the room's estimated loads under any strategy."""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from sunslat.control.advice import Advice, RoomReport, Senses
from sunslat.control.decide import Wish
from sunslat.control.instant import Instant
from sunslat.control.planning.ephemeris import within_steps
from sunslat.control.planning.sunny import FIRST_VALUE
from sunslat.physics.light import Light
from sunslat.physics.room.model import RoomModel
from sunslat.physics.room.thermal import usual_outdoors
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import Site, Sun, solar_days
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.whole_room.needs import Conditions, Needs, RoomState
from sunslat.tracking.strategies.whole_room.options import (
    GLARES,
    LACKS_VIEW,
    USUAL,
    Options,
    Share,
    as_columns,
    evaluate,
    flows_of,
    lift_stops,
    poses_to_try,
)
from sunslat.tracking.strategies.whole_room.reasons import explain
from sunslat.tracking.strategies.whole_room.steering import FIRST_WAIT, Steering

PLAN_EVERY = 120.0
"""Seconds between plans. More sun, or a change in the room's use, brings one at once."""
READY_BEFORE = 120.0
"""Seconds before the schedule's hours by which the limits already hold."""
LIGHT_SMOOTHING = 600.0
"""The time constant of the light that energy is reckoned in, so that the slats do not turn for each cloud."""
GLARE_ROOM = 0.8
"""The share of the glare limit that a new angle may use, so that the sun does not at once drive it on."""
BEAM_ALLOWANCE = 1.3
"""A factor on the measured DNI, for glare. Photodiodes read a low sun straight ahead about a quarter low."""
TURN_EVERY = 900.0
"""Seconds after a turn in which the slats turn again only to keep a limit."""
OVERCAST = 0.3
"""The share of a clear sky's light that comes through full cloud."""


class RecentLight:
    """The mean light of the last minutes, and the strongest beam, which may come back at any moment."""

    def __init__(self) -> None:
        self.mean: Light | None = None
        self.dni = 0.0
        self._at = -math.inf
        self._peaks: deque[tuple[float, float]] = deque()
        """Each DNI that no later one has reached, with its time."""

    @property
    def peak(self) -> float:
        return self._peaks[0][1] if self._peaks else 0.0

    def add(self, now: float, light: Light | None) -> None:
        """A round without a reading changes nothing, until that has lasted for a plan."""
        if light is None:
            self.mean = self.mean if now - self._at < PLAN_EVERY else None
            return
        self.dni, mean = float(floats(light.dni)), self.mean or light
        weight, self._at = 1 - math.exp((self._at - now) / LIGHT_SMOOTHING), now
        pairs = (mean.dni, light.dni), (mean.dhi, light.dhi)
        self.mean = Light(*((1 - weight) * floats(old) + weight * floats(new) for old, new in pairs))
        while self._peaks and self._peaks[-1][1] <= self.dni:
            self._peaks.pop()
        self._peaks.append((now, self.dni))
        while now - self._peaks[0][0] > FIRST_WAIT:
            self._peaks.popleft()


class RoomPlanner:
    """It belongs to the thread that observes. The room's other windows only read its `share`."""

    def __init__(self, site: Site, unit: Unit, room: RoomModel, *, on_slats: bool = False) -> None:
        """`on_slats`: the photodiodes ride on a slat, so that a raised blind could not see the sun return."""
        self.share = Share(area=unit.frame.width * unit.frame.height)
        self.report: RoomReport | None = None
        self._site, self._unit, self._room, self._on_slats = site, unit, room, on_slats
        self._light, self._steering = RecentLight(), Steering(unit)
        self._state: RoomState | None = None
        self._planned_at, self._planned_dni = -math.inf, 0.0
        self._planned_for: object = None
        self._wish: Wish | None = None
        self._chosen: int | None = None
        self._saving_wh = 0.0
        self._started, self._turned_at, self._was_occupied = math.inf, -math.inf, False

    def _conditions(self, now: Instant, known: Mapping[str, float]) -> Conditions:
        """`known` has the inputs that have a value, by what they measure. The rest is assumed."""
        schedule, zone = self._room.occupied, self._site.timezone
        in_use = not now.trusted or any(
            schedule.covers(now.wall + ahead, zone) for ahead in (0, READY_BEFORE)
        )
        heating, cooling = (bool(known[kind]) if kind in known else None for kind in ("heating", "cooling"))
        return Conditions(
            occupied=bool(known.get("occupancy", in_use)),
            outdoors=known.get("outdoor_temperature", usual_outdoors(self._room, self._site, now.wall)),
            temperature=known.get("temperature"),
            heating=heating,
            cooling=cooling,
        )

    def wish(
        self,
        now: Instant,
        senses: Senses,
        advice: Advice,
        measured: Mapping[str, float],
        others: list[Share],
        *,
        steers: bool,
    ) -> Wish | None:
        """What takes the place of the wish in `advice`, if anything. Unless it `steers`, it only reports."""
        sun, usual = advice.sun, advice.wish.target
        if sun is None or usual is None or not usual.keys() >= self._unit.axes.keys():
            self.report = self._wish = self._chosen = None
            return None
        conditions = self._conditions(now, measured)
        steers = steers and bool(usual) and (bool(floats(sun.elevation) > 0) or conditions.occupied)
        self._started = min(self._started, now.elapsed)
        if steers and senses.resumed and advice.light is None and now.elapsed - self._started < FIRST_VALUE:
            # To assume a clear sky now would bring a raised blind down at each restart.
            self._steering.observe(senses.commanded)
            if self._steering.raised:
                return Wish(senses.commanded, "Raised, and waiting for a reading of the light")
        is_blind = self._on_slats and self._steering.raised
        self._light.add(now.elapsed, None if is_blind else advice.light)
        follows = steers and self._chosen == USUAL
        situation = (steers, senses.policy, conditions.occupied, conditions.heating, conditions.cooling)
        brighter = steers and conditions.occupied and self._light.dni > self._planned_dni
        if (situation, follows and usual) != self._planned_for or brighter or self._is_due(now):
            self._plan(now, senses, advice, conditions, others, steers=steers)
            self._planned_for = situation, steers and self._chosen == USUAL and usual
        return self._wish

    def _take_share(self, skies: list[Options], option: int) -> None:
        self.share = Share(*np.mean([sky.share(option, self.share.area) for sky in skies], axis=0).tolist())

    def _is_due(self, now: Instant) -> bool:
        return now.elapsed - self._planned_at >= PLAN_EVERY

    def _plan(
        self,
        now: Instant,
        senses: Senses,
        advice: Advice,
        conditions: Conditions,
        others: list[Share],
        *,
        steers: bool,
    ) -> None:
        room, other_lux = self._room, sum(each.desk_lux for each in others)
        seconds = 0.0 if self._state is None else min(now.elapsed - self._planned_at, 10 * PLAN_EVERY)
        if self._state is None:
            self._state = RoomState(room, sum(each.area for each in (self.share, *others)), conditions)
        self._planned_at, needs = now.elapsed, self._state.needs(conditions)
        skies = self._options(now, senses, advice, steers=steers)

        # The last option is the pose as it is, whoever has asked for it.
        self._take_share(skies, -1)
        saving = float(np.mean([sky.saving(-1, room, needs, others) for sky in skies])) if steers else 0.0
        self._saving_wh += saving * seconds / 3600
        flows = flows_of(room, [self.share, *others], conditions.occupied)
        self._state.advance(max(seconds, 1.0), conditions, flows)
        saved = (saving, self._saving_wh) if strategy_of(senses.policy).improves_on else (None, None)
        self.report = RoomReport(conditions.occupied, self._state.heat.air, *self._state.loads, *saved)

        if not steers or self._chosen is None:
            self._steering.observe(senses.commanded)
        if steers:
            self._steer(now, senses, advice, skies, needs, other_lux, seconds)
        else:
            self._wish = self._chosen = None

    def _steer(
        self,
        now: Instant,
        senses: Senses,
        advice: Advice,
        skies: list[Options],
        needs: Needs,
        other_lux: float,
        seconds: float,
    ) -> None:
        scores = np.mean([sky.scores(self._room, needs, other_lux) for sky in skies], axis=0)
        glares, held = bool(scores[-1] >= GLARES), len(scores) - 2
        # While it follows the usual strategy, that one's deadband says when to move.
        kept = USUAL if self._chosen == USUAL else held
        scores[held if kept == USUAL else -1 :] = np.inf
        offered, lifts = scores.copy(), skies[0].lifts
        is_settled = now.elapsed - self._turned_at < TURN_EVERY and needs.occupied == self._was_occupied
        if is_settled and scores[kept] < LACKS_VIEW and lifts[kept] == lifts[held]:
            offered[(lifts == lifts[held]) & (np.arange(len(scores)) != kept)] = np.inf
        day = math.floor(solar_days(self._site, now.wall))
        chosen = self._steering.choose(offered, lifts, seconds, day, held)
        if chosen != kept and self._chosen is not None:
            self._turned_at = now.elapsed
        self._chosen, self._was_occupied = chosen, needs.occupied
        # The other windows must know at once, or all would make the same move.
        self._take_share(skies, chosen)
        assert advice.wish.target
        stays = chosen == held or self._steering.raised
        target = {name: float(angles[chosen]) for name, angles in skies[0].pose.items()}
        target = _correction(advice, self._unit).reported(target)
        angles = senses.commanded if stays else advice.wish.target if chosen == USUAL else {}
        target |= {name: angle for name, angle in angles.items() if name != "lift"}
        reason = explain(skies[-1], scores, chosen, self._room, needs, other_lux, advice.wish.reason)
        wish = Wish(target, reason, urgent=glares or (chosen == USUAL and advice.wish.urgent))
        self._wish = within_steps(wish, self._unit, senses)

    def _options(self, now: Instant, senses: Senses, advice: Advice, *, steers: bool) -> list[Options]:
        """The options under each possible sky. The last two are the present slats, and the present pose."""
        assert advice.sun and advice.wish.target is not None
        correction, policy = _correction(advice, self._unit), senses.policy
        unit, usual = correction.unit, correction.true(advice.wish.target) or {"tilt": 0.0}
        present = usual | correction.true(senses.commanded, senses.runs)
        light, beam, peak = self._skies(now, advice.sun)
        self._planned_dni = max(1.05 * self._light.dni, self._light.dni + 5)
        sun, light = as_columns(advice.sun, light)
        poses = {name: np.full((1, 2), angle) for name, angle in usual.items()}
        if steers:
            errors = {name: present[name] - at for name, at in senses.commanded.items()}
            poses = poses_to_try(
                unit,
                policy,
                sun,
                Light(peak / GLARE_ROOM, 0.0),
                usual,
                motors=senses.commanded,
                errors=errors,
            )
        poses = {
            name: np.c_[angles, lift_stops(unit)[0] if name == "lift" else present[name], present[name]]
            for name, angles in poses.items()
        }
        # Slats keep out a sun that may return. A raised blind goes by the sun as it is, and `Steering` waits.
        count, skies = next(iter(poses.values())).shape[1], np.size(light.dni)
        dni = np.full(count, peak / GLARE_ROOM)
        dni[[USUAL, -2, -1]] = peak
        if "lift" in poses:
            dni[poses["lift"][0] > lift_stops(unit)[0]] = beam
        poses = {name: np.repeat(angles, skies, axis=0) for name, angles in poses.items()}
        found = evaluate(unit, policy, self._room, sun, light, poses, glaring=Light(dni, 0.0))
        return [found.at(sky) for sky in range(skies)]

    def _skies(self, now: Instant, sun: Sun) -> tuple[Light, float, float]:
        """The light for energy, the DNI and its peak. Unmeasured, the sky may be clear or overcast."""
        clear = clear_sky(self._site, now.wall, sun)
        dni, dhi = float(floats(clear.dni)), float(floats(clear.dhi))
        if self._light.mean:
            return (
                self._light.mean,
                dni if self._on_slats else BEAM_ALLOWANCE * self._light.dni,
                BEAM_ALLOWANCE * self._light.peak,
            )
        overcast = OVERCAST * (dhi + dni * max(math.sin(math.radians(float(floats(sun.elevation)))), 0))
        return Light([dni, 0.0], [dhi, overcast]), dni, dni


def _correction(advice: Advice, unit: Unit) -> Correction:
    return advice.correction or Correction(unit, {})
