"""`sunslat-motors-off FILE`: switches the motors off after the daemon was killed.

A Raspberry Pi's outputs, its PWM and a PCA9685 all keep their state when a process dies. The daemon lists its
outputs in FILE before it drives any, so this works even if the config has since been broken, and starts fast.
"""

import json
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path

from sunslat_hardware.board import Board, PinFactory
from sunslat_hardware.chips.kernel_pwm import KernelPwm
from sunslat_hardware.chips.pca9685 import Pca9685
from sunslat_hardware.gpio import Output


@dataclass(frozen=True)
class Outputs:
    """The outputs that keep a motor running if nothing switches them off."""

    pin_factory: PinFactory = "lgpio"
    pins: list[tuple[int, bool]] = field(default_factory=list)
    """GPIO number and whether it is active high, in the order in which to switch them off."""
    pwm_pins: list[int] = field(default_factory=list)
    """The GPIO numbers of servos on the kernel's PWM."""
    pca9685: list[tuple[int, int, int]] = field(default_factory=list)
    """The I²C bus, address and channel of each servo on a PCA9685."""

    def save(self, path: Path) -> None:
        draft = path.with_suffix(".new")
        draft.write_text(json.dumps(asdict(self)))
        draft.replace(path)


def switch_off(outputs: Outputs, board: Board) -> list[str]:
    """Switch every output off, and return a message for each failure. I²C is last, as it may hang."""
    failures = []

    def attempt(name: str, action: Callable[[], object]) -> None:
        try:
            action()
        except Exception as error:
            failures.append(f"{name} could not be switched off: {error}")

    def pin_off(number: int, active_high: bool) -> None:
        Output(board.pin(number), active_high)

    for number, active_high in outputs.pins:
        attempt(f"GPIO {number}", partial(pin_off, number, active_high))
    for number in outputs.pwm_pins:
        attempt(f"PWM on GPIO {number}", partial(KernelPwm(board.root, number).pulse, None))
    for bus, address, channel in outputs.pca9685:
        chip = Pca9685(board.registers(bus, address), board.clock)
        attempt(f"PCA9685 {address:#x} channel {channel}", partial(chip.pulse, channel, None))
    return failures


def main() -> None:
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    try:
        outputs = Outputs(**json.loads(Path(sys.argv[1]).read_text()))
    except FileNotFoundError:
        return  # The daemon has driven nothing.
    except (OSError, ValueError, TypeError) as error:
        sys.exit(f"{sys.argv[1]} is not the daemon's list of outputs: {error}")
    if failures := switch_off(outputs, Board(outputs.pin_factory)):
        sys.exit("\n".join(failures))
    print("The motors are off.")
