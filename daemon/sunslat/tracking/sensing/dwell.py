"""Average the readings over a dwell: a minute or two in which the unit stands at one pose."""

import statistics
from collections.abc import Mapping
from dataclasses import dataclass, replace

from sunslat.tracking.sensing.metered import (
    LONGEST_DWELL,
    MeteredString,
    dwell_for,
    is_measured_within,
    is_precise,
    mean_of,
)
from sunslat_hardware.protocols import MeterReading, PvReading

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
    """None if any round lacked it, or if it is a meter's and not precise."""
    steady: bool
    """Whether the light held steady, by the photodiodes or else by the string's current."""
    pv_steady: bool = True
    """Whether the string's current stayed above half of its highest."""
    meter: MeterReading | None = None
    """The mean of what a meter measured within the dwell, precise or not."""

    @property
    def has_voltage(self) -> bool:
        """Whether the voltage in `pv` is measured. Otherwise only its power means anything."""
        return self.meter is None or self.meter.voltage_v is not None

    @property
    def hides_curtailment(self) -> bool:
        """Whether neither a voltage nor the meter's word could show a load that wants less."""
        return self.meter is not None and self.meter.voltage_v is None and self.meter.limited is None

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
        if self.starts_again(now, pose):
            self._pose, self._began, self._rounds = pose, max(self._previous, now - DWELL / 4), []
        self._previous = now
        if pose is None:
            return None
        self._rounds.append((now, diodes, pv))
        if now - self._began < length or len(self._rounds) < 3:
            return None
        rounds, self._rounds, self._began = self._rounds, [], now
        return _mean(pose, rounds)

    def starts_again(self, now: float, pose: Mapping[str, float] | None) -> bool:
        return pose is None or not self._is_near(pose) or now - self._previous > DWELL

    def _is_near(self, pose: Mapping[str, float]) -> bool:
        # An encoder's last bit flickers.
        return self._pose is not None and all(abs(pose[axis] - at) < 0.2 for axis, at in self._pose.items())


class MeteredDwell:
    """A `Dwell` that lasts until a meter has measured within it, and leaves out what it measured before."""

    def __init__(self, string: MeteredString) -> None:
        self._string, self._dwell = string, Dwell()
        self._standing_since = self._began = -float("inf")
        self._meters: list[MeterReading] = []
        self._is_spoilt = False

    def add(
        self,
        now: float,
        pose: Mapping[str, float] | None,
        diodes: tuple[float, ...],
        meter: MeterReading | None,
        length: float,
    ) -> DwellMean | None:
        if self._dwell.starts_again(now, pose):
            self._standing_since = now
            self._begin(now)
        if meter is None or meter.silent or meter.limited:
            self._is_spoilt = True
        elif is_measured_within(meter, now - self._began, standing_for=now - self._standing_since):
            self._meters.append(meter)
        if meter and is_precise(meter) and not self._is_spoilt:
            length = max(length, dwell_for(meter) if self._meters else LONGEST_DWELL)
        mean = self._dwell.add(now, pose, diodes, None, length)
        if mean is None:
            return None
        meters = [] if self._is_spoilt else self._meters
        self._begin(now)
        return self._with_meters(mean, meters) if meters else mean

    def _begin(self, now: float) -> None:
        self._began, self._meters, self._is_spoilt = now, [], False

    def _with_meters(self, mean: DwellMean, meters: list[MeterReading]) -> DwellMean:
        # A Victron charger gives whole watts whenever it leaves a request for hundredths unanswered.
        finest = min(each.step_w for each in meters)
        meters = [each for each in meters if each.step_w <= 2 * finest]
        meter = mean_of(meters)
        if not is_precise(meter):
            return replace(mean, meter=meter)
        by_meter = _mean(mean.pose, [(mean.time, (), self._string.as_pv(each)) for each in meters])
        steady = mean.steady if mean.diodes else by_meter.steady
        return replace(mean, pv=by_meter.pv, steady=steady, pv_steady=by_meter.pv_steady, meter=meter)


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
