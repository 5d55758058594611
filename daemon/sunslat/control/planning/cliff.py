"""Hold rows of elements at the cliff without a clock: where the `Guesses` expect most power without glare.

Glare costs more than shade, so the less the guesses agree, the further the unit goes toward the shading side.
There the power soon tells them apart. A gentle cliff, as under a low sun, takes a probe to either side too.
"""

import math
from collections.abc import Mapping

import numpy as np

from sunslat.control.advice import Senses
from sunslat.control.decide import Wish
from sunslat.control.planning.guesses import GAIN, ZERO, Guesses
from sunslat.control.planning.rows import RowModel, has_rows
from sunslat.control.planning.sun_guesses import SUN
from sunslat.physics.frames import mount
from sunslat.physics.light import Light
from sunslat.physics.model import unshaded_volts_and_leak
from sunslat.physics.sun import Site
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.correction import Correction, sun_toward
from sunslat.tracking.policy import Policy
from sunslat.tracking.sensing.diodes import Calibration
from sunslat.tracking.sensing.dwell import DwellMean
from sunslat.tracking.sensing.performance import ABOVE_PEAK, rated_amperes
from sunslat.tracking.strategies import strategy_of
from sunslat.tracking.strategies.aiming import Scene, aim

GLARE_COST = 0.55
"""A glaring pose is as bad as one that loses this share of the power."""
SHORT_COST = 0.005
"""The same for each degree short of the cliff. A closed blind yields as much, but is not what was asked."""
MOVE_COST = 0.017
"""The share of the power that a move must gain, for each degree of the policy's deadband."""
LOOK_AHEAD = 240.0
"""Seconds for which a new pose should do."""
PROBE_EVERY = 900.0
"""The least seconds between probes."""
VAGUE = 2.0
"""Degrees of standard deviation in the cliff's angle that call for a probe."""
REGRET = 0.08
"""So does this share of the power, if it is expected to be lost for want of knowing the cliff."""
AIM_EVERY = 600.0
"""The most seconds between two calls of the strategy and the full model, which are slow."""
AT_CLIFF = 3.0
"""Degrees from a cliff within which the strategy's pose counts as lying at it."""
FURTHEST = 145.0
"""Degrees. Cells that turn further face the room, and give too little power to tell where the cliff is."""
REPEAT_AFTER = 170.0
"""Seconds after which the filter takes in a dwell even if nothing has changed."""
MOVED = 0.3
"""Degrees. Less is an encoder's flicker."""
CURTAILED = 1.13
"""Shade does not raise the voltage above this multiple of the peak's, but a load that wants less does."""
LEAST_BEAM = 85.0
"""W/m² of DNI. A blue sky's bright horizon looks like nearly as much, and less could hardly glare."""
FLAT = 0.03
"""A power that changes by less than this share counts as unchanged."""


def has_cliff(unit: Unit, policy: Policy) -> bool:
    """Whether the strategy may want this unit at a cliff that the search can find."""
    strategy = strategy_of(policy)
    return (strategy.avoids_shade or strategy.maximises_power) and has_rows(unit)


class CliffSearch:
    """Plans for a unit that `has_cliff`, from one spell of daylight's readings.

    It keeps the `correction` that it began with, since its guesses are errors on top of that one.
    """

    def __init__(self, site: Site, correction: Correction, pose: Mapping[str, float]) -> None:
        self.correction, self._site, self._unit = correction, site, correction.unit
        self._rows = RowModel(self._unit)
        self.guesses = Guesses(site, self._unit, self._rows, correction.true(pose)[self._rows.axis])
        self._clear_dni = 0.0
        """The highest recent DNI: the beam to expect when a cloud has passed."""
        self._aimed_at, self._aimed_for, self._aimed_sun = -math.inf, Policy(), np.zeros(3)
        self._peak_volts, self._end_leak = math.inf, 0.0
        self._last_watts, self._last_angle = 0.0, math.nan
        self._probed_at, self._probe_way = -math.inf, 1
        self._load = math.inf
        """The most watts that the charger takes, while it is clearly curtailed."""
        self._last_dwell: DwellMean | None = None

    @property
    def has_beam(self) -> bool:
        """Whether the guesses show a real sun. Sunlit ground passes for one that is below the horizon."""
        return bool(self.guesses.dni > LEAST_BEAM and mount(self._unit)[2] @ self.guesses.to_sun > 0)

    def follow(self, pose: Mapping[str, float]) -> None:
        """Take note of where the motors are. Call this every round."""
        self.guesses.turn_to(self.correction.true(pose)[self._rows.axis])

    def is_news(self, mean: DwellMean, policy: Policy) -> bool:
        """Whether a dwell is worth the filter's time. One that repeats the last tells it little."""
        last = self._last_dwell
        return (
            last is None
            or policy != self._aimed_for
            or mean.time - self.guesses.time > REPEAT_AFTER
            or abs(self.guesses.angle - self._last_angle) > MOVED
            or not math.isclose(mean.power_w, last.power_w, rel_tol=FLAT)
            or not math.isclose(sum(mean.diodes), sum(last.diodes), rel_tol=FLAT)
        )

    def observe(
        self,
        time: float,
        readings: tuple[float, ...],
        normals: Array,
        calibration: Calibration,
        mean: DwellMean | None,
    ) -> None:
        """Take in the diodes' readings in the sun, and the power of a dwell that has just ended."""
        fading = math.exp((self.guesses.time - time) / 3600)
        self._load = math.inf
        pv, lift = mean.pv if mean else None, self._unit.axes.get("lift")
        # A current that jumps under a steady sky says nothing of the angle.
        if (
            mean
            and pv
            and (mean.pv_steady or not mean.steady)
            and pv.current_a > 0.002 * rated_amperes(self._unit)
        ):
            watts = None if lift and mean.pose["lift"] > lift.min + 1 else mean.power_w
            volts = pv.voltage_v if mean.has_voltage else 0.0
            limited = self._may_be_curtailed(mean.power_w, volts, unseen=mean.hides_curtailment)
            if volts > CURTAILED * self._peak_volts:
                self._load = mean.power_w
            self.guesses.set_power(watts, at_least=limited)
        else:
            self.guesses.set_power(None)
        self.guesses.observe(time, readings, normals, calibration)
        self._clear_dni = max(self.guesses.dni, self._clear_dni * fading)
        self._last_dwell, self._last_angle = mean, self.guesses.angle

    def wish(self, senses: Senses) -> Wish:
        guesses, axis, policy = self.guesses, self._rows.axis, self.correction.policy(senses.policy)
        present = self.correction.true(senses.commanded)
        stale = guesses.time - self._aimed_at > AIM_EVERY or senses.policy != self._aimed_for
        if stale or guesses.to_sun @ self._aimed_sun < math.cos(math.radians(3)):
            self._aimed_at, self._aimed_for, self._aimed_sun = guesses.time, senses.policy, guesses.to_sun
            self._aim(policy, present, senses.cell_temp)
        pose, urgent = dict(self._pose), False
        if self._root:
            pose[axis], urgent = self._best_angle(policy, senses.policy.deadband)
        elif not self._exact:
            pose[axis] -= float(guesses.values[ZERO].mean())
            if abs(pose[axis] - guesses.angle) <= policy.deadband:
                pose[axis] = guesses.angle
        target = self.correction.reported(pose)
        if pose[axis] == guesses.angle and senses.pose and senses.mode == "auto":
            target[axis] = senses.commanded.get(axis, target[axis])
        return Wish(target, f"{self._reason}, by the photodiodes and the power", urgent)

    def _may_be_curtailed(self, watts: float, volts: float, *, unseen: bool = False) -> bool:
        """Whether the load may take less than it could. With `unseen`, no voltage would show that.

        A shaded stripe raises the voltage too, but then the power follows a move, or else changes slowly.
        """
        change = abs(watts - self._last_watts) / max(watts, self._last_watts, 1e-9)
        moved = abs(self.guesses.angle - self._last_angle) > MOVED
        if change > FLAT:
            self._last_watts = watts
        if volts > CURTAILED * self._peak_volts:
            return True
        suspect = unseen or volts > ABOVE_PEAK * self._peak_volts
        return suspect and not (change > FLAT and (moved or change < 3 * FLAT))

    def _aim(self, policy: Policy, present: Mapping[str, float], cell_temp: float | None) -> None:
        """Ask the strategy for its pose, and find which cliff that lies at, or how far past it."""
        unit, rows, to_sun = self._unit, self._rows, self.guesses.to_sun
        sun = sun_toward(mount(unit) @ to_sun)
        light = Light(self._clear_dni, self.guesses.dhi, cell_temp=cell_temp)
        aimed = aim(unit, policy, Scene(self._site, math.nan, sun, light), present or None)
        self._pose = {name: float(angle) for name, angle in aimed.pose.items()}
        self._reason, self._exact = str(aimed.reason), bool(aimed.exact)
        profile, limits = rows.profile(to_sun), unit.axes[rows.axis]
        self._root, self._beyond = 0, 0.0
        for root in (1, -1) if rows.casts_shade(float(profile)) else ():
            side = root if profile >= 0 else -root
            cliff = float(limits.clamp(np.degrees(rows.cliff(profile, root))))
            beyond = side * (self._pose[rows.axis] - cliff)
            if abs(beyond) < AT_CLIFF or (root > 0 and beyond > 0 and not self._exact):
                self._root, self._beyond = root, beyond if beyond >= AT_CLIFF else 0.0
                volts, self._end_leak = unshaded_volts_and_leak(
                    unit, sun, light, {**self._pose, rows.axis: cliff}
                )
                self._peak_volts = volts or math.inf
                return

    def _best_angle(self, policy: Policy, deadband: float) -> tuple[float, bool]:
        """The present angle, unless a move is worth making; and whether that move cuts glare."""
        guesses, rows = self.guesses, self._rows
        values = guesses.sample(75, LOOK_AHEAD)
        profile = rows.profile(values[SUN])
        side = np.where(profile < 0, -self._root, self._root)
        wanted = np.degrees(rows.cliff(profile, self._root)) + side * self._beyond
        low, high = np.sort(wanted - values[ZERO])[[12, -13]]  # One standard deviation to each side.
        sigma, limits = (high - low) / 2, self._unit.axes[rows.axis]
        reach = 4 + self._beyond / 2 + (0 if self._load == math.inf else sigma)
        # In true angles: a limit on the motor's could keep a wrong guess at the zero from being refuted.
        zero = values[ZERO].mean()
        tried = np.clip(np.linspace(low - reach, high + reach, 24) + zero, -FURTHEST, FURTHEST) - zero
        angles = np.append(guesses.angle, limits.clamp(tried))
        true = guesses.true_angles(values, angles[:, None])

        glare = self._glare(policy, values, true)
        merits = self._worth(values, true, side * (wanted - true)) - GLARE_COST * glare
        merit, glare = merits.mean(axis=1), glare.mean(axis=1)
        regret = merits.max(axis=0).mean() - merit.max()
        merit[0] += (
            MOVE_COST * deadband if tried[0] - reach < angles[0] < tried[-1] + 2 * reach else -math.inf
        )
        if merit.argmax() == 0 and (sigma > VAGUE or regret > REGRET) and self._may_probe():
            self._probed_at, self._probe_way = guesses.time, -self._probe_way
            aside = self._probe_way * (true - true[0]).mean(axis=1) > min(max(sigma, 1), 6)
            if (aside := aside & (glare < 0.6)).any():
                merit[~aside] = -math.inf
        best = int(merit.argmax())
        return float(angles[best]), bool(glare[0] - glare[best] > 0.5)

    def _worth(self, values: Array, true: Array, short: Array) -> Array:
        """[angle, guess]: the share of the best power, less the cost of being `short` of the wanted angle."""
        if self._beyond:
            return floats(-2 * SHORT_COST * np.abs(short))  # The strategy gives up power here for the view.
        watts = self.guesses.watts(values, self._clear_dni, self.guesses.dhi, true)
        watts = np.minimum(watts, 1.2 * self._load / np.exp(values[GAIN]))
        # Under a grazing sun, a move gains next to nothing.
        most = np.maximum(watts.max(axis=0), 150 * self._rows.watts_per_irradiance)
        return floats(watts / most - SHORT_COST * np.maximum(short, 0))

    def _glare(self, policy: Policy, values: Array, true: Array) -> Array:
        """[angle, guess]: 0 well within the glare limit, and 1 well beyond it."""
        if policy.glare_limit is None or not self._unit.has_wall:
            return np.zeros_like(true)
        # What leaks at the cliff comes past the elements' ends; closing further does not stop it.
        room = max(policy.glare_limit - self._end_leak, 3)
        if self._beyond:
            room *= 0.6  # Away from the cliff, the power says little about the angle.
        leaked = self._clear_dni * self._rows.leak(values[SUN], np.radians(true))
        return floats(np.clip(2 * leaked / room - 1.5, 0, 1))

    def _may_probe(self) -> bool:
        """Whether a probe is due, and the power could answer it."""
        guesses, last = self.guesses, self._last_dwell
        due = guesses.time - self._probed_at > PROBE_EVERY and self._load == math.inf
        return bool(due and last and last.pv and guesses.dni > guesses.dhi)
