"""`status`, `set` and `auto`, against real daemons."""

import json
from datetime import datetime

import pytest
from rich.console import Console

from sunslat.cli.client.command import read_values
from sunslat.cli.client.connection import find_connection
from sunslat.cli.commands.set import read_duration
from sunslat.cli.text.states import summary
from sunslat.cli.text.status import status_table
from sunslat.errors import InputError
from support.cli import call
from support.configs import blind


def test_set_status_and_auto_work_with_the_gateways_own_config(broker, start_daemon, monkeypatch):
    daemon, listener = start_daemon(), broker.listen()
    listener.state(mode="auto")
    monkeypatch.chdir(daemon.folder)

    done = call("set", "office", 30, "--for", "1h")
    assert (done.returncode, done.stdout) == (0, "office: ok\n")
    listener.state(mode="override")
    state = json.loads(call("status", "--json").stdout)["units"]["office"]
    left = datetime.fromisoformat(state["override_until"]) - datetime.fromisoformat(state["time"])
    assert (state["target"], state["online"]) == ({"tilt": 30}, True)
    assert 3500 < left.total_seconds() <= 3600

    refused = call("set", "office", -30)
    assert (refused.returncode, refused.stderr) == (
        2,
        "office: refused: tilt -30 is out of range: 0 to 170\n",
    )
    assert call("auto", "office").returncode == 0
    listener.state(mode="auto")

    daemon.stop()
    offline = call("status")
    assert offline.returncode == 1
    assert "offline" in offline.stdout
    assert "tilt" not in offline.stdout
    assert "nothing was sent" in call("set", "office", 30).stderr


def test_a_lock_that_holds_but_is_not_stored_is_not_called_refused(broker, start_daemon):
    daemon = start_daemon()
    broker.listen().state(mode="auto")
    (daemon.folder / "state").rename(daemon.folder / "gone")
    (daemon.folder / "state").touch()
    done = call("set", "office", "lock", "--config", daemon.config)
    assert done.returncode == 2
    assert done.stderr.startswith("office: the unit is locked, but the lock could not be stored")


def test_a_group_reaches_its_members_on_every_gateway_and_a_shared_name_is_not_guessed(broker, start_daemon):
    start_daemon(blind(keys='groups = ["south"]') + blind("hall"), gateway="one")
    start_daemon(blind(keys='groups = ["south"]'), gateway="two")
    listener, where = broker.listen(), f"--broker=127.0.0.1:{broker.port}"
    for gateway in ("one", "two"):
        listener.base = f"sunslat/{gateway}"
        listener.state()

    done = call("set", "--group", "south", "lock", where)
    assert (done.returncode, done.stdout) == (0, "one/office: ok\ntwo/office: ok\n")
    units = json.loads(call("status", "--json", where).stdout)["units"]
    modes = {name: state["mode"] for name, state in units.items()}
    assert modes == {"one/hall": "auto", "one/office": "lock", "two/office": "lock"}

    unclear = call("auto", "office", where)
    assert unclear.returncode == 2
    assert "one/office, two/office" in unclear.stderr


def test_an_absent_broker_exits_1_and_is_named(absent_broker):
    done = call("status", f"--broker=127.0.0.1:{absent_broker.port}")
    assert done.returncode == 1
    assert f"127.0.0.1:{absent_broker.port}" in done.stderr


def test_a_laptop_needs_only_the_mqtt_table(tmp_path):
    (tmp_path / "login.toml").write_text('[mqtt]\nport = 1884\nusername = "operator"')
    connection = find_connection(tmp_path / "login.toml", None)
    assert (connection.table.port, connection.gateway) == (1884, None)


@pytest.mark.parametrize(
    ("text", "seconds"), [("90s", 90), ("1h30m", 5400), ("1.5H", 5400), ("15 min", 900), ("2d", 172800)]
)
def test_durations_are_read(text, seconds):
    assert read_duration(text) == seconds


@pytest.mark.parametrize("text", ["30", "", "-1h", "1y", "h", "1h30"])
def test_a_duration_without_a_clear_unit_is_refused(text):
    with pytest.raises(InputError, match="--for"):
        read_duration(text)


def test_values_are_read():
    assert read_values(["tilt=30", "yaw=-5"]) == read_values(["tilt=30,yaw=-5"]) == {"tilt": 30, "yaw": -5}
    assert read_values(["STOP"]) == {"mode": "stop"}
    assert read_values(["strategy=optimal"]) == {"strategy": "optimal"}


@pytest.mark.parametrize(
    "values", [["nan"], ["22,5"], ["up"], ["30", "40"], ["30", "yaw=5"], ["30", "--fro"]]
)
def test_unclear_values_are_refused(values):
    with pytest.raises(InputError):
        read_values(values)


@pytest.mark.parametrize(
    ("state", "lines"),
    [
        ({"stowed": None}, ["office  fault", "  why"]),
        ({"stowed": "yes"}, ["office  fault", "  why"]),
        ({"stowed": False}, ["office  fault  not stowed", "  why"]),
        ({"stowed": True}, ["office  fault  stowed", "  why"]),
        (
            {"stowed": False, "alerts": {"stow_failed": "tilt: stalled"}},
            ["office  fault  stow failed", "  why", "  stow_failed: tilt: stalled"],
        ),
    ],
)
def test_status_says_whether_a_unit_is_stowed(state, lines):
    console = Console(color_system=None)
    with console.capture() as capture:
        console.print(summary("office", {"mode": "fault", "reason": "why", **state}))
    assert [line.rstrip() for line in capture.get().splitlines()] == lines


def test_text_from_the_network_steers_neither_the_terminal_nor_its_markup():
    state = {"mode": [], "reason": "\x1b[2J[red]x", "pose": {"tilt": "up"}, "target": 3, "power_w": 10**400}
    console = Console(color_system=None)
    with console.capture() as capture:
        console.print(summary("[/bold] :sun:", state))
    assert "[/bold] :sun:" in capture.get()
    assert "?[2J[red]x" in capture.get()


def test_status_is_an_aligned_table_with_trouble_first():
    fine = {"mode": "auto", "reason": "why", "pose": {"tilt": 5}, "power_w": 3}
    stuck = fine | {"mode": "fault", "power_w": 120.5, "alerts": {"motor": "\x1b[red]"}}
    console = Console(color_system=None, width=120)
    with console.capture() as capture:
        console.print(status_table({"a": (fine, True), "[/b] 窓": (stuck, True), "gone": ({}, False)}))
    assert [line.rstrip() for line in capture.get().splitlines()] == [
        "unit     mode     pose       power W  reason",
        "gone     offline                      its gateway is offline, and last reported at None",
        "[/b] 窓  fault    tilt 5.0°    120.5  why",
        "                                      motor: ?[red]",
        "a        auto     tilt 5.0°      3.0  why",
    ]


def test_only_the_installed_config_logs_in_with_the_stored_password(tmp_path, monkeypatch):
    installed, other, stored = (tmp_path / name for name in ("installed.toml", "other.toml", "stored"))
    for config in (installed, other):
        config.write_text('[mqtt]\nusername = "floor1"\n')
    stored.write_text("a secret")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sunslat.cli.client.connection.INSTALLED_CONFIG", installed)
    monkeypatch.setattr("sunslat.cli.installer.CREDENTIAL", stored)
    assert find_connection(None, None).table.password_file == stored
    assert find_connection(other, None).table.password_file is None


def test_status_lists_numbered_units_in_their_order():
    table = status_table(dict.fromkeys(("w1", "w10", "w2"), ({"mode": "auto"}, True)))
    assert [str(name) for name in table.columns[0].cells] == ["w1", "w2", "w10"]
