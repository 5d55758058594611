import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from sunslat.cli.commands import install
from sunslat.errors import InputError
from support.configs import SITE, blind
from support.reference_build import REFERENCE
from support.tools import need


@pytest.fixture
def root(tmp_path):
    (tmp_path / "image").mkdir()
    return tmp_path / "image"


@pytest.fixture
def config(tmp_path):
    return Path(shutil.copy(REFERENCE, tmp_path / "mine.toml"))


def run(config, root, **options):
    install.command(config, root, programs=Path("/opt/sunslat/bin"), **options)


def with_mqtt(config, keys):
    config.write_text(config.read_text().replace("[mqtt]\n", f'[mqtt]\nusername = "u"\n{keys}\n'))


def mode(path):
    return path.stat().st_mode & 0o777


def analyzed(root):
    """The installed unit, which must pass systemd's checks, and the report on its sandbox."""
    unit, analyze = root / "etc/systemd/system/sunslat.service", need("systemd-analyze")
    verify = subprocess.run(
        [analyze, "verify", "--recursive-errors=no", unit], capture_output=True, text=True
    )
    assert (verify.returncode, verify.stderr) == (0, "")
    security = subprocess.check_output([analyze, "security", "--offline=true", unit], text=True)
    assert float(re.search(r"exposure level for \S+ (\d+\.\d)", security)[1]) <= 2.5
    return unit, security


def test_the_installed_unit_passes_systemds_checks_with_its_buses(config, root):
    run(config, root)
    unit, security = analyzed(root)
    assert all(f"char-{bus}:rw" in security for bus in ("i2c", "spi", "gpiochip"))
    assert not re.search(r"(?m)^(After|Wants|Requires)=.*network", unit.read_text())


def test_the_services_groups_are_created_and_it_is_enabled(config, root):
    run(config, root)
    subprocess.run([need("systemd-sysusers"), f"--root={root}"], check=os.geteuid() == 0, capture_output=True)
    drop_in = (root / "etc/systemd/system/sunslat.service.d/install.conf").read_text()
    groups = re.search(r"SupplementaryGroups=(.*)", drop_in)[1].split()
    assert {"gpio", "i2c", "spi"} < set(groups)
    if os.geteuid() == 0:
        assert set(groups) <= set(re.findall(r"(?m)^[^:]+", (root / "etc/group").read_text()))
    assert (root / "etc/systemd/system/multi-user.target.wants/sunslat.service").is_symlink()


@pytest.mark.parametrize("dry_run", [False, True])
def test_a_root_that_is_not_there_is_refused(config, root, dry_run):
    with pytest.raises(InputError, match="is not a folder"):
        run(config, root / "typo", dry_run=dry_run)
    assert not any(root.iterdir())


def test_a_dry_run_writes_nothing(config, root, capsys):
    run(config, root, dry_run=True)
    assert not any(root.iterdir())
    assert f"would write {root}/etc/sunslat/sunslat.toml" in capsys.readouterr().out


def test_an_installed_config_is_never_overwritten(config, root, capsys):
    run(config, root)
    installed = root / "etc/sunslat/sunslat.toml"
    assert installed.read_bytes() == config.read_bytes()
    installed.write_text("edited")
    run(config, root)
    assert installed.read_text() == "edited"
    assert "differs from yours" in capsys.readouterr().out


def test_the_password_is_a_credential_that_only_root_reads_whatever_the_umask(config, root, tmp_path):
    (tmp_path / "password").write_text("s3cret\r\n")
    before = os.umask(0o077)
    try:
        run(config, root, password_file=tmp_path / "password")
    finally:
        os.umask(before)
    credential = root / "etc/credstore/sunslat.mqtt-password"
    assert (credential.read_text(), mode(credential), mode(credential.parent)) == ("s3cret", 0o600, 0o700)
    assert (mode(root / "etc/sunslat"), mode(root / "etc/sunslat/sunslat.toml")) == (0o755, 0o644)


def test_a_token_in_place_of_its_file_is_not_shown(config, root):
    with pytest.raises(InputError, match="the token itself") as raised:
        run(config, root, token_file=Path("eyJhbGciOi.secret"))
    assert "secret" not in str(raised.value)


def test_the_token_is_the_credential_that_the_unit_loads_or_else_kept_from_others(config, root, tmp_path):
    (tmp_path / "token").write_text("eyJ\n")
    config.write_text(config.read_text() + '[homeassistant]\nurl = "http://a"\ntoken_file = "token"')
    run(config, root, token_file=tmp_path / "token")
    unit = (root / "etc/systemd/system/sunslat.service").read_text()
    credential = root / "etc/credstore" / re.search(r"LoadCredential=homeassistant-token:(.*)", unit)[1]
    assert (credential.read_text(), mode(credential)) == ("eyJ", 0o600)
    assert mode(root / "etc/sunslat/token") == 0o640


@pytest.mark.parametrize(
    ("keys", "secret"), [('password = "p"', "sunslat.toml"), ('password_file = "p"', "p")]
)
def test_a_secret_in_or_beside_the_config_is_not_made_public(config, root, keys, secret, capsys):
    (config.parent / "p").write_text("s3cret")
    with_mqtt(config, keys)
    run(config, root)
    assert mode(root / "etc/sunslat" / secret) == 0o640
    assert f"chgrp sunslat-secrets /etc/sunslat/{secret}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ('[state]\ndirectory = "state"', "can write only in"),
        ("[units.bare]", "nothing to run on"),
        ("[x]", "unknown"),
    ],
)
def test_a_config_that_the_service_could_not_use_installs_nothing(config, root, more, expected):
    config.write_text(config.read_text() + more)
    with pytest.raises(InputError, match=expected):
        run(config, root)
    assert not any(root.iterdir())


@pytest.mark.parametrize(("key", "secret"), [('token = "{}"', "sunslat.toml"), ('token_file = "t"', "t")])
def test_nor_is_the_http_token_even_in_a_utf_16_config(config, root, key, secret):
    (config.parent / "t").write_text("x" * 32)
    config.write_text(f"{config.read_text()}[http]\n{key.format('x' * 32)}\n", encoding="utf-16")
    run(config, root)
    assert mode(root / "etc/sunslat" / secret) == 0o640


def test_a_file_that_the_service_could_not_read_is_refused(config, root):
    (config.parent / "p").write_text("s3cret")
    (config.parent / "p").chmod(0o600)
    with_mqtt(config, f'password_file = "{config.parent / "p"}"')
    with pytest.raises(InputError, match="put it beside the config"):
        run(config, root)


def with_serial_meter(config, port):
    config.write_text(
        f'{SITE}{blind(simulated=False)}[units.office.meter]\ntype = "vedirect"\nport = "{port}"\n'
        '[units.office.cover]\ntype = "shelly"\ntopic = "blind"\n'
    )


def sandbox(root):
    """The devices that systemd finds allowed, and the groups of the drop-ins."""
    unit, security = analyzed(root)
    drop_ins = "".join(path.read_text() for path in Path(f"{unit}.d").iterdir())
    groups = " ".join(re.findall(r"SupplementaryGroups=(.*)", drop_ins))
    return set(re.findall(r"(\S+):rw", security)), set(groups.split())


@pytest.mark.parametrize(
    ("port", "device"),
    [
        ("/dev/serial/by-id/usb-VictronEnergy_BV_VE_Direct_cable_VE1-if00-port0", "char-ttyUSB"),
        ("/dev/ttyAMA9", "/dev/ttyAMA9"),
    ],
)
def test_a_serial_port_is_allowed_only_while_the_installed_config_has_it(config, root, port, device):
    run(config, root)
    (devices, groups), installed = sandbox(root), root / "etc/sunslat/sunslat.toml"
    assert "dialout" not in groups and not any("tty" in each for each in devices)
    with_serial_meter(installed, port)
    run(config, root)
    assert sandbox(root) == (devices | {device}, groups | {"dialout"})
    installed.write_bytes(config.read_bytes())
    run(config, root)
    assert sandbox(root) == (devices, groups)


@pytest.mark.parametrize("port", ["/tmp/pty", "/dev/sda", "/dev/ttyUSB0 rwm", "/dev/tty%i"])
def test_no_other_device_is_allowed_as_a_serial_port(config, root, port):
    with_serial_meter(config, port)
    with pytest.raises(InputError, match="serial port"):
        run(config, root)
    assert not any(root.iterdir())
