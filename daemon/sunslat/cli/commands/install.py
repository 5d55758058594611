"""`sunslat install`: set up the systemd service, on this computer or in an image."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from sunslat.cli import installer
from sunslat.cli.installer import CONFIG, CREDENTIAL, UNIT, WANTED, File, is_hidden, under
from sunslat.cli.options import DEFAULT_CONFIG, ConfigOption
from sunslat.config.load import load_config
from sunslat.config.service.homeassistant import holds_token
from sunslat.errors import InputError
from sunslat.textfile import read_text


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    root: Annotated[
        Path, typer.Option(metavar="DIR", help="Install into this image, and run nothing.")
    ] = Path("/"),
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be done.")] = False,
    password_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store the MQTT password in this file; - asks for it.")
    ] = None,
    programs: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where the service finds `sunslat`. Default: this one's."),
    ] = None,
    token_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Store Home Assistant's token in this file; - asks for it."),
    ] = None,
) -> None:
    """Install the systemd service, its groups and the config. An installed config is never overwritten."""
    if not root.is_dir():
        raise InputError(f"--root: {root} is not a folder; mount the image there first")
    live = root.resolve() == Path("/")
    if live and not dry_run:
        if os.geteuid() != 0:
            raise InputError("installing needs root: run it with sudo, or look first with --dry-run")
        if not Path("/run/systemd/system").is_dir():
            raise InputError("systemd is not running here; to prepare an image, give --root")
    files = installer.service_files(_programs(programs, refuse=live and not dry_run))
    installed = under(root, CONFIG)
    if not os.path.lexists(installed):
        files += installer.config_files(config)
    else:
        if config != DEFAULT_CONFIG:
            load_config(config)
        files.append(File(CONFIG, config.read_bytes() if config.is_file() else b"", keep=True))
    files += _serial_files(installed if os.path.lexists(installed) else config, root)
    if password_file:
        files.append(File(CREDENTIAL, b"" if dry_run else _password(password_file).encode(), 0o600))
    if token_file:
        token = b"" if dry_run else _password(token_file, "Home Assistant token").encode()
        files.append(File(installer.TOKEN_CREDENTIAL, token, 0o600))

    try:
        written = [file for file in files if _write(file, under(root, file.path), dry_run)]
        print(f"{'would enable' if dry_run else 'enabled'} sunslat.service")
        if not dry_run and not os.path.lexists(link := under(root, WANTED)):
            _make_folder(link.parent)
            link.symlink_to(UNIT)
    except OSError as error:
        raise InputError(f"{error.filename or root}: cannot be written: {error.strerror}") from None
    for arguments in installer.commands(written):
        print(
            "would run" if dry_run else "running" if live else "to run in the image:", shlex.join(arguments)
        )
        if live and not dry_run and subprocess.run(arguments).returncode:
            raise SystemExit(f"{arguments[0]} failed; mend that, and run `sunslat install` again")
    if live and not dry_run:
        print(
            "It starts at the next boot. To start it now, which moves the motors: systemctl restart sunslat"
        )


def _serial_files(config: Path, root: Path) -> list[File]:
    """The drop-in that allows the config's serial ports, or withdraws those of an earlier one."""
    try:
        ports = installer.serial_ports(config)
    except InputError:
        print(
            f"warning: {config} cannot be loaded, so access to serial ports is left as it is", file=sys.stderr
        )
        return []
    return [installer.serial_file(ports)] if ports or under(root, installer.SERIAL_DROP_IN).exists() else []


def _programs(given: Path | None, refuse: bool) -> Path:
    """The folder with the `sunslat` command. If the service could not see it, warn or `refuse`."""
    folder = Path(sysconfig.get_path("scripts"))
    if not (folder / "sunslat").exists() and (found := shutil.which("sunslat")):
        folder = Path(found).parent
    folder = (given or folder).absolute()
    needed = [folder] if given else [folder, Path(sys.executable).resolve(), Path(__file__).resolve()]
    if hidden := next(filter(is_hidden, needed), None):
        problem = (
            f"the service cannot see {hidden}: install sunslat in /opt/sunslat, with the system's Python"
        )
        if refuse:
            raise InputError(problem)
        print(f"warning: {problem}", file=sys.stderr)
    return folder


def _password(path: Path, name: str = "MQTT password") -> str:
    if holds_token(str(path)) and not os.path.lexists(path):
        raise InputError("that is the token itself; give the name of a file, or - to be asked for it")
    if path != Path("-"):
        password = read_text(path, 4096)
    else:
        password = typer.prompt(name, hide_input=True) if sys.stdin.isatty() else sys.stdin.read(4096)
    if not password.rstrip("\r\n"):
        raise InputError(f"{path}: the {name.split()[-1]} is empty")
    return password.rstrip("\r\n")


def _write(file: File, path: Path, dry_run: bool) -> bool:
    """Write the file to `path`, unless it is to be kept. Returns whether it was, or would be, written."""
    if file.keep and os.path.lexists(path):
        differs = file.content and os.access(path, os.R_OK) and path.read_bytes() != file.content
        print(f"kept {path}" + (", which differs from yours: edit it in place" if differs else ""))
        return False
    if not dry_run:
        _make_folder(path.parent, 0o700 if file.path.parent == CREDENTIAL.parent else 0o755)
        # Written to a private file and renamed, so that no power cut or other user sees half of it.
        with tempfile.NamedTemporaryFile(dir=path.parent, prefix=".sunslat-", delete=False) as draft:
            draft.write(file.content)
            draft.flush()
            os.fchmod(draft.fileno(), file.mode)
            os.fsync(draft.fileno())
        Path(draft.name).replace(path)
    print("would write" if dry_run else "wrote", path)
    return True


def _make_folder(path: Path, mode: int = 0o755) -> None:
    if not path.exists():
        _make_folder(path.parent)
        path.mkdir()
        path.chmod(mode)  # Whatever the umask, the service's user must be able to enter.
