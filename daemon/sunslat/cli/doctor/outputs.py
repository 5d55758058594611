"""Checks that the lines which power motors stay off while the Pi boots, and after sunslat is killed."""

import re
from collections.abc import Iterator
from pathlib import Path

from sunslat.cli.doctor.report import Finding
from sunslat.cli.installer import under
from sunslat.config.devices.wiring import power_lines, resistor_for
from sunslat.config.root import Config
from sunslat_hardware.board import Board

BOOT_CONFIG = Path("/boot/firmware/config.txt")
_MODELS = {
    "pi02": "Zero 2",
    "pi0": "Zero",
    "pi3": "Pi 3|Module 3|Zero 2",
    "pi4": "Pi 4|Module 4",
    "pi400": "Pi 400",
    "cm4": "Module 4",
    "pi5": "Pi 5|Module 5",
    "pi500": "Pi 500",
    "cm5": "Module 5",
    "none": "(?!)",
}
"""By section of config.txt, a pattern for the names of the models to which it applies."""
_UART_TX = 14


def check_outputs(config: Config, board: Board) -> Iterator[Finding]:
    try:
        text = under(board.root, BOOT_CONFIG).read_text(errors="replace")
    except OSError:
        text = ""
    text = _for_model(text, board.model() or "")
    lines, at_boot = power_lines(config.units), _high_at_boot(text)
    for pin, active_high in lines.items():
        yield _check_line(pin, active_high, at_boot[pin])
    detail = "keep their level if sunslat is killed, until systemd switches them off"
    if lines and config.wiring.pin_factory == "rpigpio":
        yield Finding("warn", "outputs", detail, 'use pin_factory = "lgpio", which can pull them toward off')
    elif lines and not re.search(
        r"^\s*dtparam=(.*,)?strict_gpiod\b(?!=(off|0|no|false))", text, re.MULTILINE
    ):
        yield Finding("warn", "outputs", detail, f"add `dtparam=strict_gpiod` to {BOOT_CONFIG}, and reboot")


def _for_model(text: str, model: str) -> str:
    """config.txt without the sections for other models."""
    first, *parts = re.split(r"^\s*\[(\w+)\]", text, flags=re.MULTILINE)
    sections = zip(parts[::2], parts[1::2], strict=True)
    return first + "".join(body for name, body in sections if re.search(_MODELS.get(name, ""), model))


def _check_line(pin: int, active_high: bool, high_at_boot: bool | None) -> Finding:
    subject, fit = f"GPIO {pin}", f"fit {resistor_for(pin, active_high)} at the motor's driver"
    if active_high and pin in (2, 3):
        return Finding("warn", subject, "is pulled to its on level by the Pi's own 1.8 kΩ", "use another pin")
    if active_high and pin == _UART_TX and high_at_boot:
        return Finding(
            "warn", subject, "is high while the Pi boots, as the serial port's TX", "use another pin"
        )
    if high_at_boot in (active_high, None):
        setting = f"gpio={pin}=op,{'dl' if active_high else 'dh'}"
        detail = "floats" if high_at_boot is None else "is pulled to its on level"
        mend = f"{fit}, and add `{setting}` to {BOOT_CONFIG}"
        return Finding("warn", subject, f"{detail} while the Pi boots", mend)
    return Finding("ok", subject, "powers a motor, and is off while the Pi boots", f"if there is none, {fit}")


def _high_at_boot(text: str) -> dict[int, bool | None]:
    """By GPIO, whether it is high once config.txt's `gpio=` lines are applied; None if it floats."""
    # From reset, GPIO 0 to 8 are pulled up and the others down.
    pulled: dict[int, bool | None] = {pin: pin <= 8 for pin in range(28)}
    driven: dict[int, bool] = {}
    pulls = {"pu": True, "pd": False, "pn": None, "np": None}
    for pins, settings in re.findall(r"^\s*gpio=([\d,-]+)=([\w,]+)", text, re.MULTILINE):
        words = settings.split(",")
        for first, last in re.findall(r"(\d{1,2})(?:-(\d{1,2}))?", pins):
            for pin in range(int(first), int(last or first) + 1):
                for word in pulls.keys() & words:
                    pulled[pin] = pulls[word]
                if "op" in words:
                    driven[pin] = "dh" in words
                elif "ip" in words:
                    driven.pop(pin, None)
    if re.search(r"^\s*enable_uart=1", text, re.MULTILINE):
        driven[_UART_TX] = True
    return pulled | driven
