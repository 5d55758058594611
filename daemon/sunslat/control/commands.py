"""The commands that a unit takes, and how a payload becomes one."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, cast, get_args

from sunslat.physics.unit import AxisRange
from sunslat.tracking.strategies import STRATEGY_NAMES

MAX_BYTES = 4096
DEFAULT_DURATION = 2 * 3600.0
MAX_DURATION = 366 * 86400.0
LOCK_NOT_KEPT = "the unit is locked, but the lock could not be stored: a restart would lose it"
"""The only error after which the command has taken effect all the same."""

Word = Literal["auto", "stop", "lock", "clear", "relearn", "sighted"]
WORDS: tuple[Word, ...] = get_args(Word)
CommandId = str | int | float | None


@dataclass(frozen=True)
class Command:
    kind: Word | Literal["move", "strategy"]
    pose: Mapping[str, float] = field(default_factory=dict)
    duration: float = DEFAULT_DURATION
    strategy: str | None = None
    id: CommandId = None


class Refusal(Exception):
    """A command that changes nothing. The message is the cause, for whoever sent it."""

    def __init__(self, cause: str, id: CommandId = None) -> None:
        super().__init__(cause)
        self.id = id


def parse(payload: bytes, axes: Mapping[str, AxisRange]) -> Command:
    """Read a JSON object, a bare angle or a bare word. Raises Refusal."""
    fields = _fields(payload, axes)
    id = fields.pop("id", None)
    if not (id is None or isinstance(id, str) or _is_number(id)):
        raise Refusal('"id" must be text or a number')
    try:
        return _command(fields, axes, id)
    except Refusal as refusal:
        raise Refusal(str(refusal), id) from None


def read_id(payload: bytes) -> CommandId:
    """The id of a command that no unit will get, for the reply."""
    try:
        return parse(payload, {}).id
    except Refusal as refusal:
        return refusal.id


def main_axis(axes: Mapping[str, AxisRange]) -> str | None:
    """The axis that a bare angle means."""
    return next((name for name in ("tilt", "yaw", "roll", "lift") if name in axes), None)


def _fields(payload: bytes, axes: Mapping[str, AxisRange]) -> dict[str, Any]:
    if len(payload) > MAX_BYTES:
        raise Refusal(f"the command has {len(payload)} bytes, and the limit is {MAX_BYTES}")
    try:
        text = payload.decode("utf-8-sig").strip()
    except UnicodeDecodeError:
        raise Refusal("the command is not UTF-8 text") from None
    value: Any
    try:
        value = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        if text.startswith(("{", "[")):
            raise Refusal(f"the command is not valid JSON: {error}") from None
        value = text
    if isinstance(value, dict):
        return value
    if isinstance(value, str) and value.lower() in WORDS:
        return {"mode": value}
    if isinstance(value, int | float) and not isinstance(value, bool):
        return {main_axis(axes) or "tilt": value}
    raise Refusal(f"{_shown(value)} is no command: send an angle, {_listed(WORDS)}, or a JSON object")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("a key is given twice")
    return fields


def _command(fields: dict[str, Any], axes: Mapping[str, AxisRange], id: CommandId) -> Command:
    for key in fields:
        if key not in (*axes, "mode", "strategy", "duration"):
            known = _listed((*axes, "duration", "mode", "strategy", "id"))
            raise Refusal(f"unknown key {_shown(key)}: this unit takes {known}")
    pose = {name: _angle(name, fields[name], axis) for name, axis in axes.items() if name in fields}
    if bool(pose) + ("mode" in fields) + ("strategy" in fields) != 1:
        raise Refusal(f"give exactly one of: a pose ({_listed(tuple(axes))}), a mode, or a strategy")

    if pose:
        command = Command("move", pose, _duration(fields), id=id)
    elif "mode" in fields:
        command = Command(cast(Word, _choice(fields, "mode", WORDS)), duration=_duration(fields), id=id)
    else:
        command = Command("strategy", strategy=_choice(fields, "strategy", STRATEGY_NAMES), id=id)
    if "duration" in fields and command.kind not in ("move", "stop"):
        raise Refusal(f'only a move or a stop expires; leave "duration" out of {command.kind}')
    return command


def _angle(name: str, value: Any, axis: AxisRange) -> float:
    if not _is_number(value):
        raise Refusal(f"{name} must be a finite number, not {_shown(value)}")
    if not axis.min <= value <= axis.max:
        raise Refusal(f"{name} {value:g} is out of range: {axis.min:g} to {axis.max:g}")
    return float(value)


def _duration(fields: dict[str, Any]) -> float:
    value = fields.get("duration", DEFAULT_DURATION)
    if not (_is_number(value) and 0 < value <= MAX_DURATION):
        raise Refusal(f"duration must be seconds, above 0 and at most a year, not {_shown(value)}")
    return float(value)


def _choice(fields: dict[str, Any], key: str, choices: tuple[str, ...]) -> str:
    value = fields[key]
    if not (isinstance(value, str) and value.lower() in choices):
        raise Refusal(f"unknown {key} {_shown(value)}: use {_listed(choices)}")
    return value.lower()


def _is_number(value: Any) -> bool:
    # The size check comes first because JSON integers may be too large for a float.
    return type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value)


def _shown(value: Any) -> str:
    """A value as an error message quotes it: short, and in JSON's spelling."""
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else text[:39] + "…"


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(names) or "none"
