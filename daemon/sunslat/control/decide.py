"""The priorities: fault, lock, wind, frost, rain, override, tracking. Pure functions over frozen state."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from sunslat.control.commands import Command, Refusal
from sunslat.control.instant import Instant

Mode = Literal["auto", "override", "protect", "lock", "fault"]
Target = Mapping[str, float]

STOP_OUTRANKS_PROTECTION_FOR = 10.0


@dataclass(frozen=True)
class Wish:
    """What tracking or protection asks for. Without a target it asks the unit to hold still."""

    target: Target | None
    reason: str
    urgent: bool = False
    """Do not wait out the least time between moves."""
    dark: bool = False
    """The sensors say that it is night."""


@dataclass(frozen=True)
class Override:
    target: Target
    until: float
    """On the elapsed clock."""
    reason: str
    deadline: float | None = None
    """Unix seconds, from before a restart. It cuts `until` short as soon as the wall clock is trusted."""

    def at(self, now: Instant) -> "Override | None":
        """The override as it stands at `now`; None once it has expired."""
        override = self
        if self.deadline is not None and now.trusted:
            until = min(self.until, now.elapsed + self.deadline - now.wall)
            override = replace(self, until=until, deadline=None)
        return override if now.elapsed < override.until else None


@dataclass(frozen=True)
class Decision:
    mode: Mode
    reason: str
    target: Target | None
    """None holds the unit still, and halts a move under way."""


@dataclass(frozen=True)
class State:
    locked: bool = False
    override: Override | None = None
    stopped_at: float = -math.inf
    tracked_at: float = -math.inf
    """When tracking last moved the unit."""
    decision: Decision = Decision("auto", "Starting", None)


@dataclass(frozen=True)
class Demands:
    """All that `decide` weighs, besides its own state."""

    commanded: Target
    """Where each axis was last sent, or where it was halted. It lacks the axes whose position is unknown."""
    tracking: Wish
    protection: Wish | None = None
    fault: str | None = None
    min_move_interval: float = 0.0


def obey(state: State, command: Command, inputs: Demands, now: Instant) -> State:
    """The state after a command. Raises Refusal for a move that something outranks."""
    until = now.elapsed + command.duration
    match command.kind:
        case "auto":
            return replace(state, locked=False, override=None, stopped_at=-math.inf)
        case "lock":
            return replace(state, locked=True, override=None)
        case "stop" if not state.locked:
            override = Override(inputs.commanded, until, "Stopped by command")
            return replace(state, override=override, stopped_at=now.elapsed)
        case "move":
            above = _above_override(replace(state, stopped_at=-math.inf), inputs, now)
            if above:
                raise Refusal(above.reason, command.id)
            # An earlier command's axes may not have been sent yet.
            earlier = state.override and state.override.at(now)
            target = {**inputs.commanded, **(earlier.target if earlier else {}), **command.pose}
            override = Override(target, until, "Held by an override")
            return replace(state, override=override, stopped_at=-math.inf)
    return state


def decide(state: State, inputs: Demands, now: Instant) -> State:
    """The next state. Its `decision` holds the target and the reason."""
    if state.override:
        state = replace(state, override=state.override.at(now))
    if above := _above_override(state, inputs, now):
        return replace(state, decision=above)
    if state.override:
        return replace(state, decision=Decision("override", state.override.reason, state.override.target))
    return _track(state, inputs, now)


def _above_override(state: State, inputs: Demands, now: Instant) -> Decision | None:
    """The decision of whatever outranks an override: a fault, the lock or protection."""
    protection = inputs.protection
    stopped = now.elapsed < state.stopped_at + STOP_OUTRANKS_PROTECTION_FOR
    if inputs.fault:
        reason = f"Motor fault ({inputs.fault}); mend it and send clear"
        if protection and protection.target is not None and not state.locked and not stopped:
            # The working axes still stow.
            return Decision("fault", f"{protection.reason}. {reason}", protection.target)
        return Decision("fault", reason, None)
    if state.locked:
        return Decision("lock", "Locked for maintenance; send auto to release it", None)
    if not protection:
        return None
    if stopped:
        return Decision("override", "Stopped by command; protection takes over again within 10 s", None)
    return Decision("protect", protection.reason, protection.target)


def _track(state: State, inputs: Demands, now: Instant) -> State:
    """Follow tracking's wish, but no sooner than `min_move_interval` after its last move."""
    wish, last = inputs.tracking, state.decision
    decision = Decision("auto", wish.reason, wish.target)
    if wish.target is None or wish.target == inputs.commanded or decision.target == last.target:
        return state if decision == last else replace(state, decision=decision)
    too_soon = now.elapsed < state.tracked_at + inputs.min_move_interval
    if too_soon and last.mode == "auto" and last.target is not None and not wish.urgent:
        return state
    return replace(state, decision=decision, tracked_at=now.elapsed)
