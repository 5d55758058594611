"""Readings averaged over a minute or two at one pose."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass

from sunslat_hardware.protocols import PvReading

DWELL = 60.0
"""Seconds."""
_UNSTEADY = 0.04


@dataclass(frozen=True)
class Mean:
    time: float
    """On the elapsed clock."""
    pose: Mapping[str, float]
    diodes: tuple[float, ...]
    """Empty if any reading lacked them, as `pv` is None."""
    pv: PvReading | None
    steady: bool

    @property
    def power_w(self) -> float:
        return self.pv.voltage_v * self.pv.current_a if self.pv else 0.0


class Dwell:
    def __init__(self) -> None:
        self._pose: Mapping[str, float] | None = None
        self._began = self._previous = -float("inf")
        self._rounds: list[tuple[float, tuple[float, ...], PvReading | None]] = []

    def add(
        self,
        now: float,
        pose: Mapping[str, float] | None,
        diodes: tuple[float, ...],
        pv: PvReading | None,
        length: float,
    ) -> Mean | None:
        """`pose` is None while the unit moves. Gives a mean once it spans `length` seconds."""
        if pose is None or not self._is_near(pose) or now - self._previous > DWELL:
            self._pose, self._began, self._rounds = pose, max(self._previous, now - DWELL / 4), []
        self._previous = now
        if pose is None:
            return None
        self._rounds.append((now, diodes, pv))
        if now - self._began < length or len(self._rounds) < 3:
            return None
        rounds, self._rounds, self._began = self._rounds, [], now
        return _mean(pose, rounds)

    def _is_near(self, pose: Mapping[str, float]) -> bool:
        # An encoder's last bit flickers.
        return self._pose is not None and all(abs(pose[axis] - at) < 0.2 for axis, at in self._pose.items())


def _mean(pose: Mapping[str, float], rounds: list[tuple[float, tuple[float, ...], PvReading | None]]) -> Mean:
    times, diodes, readings = zip(*rounds, strict=True)
    pv = None
    if all(readings):
        volts, amperes = zip(*((each.voltage_v, each.current_a) for each in readings), strict=True)
        pv = PvReading(statistics.fmean(volts), statistics.fmean(amperes))
    levels = [sum(each) for each in diodes] if all(diodes) else amperes if pv else [0.0]
    level = statistics.fmean(levels)
    steady = statistics.fmean((each - level) ** 2 for each in levels) < (_UNSTEADY * level) ** 2
    means = tuple(map(statistics.fmean, zip(*diodes, strict=True))) if all(diodes) else ()
    return Mean(statistics.fmean(times), pose, means, pv, steady)
