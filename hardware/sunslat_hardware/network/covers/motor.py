"""One part of a cover as a `StowingMotor`."""

from sunslat_hardware.network.covers.cover import Cover
from sunslat_hardware.network.covers.device import Part
from sunslat_hardware.network.covers.status import CoverStatus


class CoverMotor:
    """A move is sent at the next `status`, so that two which are given together go in one command."""

    def __init__(self, cover: Cover, part: Part) -> None:
        self.cover, self.part = cover, part
        self._scale = cover.scales[part]

    def status(self) -> CoverStatus:
        return self.cover.status(self.part)

    def move_to(self, position: float) -> None:
        self.cover.want(self.part, self._scale.value(position))

    def stow(self, position: float, priority: int) -> None:
        self.cover.want(self.part, self._scale.value(position), insist=True)

    def is_at(self, position: float) -> bool:
        return self.cover.is_at(self.part, self._scale.value(position))

    def stop(self) -> None:
        self.cover.stop(self.part)

    def home(self) -> None:
        """The actuator keeps its own count."""

    def assume_drift(self) -> None:
        self.cover.expect_motion()

    def clear_fault(self) -> None:
        """Nothing is latched."""
