"""Average the readings over a dwell: a minute or two in which the unit stands at one pose."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass

from sunslat_hardware.protocols import PvReading

DWELL = 60.0
"""The usual length of a dwell, in seconds. A longer gap between readings starts the dwell again."""
_UNSTEADY = 0.04
"""The light is unsteady if its standard deviation over a dwell reaches this share of its mean."""


@dataclass(frozen=True)
class DwellMean:
    """The mean readings of one dwell."""

    time: float
    """The middle of the dwell, in seconds on the elapsed clock."""
    pose: Mapping[str, float]
    diodes: tuple[float, ...]
    """W/m² on each photodiode; empty if any round lacked them."""
    pv: PvReading | None
    """None if any round lacked it."""
    steady: bool
    """Whether the light held steady, by the photodiodes or else by the string's current."""
    pv_steady: bool = True
    """Whether the string's current stayed above half of its highest."""

    @property
    def power_w(self) -> float:
        return self.pv.voltage_v * self.pv.current_a if self.pv else 0.0


class Dwell:
    """Collects the readings of the dwell under way."""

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
    ) -> DwellMean | None:
        """Add one round's readings. Returns their mean once they span `length` seconds and three rounds.

        `pose` is None while the unit moves. That, or a new pose, starts the dwell again.
        """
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


def _mean(
    pose: Mapping[str, float], rounds: list[tuple[float, tuple[float, ...], PvReading | None]]
) -> DwellMean:
    times, diodes, readings = zip(*rounds, strict=True)
    pv, pv_steady = None, True
    if all(readings):
        volts, amperes = zip(*((each.voltage_v, each.current_a) for each in readings), strict=True)
        pv = PvReading(statistics.fmean(volts), statistics.fmean(amperes))
        pv_steady = min(amperes) >= max(amperes) / 2
    levels = [sum(each) for each in diodes] if all(diodes) else amperes if pv else [0.0]
    level = statistics.fmean(levels)
    steady = statistics.fmean((each - level) ** 2 for each in levels) < (_UNSTEADY * level) ** 2
    means = tuple(map(statistics.fmean, zip(*diodes, strict=True))) if all(diodes) else ()
    return DwellMean(
        time=statistics.fmean(times), pose=pose, diodes=means, pv=pv, steady=steady, pv_steady=pv_steady
    )
