"""A unit's motors, seen as one: where they were sent, what is still to send, and their wear."""

import re
from collections.abc import Callable, Iterable, Mapping

from sunslat.control.decide import Target
from sunslat.physics.unit import AXES
from sunslat_hardware.network.covers.status import CoverStatus
from sunslat_hardware.protocols import Motor, MotorStatus, StowingMotor

NEAR = 2.0
"""Degrees from a pose within which a motor counts as there, unless it can judge that itself."""

_NEXT_FAULT = re.compile(f"(?:^|; )({'|'.join(AXES)}): ")


class UnitDrive:
    """Sends each target once, so a motor that settles a little off is not chased."""

    def __init__(self, motors: Mapping[str, Motor]) -> None:
        self._motors = motors
        self._stowing = {name: motor for name, motor in motors.items() if isinstance(motor, StowingMotor)}
        self.earlier_fault: str | None = None
        """A `fault` from before a restart, which the motor's driver has forgotten."""
        self.moves = 0
        self.travel_deg: Mapping[str, float] = dict.fromkeys(motors, 0.0)
        # These two are replaced and never changed in place, because the sensing thread reads them.
        self.status: Mapping[str, MotorStatus] = {name: motor.status() for name, motor in motors.items()}
        self.commanded: Target = self.known
        self.runs: Target = {}
        """The signed degrees that each axis has been sent since it last reversed. It is replaced too."""
        self.last_known = self.known
        """As `known`, and the last reading of a silent sensor whose axis has not been sent elsewhere."""
        self._lost = self.status.keys() - self.known.keys()
        self.displaced: set[str] = set()
        """The axes that have left the place to which they were sent, and must be sent again."""
        self._recorded: dict[str, float | None] = {}
        """Where an earlier run left each axis of a cover that has not reported yet."""
        self.bar: Callable[[str, float | None], str | None] = lambda axis, position: None
        """Why an axis may not be sent to a position, or with None, homed. An open door sets this."""

    @property
    def known(self) -> dict[str, float]:
        """The positions that are known."""
        return {name: s.position for name, s in self.status.items() if s.position is not None}

    @property
    def covers(self) -> dict[str, CoverStatus]:
        """The axes that a networked cover moves."""
        return {name: status for name, status in self.status.items() if isinstance(status, CoverStatus)}

    @property
    def moving(self) -> bool:
        return any(s.moving for s in self.status.values())

    @property
    def is_finding_position(self) -> bool:
        return any(self.status[name].moving for name in self._lost - self.covers.keys())

    @property
    def faults(self) -> dict[str, str]:
        """Each fault's cause, by axis. An earlier fault that names no axis stands for them all."""
        faults = {name: s.fault for name, s in self.status.items() if s.fault}
        if not self.earlier_fault:
            return faults
        unnamed, *parts = _NEXT_FAULT.split(self.earlier_fault)
        everywhere = dict.fromkeys(self.status, unnamed) if unnamed else {}
        return everywhere | dict(zip(parts[::2], parts[1::2], strict=True)) | faults

    @property
    def fault(self) -> str | None:
        return "; ".join(f"{name}: {cause}" for name, cause in self.faults.items()) or None

    def is_at(self, name: str, angle: float) -> bool:
        """Whether the axis stands there, by what its motor reports and not by where it was sent."""
        status = self.status[name]
        if status.moving or status.position is None:
            return False
        if motor := self._stowing.get(name):
            return motor.is_at(angle)
        return abs(status.position - angle) <= NEAR

    def restore(
        self, commanded: Target, *, fault: str | None, moves: int, travel_deg: Mapping[str, float]
    ) -> None:
        """Take back the targets, the fault and the counters of an earlier run."""
        self.commanded = self.known | dict(commanded)
        self.earlier_fault, self.moves = fault, moves
        self.travel_deg = {name: travel_deg.get(name, 0.0) for name in self.status}

    def expect(self, positions: Mapping[str, float | None]) -> None:
        """A cover that turns out to stand at these positions, its own, has stayed where it was sent."""
        self._recorded = {name: positions.get(name) for name in self.covers}

    def poll(self) -> None:
        """Ask each motor for its status, and add up the travel."""
        before, earlier = self.known, self.status
        self.status = {name: motor.status() for name, motor in self._motors.items()}
        if self.status == earlier and len(before) == len(earlier):
            return
        known, faulted = self.known, {name for name, status in self.status.items() if status.fault}
        self._lost = (self._lost | faulted) - known.keys()
        self.last_known = {
            name: at
            for name, at in self.last_known.items()
            if name not in faulted and abs(at - self.commanded.get(name, at)) <= NEAR
        } | known
        moved = {name: abs(at - before.get(name, at)) for name, at in known.items()}
        self.travel_deg = {name: total + moved.get(name, 0.0) for name, total in self.travel_deg.items()}

    def due(self, target: Target | None) -> list[str]:
        """The axes that `target` would set moving. A cover waits until it can take the command."""
        waiting = [name for name, status in self.covers.items() if not status.ready]
        return [
            name
            for name, angle in (target or {}).items()
            if (self.commanded.get(name) != angle or name in self.displaced)
            and name not in waiting
            and not self.bar(name, angle)
        ]

    def send(self, target: Target, axes: Iterable[str], priority: int = 0) -> None:
        """Send these axes to their angles in `target`. A `priority` above 0 makes it a stow."""
        part = {name: target[name] for name in axes}
        for name, angle in part.items():
            self._recorded.pop(name, None)
            if priority and name in self._stowing:
                self._stowing[name].stow(angle, priority)
            else:
                self._motors[name].move_to(angle)
        if part:
            self.runs = {**self.runs, **{name: self._run_to(name, angle) for name, angle in part.items()}}
            self.commanded = {**self.commanded, **part}
            self.displaced -= part.keys()
            self.moves += 1
            self.poll()

    def _run_to(self, name: str, angle: float) -> float:
        run, step = self.runs.get(name, 0.0), angle - self.known.get(name, angle)
        return step if step * run < 0 else run + step

    def recheck(self, axes: Iterable[str]) -> None:
        """Mark those of `axes` as displaced that do not stand where they were sent."""
        for name in axes:
            at, status = self.commanded.get(name), self.status[name]
            if at is not None and not status.moving and not self.is_at(name, at):
                self.displaced.add(name)

    def find_covers(self) -> None:
        """Check a cover that may have missed a command or lost its place."""
        for name, status in self.covers.items():
            if status.position is None:
                if status.ready:
                    self.recheck([name])  # Some say where they are only when they are commanded.
                continue
            recorded = self._recorded.pop(name, None)
            if name not in self.commanded:
                self.commanded = {**self.commanded, name: status.position}
            elif status.own_position != recorded and abs(status.position - self.commanded[name]) > NEAR:
                self.recheck([name])

    def adopt_covers(self) -> None:
        """Count a cover as sent to wherever it stands."""
        covers = self.covers
        self.commanded = {**self.commanded, **{n: at for n, at in self.known.items() if n in covers}}
        self.displaced -= covers.keys()

    def halt(self, axes: Iterable[str] | None = None, *, by_command: bool = False) -> None:
        """Stop these motors, or all. An axis that was under way now counts as sent to where it stands.

        A cover that somebody else has set moving is stopped only `by_command`.
        """
        spared = [name for name, status in self.covers.items() if status.by_hand and not by_command]
        motors = {n: self._motors[n] for n in (self._motors if axes is None else axes) if n not in spared}
        under_way = [name for name in motors if name in self.displaced or not _at_rest(motors[name].status())]
        for motor in motors.values():
            motor.stop()
        self.poll()
        self.displaced -= motors.keys()
        self.commanded = self.known | {n: at for n, at in self.commanded.items() if n not in under_way}

    def home(self, axes: Iterable[str] | None = None) -> None:
        """Home these motors, or all. One that has no need stays where it is."""
        before = self.status
        for name in self._motors if axes is None else axes:
            self._motors[name].home()
        self.poll()
        self.displaced |= {name for name, status in self.status.items() if status != before[name]}

    def assume_drift(self, axes: Iterable[str]) -> None:
        """Tell these motors that their counted positions may be wrong."""
        for name in self._stowing.keys() & axes:
            self._stowing[name].assume_drift()
        self.poll()

    def clear_faults(self) -> None:
        self.poll()
        self.displaced |= self.faults.keys() & self.status.keys()
        self.assume_drift(self.faults)
        self.earlier_fault = None
        for motor in self._motors.values():
            motor.clear_fault()
        self.poll()
        self.displaced -= {name for name, at in self.commanded.items() if self.is_at(name, at)}


def _at_rest(status: MotorStatus) -> bool:
    known = status.position is not None or isinstance(status, CoverStatus)
    return not status.moving and not status.fault and known
