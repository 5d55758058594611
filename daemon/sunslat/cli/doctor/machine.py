"""Checks of the computer: its model, buses, permissions and supply."""

import contextlib
import fcntl
import os
import subprocess
from collections.abc import Iterator
from pathlib import Path

from sunslat.assembly.devices import outputs_of
from sunslat.cli.doctor.outputs import BOOT_CONFIG, check_outputs
from sunslat.cli.doctor.pwm import check_pwm
from sunslat.cli.doctor.report import Finding
from sunslat.cli.installer import BUS_GROUPS, UNIT, under
from sunslat.config.devices.wiring import claims
from sunslat.config.root import Config
from sunslat_hardware.board import Board, BoardError
from sunslat_hardware.chips.ds18b20 import DEVICES


def service_is_running() -> bool:
    with contextlib.suppress(OSError, subprocess.TimeoutExpired):
        state = subprocess.run(
            ["systemctl", "is-active", "sunslat"], capture_output=True, text=True, timeout=20
        )
        return state.stdout.strip() in ("active", "activating", "reloading", "deactivating")
    return False


def daemon_is_running(config: Config) -> bool:
    """Whether the service runs, or a `sunslat run` holds this config's state directory."""
    with contextlib.suppress(OSError):
        directory = os.open(config.state.directory, os.O_RDONLY)
        try:
            fcntl.flock(directory, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        finally:
            os.close(directory)
    return service_is_running()


def check_machine(config: Config, board: Board) -> Iterator[Finding]:
    """Check that the computer has what the config's devices claim."""
    wanted = claims(config.wiring, config.units)
    needs_pins = any(claim.kind in ("pin", "spi") for claim in wanted)
    if model := board.model():
        yield Finding("ok", "computer", model)
    elif needs_pins:
        mend = "run this on the Pi; here, `sunslat check` and `sunslat replay` can try the config"
        yield Finding("fail", "computer", "not a Raspberry Pi, so it has no pins for this config", mend)
        return
    else:
        yield Finding("ok", "computer", "not a Raspberry Pi, which this config does not need")

    if needs_pins:
        yield _check_gpio(board)
    for bus in sorted({claim.what[0] for claim in wanted if claim.kind == "i2c"}):
        mend = (
            "sudo raspi-config nonint do_i2c 0" if bus == 1 else f"add an i2c overlay for it to {BOOT_CONFIG}"
        )
        yield _check_device(board, Path(f"/dev/i2c-{bus}"), "i2c", mend)
    for select in sorted({claim.what[0] for claim in wanted if claim.kind == "spi"}):
        yield _check_device(board, Path(f"/dev/spidev0.{select}"), "spi", "sudo raspi-config nonint do_spi 0")
    if any(claim.kind == "w1" for claim in wanted) and not (board.root / DEVICES).exists():
        overlay = f"dtoverlay=w1-gpio,gpiopin={config.wiring.one_wire_pin}"
        yield Finding("fail", "1-Wire", "not enabled", f"add `{overlay}` to {BOOT_CONFIG}, and reboot")
    yield from check_pwm(outputs_of(config).pwm_pins, board)
    if model:
        yield from check_outputs(config, board)
        yield from _check_supply(board)


def _check_gpio(board: Board) -> Finding:
    try:
        board.factory()
    except BoardError as error:
        return Finding("fail", "GPIO", str(error), "docs/install.md has the steps")
    return Finding("ok", "GPIO", f"through {board.pin_factory}")


def _check_device(board: Board, path: Path, group: str, enable: str) -> Finding:
    """Check a bus's device file. `enable` says how to enable the bus, and `group` who may use it."""
    here = under(board.root, path)
    if not here.exists():
        return Finding("fail", str(path), "missing", f"{enable}, and reboot")
    if not os.access(here, os.R_OK | os.W_OK):
        return Finding("fail", str(path), "not permitted", f"sudo adduser $USER {group}, and log in again")
    with contextlib.suppress(KeyError):
        if under(board.root, UNIT).exists() and here.group() not in BUS_GROUPS:
            rule = f'KERNEL=="{path.name}", GROUP="{group}", MODE="0660"'
            detail = f"belongs to the group {here.group()}, which the service is not in"
            return Finding("fail", str(path), detail, f"put `{rule}` in /etc/udev/rules.d/60-sunslat.rules")
    return Finding("ok", str(path), "readable and writable")


def _check_supply(board: Board) -> Iterator[Finding]:
    """Warn if the Pi reports undervoltage."""
    for alarm in (board.root / "sys/class/hwmon").glob("*/in0_lcrit_alarm"):
        with contextlib.suppress(OSError):
            if alarm.read_text().strip() == "1":
                mend = "use the Pi's own supply, and give the motors another"
                yield Finding("warn", "power", "the Pi's voltage is too low", mend)
