"""Deadband and margin by trial, for poses whose cliffs follow no formula: `optimal` and VP-3-DOF.

Poses round the aim's path are tried against the sun of the coming minutes. The unit moves to the one that
will yield most within the limits, and stays until it loses too much or breaks one.
"""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sunslat.physics.sun import sun_position
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies import Scene, task_of
from sunslat.tracking.strategies.batch import TURNING, angles_of, limits, moving
from sunslat.tracking.strategies.merit import GLARING, merit, motor_watts

LONGEST = 900.0
"""Seconds that a pose is planned for, however slow the sun."""
TOLERATED_LOSS = 0.02
"""The share of power that a pose within the deadband may lose before it is left."""
NEGLIGIBLE_LOSS = 0.002
"""The same, beyond the deadband."""

_SHARES = np.array([1, 1 / 3])


def hold_or_move(
    unit: Unit,
    policy: Policy,
    scene: Scene,
    ideal: Mapping[str, float],
    rate: Mapping[str, float],
    present: Mapping[str, float] | None,
    lead: float,
) -> tuple[Mapping[str, float], float]:
    """The pose, which is `present` itself while that will do; and for how many seconds it should do."""
    if policy.strategy != "optimal":
        policy = replace(policy, min_openness=None)
    aimed, speed = angles_of(ideal), angles_of(rate)
    fastest = max(float(np.abs(speed).max()), 1e-9)
    # The margin is the time that the sun takes to move the aim that far, before the hold and after it.
    spare = min(policy.margin / fastest, LONGEST * policy.margin / max(policy.deadband, 0.1))
    holds = np.maximum(min(policy.deadband / fastest, LONGEST) * _SHARES, lead)
    times = floats(scene.time) + np.r_[-spare, lead + spare, holds + spare]
    _, task = task_of(unit, policy, replace(scene, time=times, sun=sun_position(scene.site, times)), present)

    options = _options(unit, policy, aimed, speed * holds[:, None])
    if present is not None:
        options = np.concatenate([options, angles_of(present)[None]])
    options = np.broadcast_to(options, (len(times), *options.shape))
    start, soon, *ends = merit(task, options)

    # A short hold must make up for its extra moves.
    long, short = (_over(start, end) for end in ends)
    trial = slice(0, None if present is None else -1)
    lasts = _as_good(long[trial].max(), short[trial].max(), TOLERATED_LOSS)
    best, keeps = int((long if lasts else short)[trial].argmax()), float(holds[0 if lasts else 1])

    if present is not None and present.get("lift") == ideal.get("lift"):
        near = np.abs(options[0, -1] - aimed).max() <= policy.deadband + policy.margin
        loss, cost = TOLERATED_LOSS if near else NEGLIGIBLE_LOSS, motor_watts(task, options)[0, best]
        # An aim that is no peak of power is followed even where staying would yield more.
        follows = near or policy.strategy == "optimal"
        rival = soon[best] - cost if soon[best] > cost else min(soon[best], 0.0)
        if (
            follows
            and _as_good(soon[-1], rival, loss)
            and _as_good(min(start[-1], 0), min(start[best], 0), 0)
        ):
            still = [_as_good(end[-1], end.max(), loss) for end in ends]
            return present, float(
                holds[0] if all(still) else holds[1] if still[1] else max(lead, holds[1] / 3)
            )
    chosen = dict(zip(TURNING, options[0, best].tolist(), strict=True))
    return {name: chosen.get(name, angle) for name, angle in ideal.items()}, keeps


def _options(unit: Unit, policy: Policy, aimed: Array, drifts: Array) -> Array:
    """Poses round the middle of each hold's path."""
    axes = moving(unit)
    reach = policy.deadband / 2 + policy.margin
    steps = np.linspace(-1.25, 1.25, 11) if len(axes) == 1 else np.array([-1.0, 0, 1])
    offsets = np.zeros((len(steps) ** len(axes), 3))
    offsets[:, axes] = reach * floats(list(itertools.product(steps, repeat=len(axes))))
    around = [aimed + drift / 2 + offsets * share**0.5 for drift, share in zip(drifts, _SHARES, strict=True)]
    return floats(np.clip(np.concatenate([aimed[None], *around]), *limits(unit)))


def _over(start: Array, end: Array) -> Array:
    """The mean power of a hold; or its worst merit, where it breaks a limit."""
    worst = np.minimum(start, end)
    return floats(np.where(worst < 0, worst, (start + end) / 2))


def _as_good(one: float, other: float, loss: float) -> bool:
    """Whether one merit is near enough to another: in watts, in openness, or in leaked beam."""
    if other >= 0:
        return one >= other * (1 - loss)
    return one >= other - (0.02 if other > GLARING + 0.5 else 0.003)
