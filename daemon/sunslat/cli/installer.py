"""The files to write and the commands to run, to install the systemd service. Nothing is changed here."""

import os
import re
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from sunslat.config.load import load_config, read_toml
from sunslat.config.messages import dotted
from sunslat.config.service.mqtt import MqttTable
from sunslat.errors import InputError

CONFIG = Path("/etc/sunslat/sunslat.toml")
CREDENTIAL = Path("/etc/credstore/sunslat.mqtt-password")
TOKEN_CREDENTIAL = Path("/etc/credstore/sunslat.homeassistant-token")
STATE = Path("/var/lib/sunslat")
UNIT = Path("/etc/systemd/system/sunslat.service")
WANTED = Path("/etc/systemd/system/multi-user.target.wants/sunslat.service")
"""The link that enables the service."""
BUS_GROUPS = ("gpio", "i2c", "spi")
SECRETS_GROUP = "sunslat-secrets"
SERIAL_GROUP = "dialout"
SERIAL_DROP_IN = Path(f"{UNIT}.d/serial.conf")

_HIDDEN = ("/home", "/root", "/tmp", "/var/tmp", "/run/user")
"""Folders that the service's sandbox hides from it."""
_PUBLIC = ("ca_file", "cert_file", "weather")
"""The keys whose files anyone may read. Any other is taken for a secret."""
_USB_SERIAL = {"ttyUSB": "usbserial", "ttyACM": "cdc_acm"}
"""The kinds of USB serial port, and their kernel modules."""
_HEADER = "# Written by `sunslat install`, which rewrites it.\n"


@dataclass(frozen=True)
class File:
    path: Path
    content: bytes
    mode: int = 0o644
    keep: bool = False
    """Whether the file is the user's to edit, so that an existing one is never overwritten."""


def under(root: Path, path: Path) -> Path:
    """Where the absolute `path` lies in the file system at `root`."""
    return root / path.relative_to("/")


def is_hidden(path: Path) -> bool:
    """Whether the service's sandbox keeps it from seeing this."""
    return any(path.is_relative_to(folder) for folder in _HIDDEN)


def service_files(programs: Path) -> list[File]:
    """The systemd unit, its drop-in and its groups. `programs` is the folder with the `sunslat` command."""
    if not str(programs).isprintable() or any(c in str(programs) for c in ':"\\'):
        raise InputError(f"{str(programs)!r}: systemd cannot have this in a PATH; use /opt/sunslat")
    groups = (*BUS_GROUPS, SECRETS_GROUP)
    drop_in = (
        f"{_HEADER}[Service]\n"
        f'Environment="PATH={str(programs).replace("%", "%%")}:/usr/local/bin:/usr/bin"\n'
        f"SupplementaryGroups={' '.join(groups)}\n"
    )
    return [
        File(UNIT, resources.files("sunslat").joinpath("data/systemd/sunslat.service").read_bytes()),
        File(Path(f"{UNIT}.d/install.conf"), drop_in.encode()),
        # systemd will not start a service that is in a group that does not exist.
        File(
            Path("/etc/sysusers.d/sunslat.conf"), (_HEADER + "".join(f"g {g} -\n" for g in groups)).encode()
        ),
    ]


def serial_ports(config: Path) -> list[str]:
    meters = [unit.meter for unit in load_config(config).units.values() if unit.meter]
    return sorted({meter.port for meter in meters if meter.port})


def serial_file(ports: list[str]) -> File:
    """The drop-in that lets the service open these serial ports. With none, it allows nothing."""
    kinds = sorted({kind for port in ports for kind in _serial_kinds(port)})
    # The kernel lists a kind of device only once its driver is loaded, which may be when it is plugged in.
    modules = " ".join(f"modprobe@{_USB_SERIAL[kind]}.service" for kind in kinds)
    lines = ["[Unit]", f"Wants={modules}", f"After={modules}"] if kinds else []
    lines += ["[Service]", f"SupplementaryGroups={SERIAL_GROUP}"] if ports else []
    lines += [f"DeviceAllow=char-{kind} rw" for kind in kinds]
    lines += [f"DeviceAllow={port} rw" for port in ports if not _serial_kinds(port)]
    return File(SERIAL_DROP_IN, (_HEADER + "".join(f"{line}\n" for line in lines)).encode())


def _serial_kinds(port: str) -> list[str]:
    """The kinds of USB adapter that the port may be; none if it is built in.

    An adapter may get another number each time that it is plugged in, so its whole kind must be allowed.
    """
    if not re.fullmatch(r"/dev/[\w/.:+-]+", port, re.ASCII) or ".." in port:
        raise InputError(f"{port}: the service can open a serial port only by a plain path in /dev")
    name = Path(port).resolve().name
    if kinds := [kind for kind in _USB_SERIAL if name.startswith(kind)]:
        return kinds
    if re.fullmatch(r"(tty[A-Za-z]+|serial)[0-9]+", name):
        return []
    if port.startswith("/dev/serial/") and not Path(port).exists():
        return ["ttyUSB"]  # As Victron's own cable is.
    raise InputError(f"{port}: no serial port is there; plug it in, or give its name in /dev/serial/by-id")


def config_files(source: Path) -> list[File]:
    """The config, and the files beside it that it names. Refuses one that the service could not use."""
    config, folder = load_config(source), source.absolute().parent
    values, written = dict(_leaves(config.model_dump(exclude_unset=True))), dict(_leaves(read_toml(source)))
    files = [_copy(source, CONFIG, secret=any(isinstance(value, SecretStr) for value in values.values()))]
    wrong = {
        dotted(["units", name]): "has nothing to run on; add its `cover`, `hardware` or `simulated` table"
        for name, unit in config.units.items()
        if not unit.is_runnable
    }
    for place, path in values.items():
        if not isinstance(path, Path):
            continue
        key, relative = dotted(place), not str(written[place]).startswith(("/", "~"))
        if place == ("state", "directory"):
            if not path.is_relative_to(STATE):
                wrong[key] = f"the service can write only in {STATE}, which is its default; remove this key"
        elif not path.is_file():
            wrong[key] = f"{path} is not a file"
        elif relative and ".." not in Path(written[place]).parts:
            files.append(_copy(path, CONFIG.parent / path.relative_to(folder), place[-1] not in _PUBLIC))
        elif relative or is_hidden(path) or not path.stat().st_mode & stat.S_IROTH:
            wrong[key] = f"the service cannot read {path}; put it beside the config, and give its bare name"
    if wrong:
        raise InputError("\n".join(f"{source}: {key}: {mend}" for key, mend in wrong.items()))
    return files


def _copy(source: Path, path: Path, secret: bool) -> File:
    return File(path, source.read_bytes(), 0o640 if secret else 0o644, keep=True)


def _leaves(value: Any, place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value in nested tables, with the keys that lead to it."""
    if isinstance(value, dict):
        for key, below in value.items():
            yield from _leaves(below, (*place, key))
    else:
        yield place, value


def commands(written: list[File]) -> list[list[str]]:
    """The commands that make the files take effect. None starts the service, as that would move motors."""
    secrets = [str(file.path) for file in written if file.mode == 0o640]
    return [
        ["systemd-sysusers", "sunslat.conf"],
        *([["chgrp", SECRETS_GROUP, *secrets]] if secrets else []),
        ["systemctl", "daemon-reload"],
    ]


def with_stored_password(table: MqttTable) -> MqttTable:
    """The table, with the password that `install` has stored if it needs that and we may read it."""
    if table.username and not (table.password or table.password_file) and os.access(CREDENTIAL, os.R_OK):
        return table.model_copy(update={"password_file": CREDENTIAL})
    return table
