"""The rules that every run of a motor obeys, whatever its purpose."""

from collections import deque
from collections.abc import Callable, Generator, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from sunslat_hardware.gpio import Switch
from sunslat_hardware.motion.drive import Drive, Job, MotorFault
from sunslat_hardware.motion.shared import Enable, Supply
from sunslat_hardware.motion.travel import Travel
from sunslat_hardware.timing import Clock

Ending = Literal["distance", "until", "limit"]
"""Why a run ended: its distance was covered, its `until` held, or it met the limit switch ahead."""

END_NAMES = {-1: "min", 1: "max"}
DUTY_WINDOW = 600.0
"""The seconds over which a motor's share of running time is limited."""
NEAR = 1.0
"""The degrees that an axis may be off, beyond its own precision, and still count as being at a pose."""
_POLL = 0.005
"""Seconds between reads of the switches while a motor runs."""
_QUEUE_POLL = 0.05
"""Seconds between requests to the supply while a motor waits to start."""
_DEBOUNCE = 0.002
"""Seconds until a switch is read again to confirm it, as a motor's wires put spikes on a switch's."""


@dataclass(frozen=True)
class Mark:
    """A switch, and the position at which it is pressed."""

    switch: Switch
    at: float


@dataclass(frozen=True)
class Mechanics:
    """An axis' range and ends, and the limits on running its motor."""

    low: float
    high: float
    backlash: float = 0.0
    limits: Mapping[int, Mark] = field(default_factory=dict)
    """The limit switches, by direction: -1 at the low end, +1 at the high end."""
    dead_time: float = 0.0
    """Seconds of rest before every run."""
    max_run: float | None = None
    """Seconds after which a run is a fault. None allows twice the longest run, plus 5."""
    duty: float = 1.0
    """The share of any `DUTY_WINDOW` for which the motor may run."""
    hold: bool = False
    """Whether the motor keeps its current or pulses after a run."""
    end_stops: tuple[int, ...] = ()
    """The directions in which the motor may be run into the end of its travel."""

    @cached_property
    def travel(self) -> Travel:
        """The same range and ends without the switches. It defines `slack`, `longest` and `end`."""
        limits = {direction: mark.at for direction, mark in self.limits.items()}
        return Travel(self.low, self.high, self.backlash, limits, self.end_stops)

    @property
    def slack(self) -> float:
        return self.travel.slack

    @property
    def longest(self) -> float:
        return self.travel.longest

    def end(self, direction: int) -> float:
        return self.travel.end(direction)

    def nearer_end(self, position: float) -> int:
        """The direction of the end that is nearer to `position`."""
        return 1 if position > (self.low + self.high) / 2 else -1


class Guard:
    """Runs a drive within its mechanics' limits, and in turn with other motors on the supply."""

    def __init__(
        self, drive: Drive, mechanics: Mechanics, supply: Supply, enable: Enable | None, clock: Clock
    ):
        self.drive = drive
        self.mechanics = mechanics
        self.clock = clock
        self.priority = 0
        """The priority of the move under way. Above 0 it is a stow, which ignores the duty limit."""
        self._energised = False
        self._supply = supply
        self._enable = enable
        self._max_run = mechanics.max_run or 2 * drive.seconds(mechanics.longest) + 5
        # The start and end time of each run in the duty window.
        self._runs: deque[tuple[float, float]] = deque()
        # The process before this one may have been driving the other way a moment ago.
        self._stopped = clock.now()

    def pressed(self, direction: int) -> bool:
        """Whether the limit switch in that direction is pressed; False if there is none."""
        limit = self.mechanics.limits.get(direction)
        return limit is not None and limit.switch.pressed()

    def can_find(self, direction: int) -> bool:
        """Whether a switch or stop at that end can be found from an unknown position, within `max_run`."""
        return self.mechanics.travel.can_find(direction, self._nominal_run_time, self._max_run)

    def _nominal_run_time(self, distance: float) -> float:
        """The seconds that count against `max_run` for this distance. An exact drive's ramps do not."""
        return self.drive.seconds(distance) - (self.drive.seconds(0) if self.drive.exact else 0.0)

    @property
    def is_not_yet_holding(self) -> bool:
        """Whether the motor is set to hold, but has had no current or pulses yet."""
        return self.mechanics.hold and not self._energised

    def energise(self) -> Job:
        """Make a motor that is set to hold do so, by a run of no distance."""
        if self.is_not_yet_holding:
            yield from self.run(-1 if self.pressed(1) else 1, 0.0)

    def release(self) -> None:
        """Cut the motor's current, and give up its enable line."""
        self._energised = False
        try:
            self.drive.release()
        finally:
            if self._enable:
                self._enable.release(self)

    def run(
        self, direction: int, distance: float, until: Callable[[], bool] = lambda: False
    ) -> Generator[float, None, Ending]:
        """Run until the distance is covered, `until` holds, or the limit switch ahead is pressed."""
        start, left = self.drive.odometer(), distance
        while (ending := (yield from self._run_once(direction, left, until))) is None:
            left = max(0.0, distance - abs(self.drive.odometer() - start))
        return ending

    def _run_once(
        self, direction: int, distance: float, until: Callable[[], bool]
    ) -> Generator[float, None, Ending | None]:
        """As `run`, but returns None if it has had to give way to a move of higher priority."""
        if self.pressed(direction):
            yield _DEBOUNCE
            if self.pressed(direction):
                if self.pressed(-direction):
                    raise MotorFault("both limit switches read as pressed: check their wires, and `normally`")
                return "limit"
        yield from self._rest(self.drive.seconds(distance))
        with ExitStack() as cleanup:
            cleanup.enter_context(self._supply.queued(self, self.priority))
            while not self._supply.admits(self):
                yield _QUEUE_POLL
            cleanup.callback(self._record_run, self.clock.now())
            if not self.mechanics.hold:
                cleanup.callback(self.release)
            cleanup.callback(self.drive.halt)
            if self._enable:
                self._enable.acquire(self)
                ready = self.clock.now() + self._enable.delay
                while (left := ready - self.clock.now()) > 1e-9:
                    yield min(left, _QUEUE_POLL)
                    if not self._supply.admits(self):
                        return None
            self._energised = True
            return (yield from self._watch(direction, distance, until))

    def _rest(self, needed: float) -> Job:
        """Wait for the dead time, and until the duty limit allows a run of `needed` seconds.

        A run that could never fit the limit waits for a whole `DUTY_WINDOW` of rest.
        """
        # Before every run, not only a reversal: a motor that still coasts has less than its usual lag.
        yield max(0.0, self._stopped + self.mechanics.dead_time - self.clock.now())
        while self.mechanics.duty < 1 and not self.priority:
            used = self._recent_running()
            if used == 0 or used + needed <= self.mechanics.duty * DUTY_WINDOW:
                break
            yield 1.0

    def _recent_running(self) -> float:
        """The seconds that the motor has run in the last `DUTY_WINDOW`."""
        since = self.clock.now() - DUTY_WINDOW
        return sum(end - max(start, since) for start, end in self._runs if end > since)

    def _record_run(self, began: float) -> None:
        self._stopped = self.clock.now()
        self._runs.append((began, self._stopped))
        while self._runs[0][1] < self._stopped - DUTY_WINDOW:
            self._runs.popleft()

    def _watch(
        self, direction: int, distance: float, until: Callable[[], bool]
    ) -> Generator[float, None, Ending | None]:
        """Run the drive, and between its signals check the switches, the run time and the supply."""
        began, start = self.clock.now(), self.drive.odometer()
        leaving = self.pressed(-direction)

        def wrong_end() -> bool:
            had_room = not leaving or abs(self.drive.odometer() - start) > self.mechanics.slack
            return had_room and self.pressed(-direction)

        with closing(self.drive.run(direction, distance)) as signals:
            for wait in signals:
                due = self.clock.now() + wait
                while (left := due - self.clock.now()) > 1e-9:
                    yield min(left, _POLL)
                    if self.pressed(direction) or wrong_end() or until():
                        yield _DEBOUNCE
                        if wrong_end():
                            raise MotorFault(
                                f"limit_{END_NAMES[-direction]} is pressed while moving away from it: "
                                "the motor stalls or turns the wrong way (see `reverse`), or a wire broke"
                            )
                        if self.pressed(direction):
                            return "limit"
                        if until():
                            return "until"
                    if self._run_time(began, start) > self._max_run:
                        raise MotorFault(f"ran for {self._max_run:.3g} s, its max_run, without arriving")
                    if not self._supply.admits(self):
                        return None
        return "distance"

    def _run_time(self, began: float, start: float) -> float:
        """The seconds of this run that count against `max_run`.

        An exact drive goes only as far as it is told, so time lost on a slow computer does not count.
        """
        if self.drive.exact:
            return self._nominal_run_time(abs(self.drive.odometer() - start))
        return self.clock.now() - began
