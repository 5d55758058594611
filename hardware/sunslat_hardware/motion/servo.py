"""Hobby servos."""

from sunslat_hardware.bus import Setting
from sunslat_hardware.motion.drive import Job, MotorFault
from sunslat_hardware.timing import Clock

_FRAME = 0.02
"""Seconds from one pulse to the next."""
_SETTLE = 0.3
"""Seconds for the servo to catch up with the last pulse width."""
_JUMP_TIME = 1.5
"""Seconds for a servo to cross its whole range at its own speed."""
_WRITE_TIMEOUT = 3.0
"""Seconds after which a pulse width that the bus has not written is a fault."""


class Servo:
    """A `Drive` that changes the pulse width by one frame's travel at a time.

    The servo thus never has far to go, and stops within a frame even if the bus hangs and no stop can be
    sent. `pulses` are the widths in µs at the two ends of `span`.
    """

    exact = True

    def __init__(
        self,
        output: Setting[float | None],
        span: tuple[float, float],
        pulses: tuple[float, float],
        speed: float,
        clock: Clock,
    ) -> None:
        self.resolution = abs((span[1] - span[0]) / (pulses[1] - pulses[0]))
        self._output = output
        self._span = span
        self._pulses = pulses
        self._speed = speed
        self._clock = clock
        self._angle = 0.0
        self._jumping = False

    def assume(self, angle: float, jump: bool) -> None:
        """Start the next run from `angle`. With `jump`, the servo may be anywhere, and is waited for."""
        self._angle, self._jumping = angle, jump

    def pulse(self) -> float:
        """The pulse width, in µs, for the present angle."""
        share = (self._angle - self._span[0]) / (self._span[1] - self._span[0])
        return self._pulses[0] + min(max(share, 0.0), 1.0) * (self._pulses[1] - self._pulses[0])

    def run(self, direction: int, distance: float) -> Job:
        yield from self._send()
        if self._jumping:
            yield _JUMP_TIME
            self._jumping = False
        while distance > 0:
            step = min(distance, self._speed * _FRAME)
            distance -= step
            self._angle += direction * step
            yield from self._send()
        yield _SETTLE

    def _send(self) -> Job:
        self._output.set(self.pulse())
        deadline = self._clock.now() + _WRITE_TIMEOUT
        yield _FRAME
        while self._output.pending:
            if self._clock.now() > deadline:
                raise MotorFault(f"{self._output.name}: {self._output.error or 'no answer from the bus'}")
            yield _FRAME

    def halt(self) -> None:
        # End the pulses if the servo may be far from their width, or a dead bus would deliver it much later.
        if self._jumping or self._output.error is not None:
            self.release()

    def release(self) -> None:
        self._output.set(None)

    def odometer(self) -> float:
        return self._angle

    def seconds(self, distance: float) -> float:
        return distance / self._speed + _SETTLE
