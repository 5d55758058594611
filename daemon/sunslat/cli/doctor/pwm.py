"""Checks that the kernel's PWM reaches the servos' pins."""

import os
import re
import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

from sunslat.cli.doctor.outputs import BOOT_CONFIG
from sunslat.cli.doctor.report import Finding
from sunslat_hardware.board import Board
from sunslat_hardware.chips.kernel_pwm import FUNCTIONS, KernelPwm


def check_pwm(pins: Sequence[int], board: Board) -> Iterator[Finding]:
    for pin in pins:
        subject = f"PWM on GPIO {pin}"
        # A second overlay replaces the first one's pins, so one line must name them all.
        mend = f"make `{_overlay(pins)}` the only pwm overlay in {BOOT_CONFIG}, and reboot"
        try:
            chip, channel = KernelPwm(board.root, pin).find()
        except OSError:
            yield Finding("fail", subject, "not enabled", mend)
            continue
        routed = _routed(chip / "device/of_node", board.root / "proc/device-tree")
        if pin not in routed:
            reached = ", ".join(f"GPIO {number}" for number in routed) or "no pin of the header"
            yield Finding("fail", subject, f"not routed: the PWM goes to {reached}", mend)
        elif not os.access(chip / "export", os.W_OK):
            yield Finding("fail", subject, "not permitted", "sudo adduser $USER gpio, and log in again")
        else:
            yield Finding("ok", subject, f"{chip.name}, channel {channel}")


def _overlay(pins: Sequence[int]) -> str:
    """The line of config.txt that routes PWM to these pins."""
    settings = [
        f"pin{suffix}={pin},func{suffix}={FUNCTIONS[pin]}"
        for suffix, pin in zip(("", "2"), sorted(pins), strict=False)
    ]
    return f"dtoverlay={'pwm-2chan' if len(pins) > 1 else 'pwm'},{','.join(settings)}"


def _routed(controller: Path, tree: Path) -> list[int]:
    """The pins that the running kernel's device tree gives to this PWM controller."""
    groups, routed = _numbers(controller / "pinctrl-0"), set()
    for folder, _, _ in os.walk(tree):
        node = Path(folder)
        if not set(_numbers(node / "phandle")) & set(groups):
            continue
        pins, functions = _numbers(node / "brcm,pins"), _numbers(node / "brcm,function")
        # A single function applies to all the pins.
        routed |= {
            pin
            for pin, function in zip(pins, functions * len(pins), strict=False)
            if FUNCTIONS.get(pin) == function
        }
        # A Pi 5's own overlays give names instead of numbers.
        if _property(node / "function").startswith(b"pwm"):
            routed |= {int(pin) for pin in re.findall(rb"gpio(\d+)", _property(node / "pins"))}
    return sorted(routed)


def _property(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _numbers(path: Path) -> list[int]:
    """A device-tree property as its 32-bit cells."""
    return [number for (number,) in struct.iter_unpack(">I", _property(path))]
