import signal
import socket
import subprocess
from datetime import UTC, datetime

import pytest

from sunslat.cli.demo import config as module
from sunslat.cli.demo.config import demo_config
from sunslat.errors import InputError
from sunslat.physics.sun import sun_position
from support.cli import call
from support.configs import SITE, blind
from support.daemon import SUNSLAT
from support.demo import running_demo
from support.tools import data_file


def test_the_demo_gets_round_taken_ports_obeys_its_own_command_and_leaves_nothing_behind(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        taken = squatter.getsockname()[1]
        with running_demo(tmp_path, "--mqtt-port", taken, "--http-port", taken) as demo:
            assert demo.output.count(f"port {taken} is taken") == 2
            assert 'sunslat_pv_power_watts{unit="office"}' in demo.get("/metrics")

            pasted = demo.wait(r"from another terminal:\n\n  (.+)")[1]
            assert subprocess.run(pasted, shell=True, timeout=60).returncode == 0
            demo.wait("office  override  tilt 30.0°")

            demo.process.send_signal(signal.SIGINT)
            assert demo.process.wait(20) == 0
    assert "Traceback" not in demo.output
    assert "\x1b" not in demo.output
    assert not list((tmp_path / "tmp").iterdir())
    assert not (tmp_path / "xdg-state").exists()


@pytest.mark.slow
def test_the_demo_tracks_a_measured_day_and_ends_on_sigterm(tmp_path):
    with running_demo(tmp_path, "--weather", data_file("measured/lyngby-2024-08-11-broken.csv")) as demo:
        demo.wait(r"^2024-08-11 \S+  office  auto .* [1-9]\d*\.\d W  expected")
        demo.process.terminate()
        assert demo.process.wait(20) == 0


@pytest.mark.slow
def test_the_demo_ends_quietly_when_its_reader_goes_away():
    command = [*SUNSLAT, "demo", "--mqtt-port=0", "--http-port=0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            process.stdout.close()
            assert (process.wait(30), process.stderr.read()) == (0, b"")
        finally:
            process.kill()


def configured(tmp_path, text, weather=None):
    (tmp_path / "own.toml").write_text(text)
    return demo_config(tmp_path / "own.toml", weather, None, tmp_path / "state")[0]


@pytest.mark.parametrize("month", [3, 6, 12])
@pytest.mark.parametrize("latitude", [55.8, 78.2, -33.9, 0, -90])
def test_the_clock_starts_in_daylight_at_any_date_and_place(tmp_path, monkeypatch, latitude, month):
    monkeypatch.setattr(module.time, "time", datetime(2026, month, 21, 23, tzinfo=UTC).timestamp)
    config = configured(tmp_path, f"[site]\nlatitude = {latitude}\nlongitude = 12\n{blind()}")
    assert sun_position(config.site.build(), config.simulation.start.timestamp()).elevation > 2.5
    assert config.simulation.speed == 60


def test_a_weather_file_starts_at_its_first_light_and_not_at_its_first_row(tmp_path):
    rows = [f"2024-06-01T{hour:02}:00:00Z,{600 * (hour in (10, 11))},0" for hour in range(24)]
    (tmp_path / "day.csv").write_text("\n".join(["time,dni,dhi", *rows]))
    config, scenery = demo_config(None, tmp_path / "day.csv", None, tmp_path)
    assert config.simulation.start == datetime(2024, 6, 1, 10, tzinfo=UTC)
    assert scenery.name == "day.csv"


def test_a_real_config_is_cut_off_from_its_broker_state_and_hardware(tmp_path):
    real = '[mqtt]\nhost = "broker.invalid"\n[http]\nlisten = "0.0.0.0:80"\n[state]\ndirectory = "real"\n'
    real += '[hardware.inputs.cups]\n[inputs.roof]\nsensor = "cups"\n'
    config = configured(tmp_path, f"{SITE}{real}{blind(simulated=False)}[units.office.hardware]\n")
    assert (config.has_hardware, config.hardware, config.inputs["roof"].topic) == (
        False,
        None,
        "sensors/roof",
    )
    assert (config.mqtt.host, config.http.host) == ("127.0.0.1", "127.0.0.1")
    assert config.state.directory == tmp_path / "state"
    assert config.units["office"].simulated is not None


@pytest.mark.parametrize("speed", [0, -1, 1e9, float("nan")])
def test_an_impossible_speed_is_refused(tmp_path, speed):
    with pytest.raises(InputError, match="--speed"):
        demo_config(None, None, speed, tmp_path)


def test_a_missing_weather_file_exits_2_and_is_named(tmp_path):
    done = call("demo", "--mqtt-port=0", "--http-port=0", "--weather", tmp_path / "none.csv")
    assert done.returncode == 2
    assert "none.csv" in done.stderr
