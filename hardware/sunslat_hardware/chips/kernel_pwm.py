"""The Pi's own PWM, through sysfs. gpiozero's PWM on lgpio is too coarse for a servo."""

from dataclasses import dataclass
from pathlib import Path

CHANNELS = {12: 0, 13: 1, 18: 0, 19: 1}
"""By GPIO number, its PWM channel on models up to the Pi 4."""

FUNCTIONS = {12: 4, 13: 4, 18: 2, 19: 2}
"""By GPIO number, the overlays' `func` that routes PWM to it: Alt0 or Alt5."""

_PI_5_CHANNELS = {12: 0, 13: 1, 18: 2, 19: 3}
_PERIOD_NS = 20_000_000


@dataclass(frozen=True)
class KernelPwm:
    root: Path
    pin: int

    def find(self) -> tuple[Path, int]:
        """The pin's sysfs chip and channel. A chip is known by its address, as its number varies."""
        for chip in sorted((self.root / "sys/class/pwm").glob("pwmchip*")):
            device = (chip / "device").resolve().name
            if device.endswith("98000.pwm"):  # The Pi 5's other one, at 9c000, drives the fan.
                return chip, _PI_5_CHANNELS[self.pin]
            if device.endswith("20c000.pwm"):
                return chip, CHANNELS[self.pin]
        raise FileNotFoundError("the header's PWM is not enabled: add a pwm overlay to config.txt")

    def pulse(self, microseconds: float | None) -> None:
        """Set the pulse width. None ends the pulses."""
        chip, number = self.find()
        channel = chip / f"pwm{number}"
        if not channel.exists():
            if microseconds is None:
                return
            # Until udev has handed the new files to the gpio group, the writes below fail and are retried.
            (chip / "export").write_text(str(number))
        # The kernel refuses every other write while the period is 0.
        (channel / "period").write_text(str(_PERIOD_NS))
        (channel / "duty_cycle").write_text(str(round((microseconds or 0) * 1000)))
        (channel / "enable").write_text("0" if microseconds is None else "1")
