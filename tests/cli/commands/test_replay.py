import json

import pytest

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import sun_position
from sunslat.tracking.strategies.aiming import Scene, aim
from support.cli import call
from support.configs import config_of
from support.rigs import TRACKER, config_text, unix
from support.tools import data_file


def weather(folder, name, hours, day="2025-03-21", dni=850, dhi=80):
    rows = "".join(
        f"{day}T{hour:02}:{minute:02},{dni},{dhi}\n" for hour in hours for minute in range(0, 60, 10)
    )
    (folder / name).write_text(f"time,dni,dhi\n{rows}")
    return folder / name


def replayed(folder, text, *options):
    (folder / "unit.toml").write_text(text)
    done = call("replay", "--config", folder / "unit.toml", "--json", *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["units"]["office"]


def test_the_energy_is_near_that_of_the_exact_pose_and_runs_repeat(tmp_path):
    text = config_text('tracking = "indirect"')
    report, again = (
        replayed(tmp_path, text, "--weather", weather(tmp_path, "day.csv", [12])) for _ in range(2)
    )
    config, time, light = config_of(text), unix("2025-03-21T12:25+01:00"), Light(850, 80)
    site, table = config.site.build(), config.units["office"]
    scene = Scene(site, time, sun_position(site, time), light)
    pose = aim(table.build_unit(), table.build_policy(), scene).pose
    watts = predict(table.build_unit(), scene.sun, light, pose).power_w
    assert report == again
    assert report["energy_wh"] == pytest.approx(watts * 50 / 60, rel=0.04)
    assert (report["glare_minutes"], report["learned"]["tilt_error"]) == (0, 0)


def test_there_is_no_glare_without_a_wall(tmp_path):
    dull = weather(tmp_path, "dull.csv", [12], dni=0)
    assert replayed(tmp_path, config_text(unit=TRACKER), "--weather", dull)["glare_minutes"] is None


def test_a_gap_in_the_weather_counts_for_nothing(tmp_path):
    text = config_text('strategy = "fixed"')
    both, first, second = (
        replayed(tmp_path, text, "--weather", weather(tmp_path, "day.csv", hours))["energy_wh"]
        for hours in ([9, 14], [9], [14])
    )
    assert both == pytest.approx(first + second, rel=0.001)


def test_the_state_folder_keeps_what_was_learned_in_whatever_order_days_come(tmp_path):
    text, state = config_text(azimuth_error=10), ("--state", tmp_path / "state")
    sunny = weather(tmp_path, "sunny.csv", [11, 12])
    dull = weather(tmp_path, "dull.csv", [12], day="2024-06-22", dni=0, dhi=200)
    first, second = (replayed(tmp_path, text, "--weather", day, *state)["learned"] for day in (sunny, dull))
    assert first["azimuth_error"] == pytest.approx(10, abs=4)
    assert second == first


@pytest.mark.parametrize(
    ("options", "cause"), [(["--strategy", "best"], "best"), (["--state", "day.csv/state"], "--state")]
)
def test_bad_options_exit_2(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sunslat.toml").write_text(config_text())
    done = call("replay", "--weather", weather(tmp_path, "day.csv", [12]), *options)
    assert done.returncode == 2
    assert cause in done.stderr


@pytest.mark.soak
@pytest.mark.parametrize(("day", "most"), [("2024-08-11-broken", 120), ("2024-06-22-overcast", 6)])
def test_a_measured_day_is_calm_and_raises_no_alarm(tmp_path, day, most):
    report = replayed(tmp_path, config_text(), "--weather", data_file(f"measured/lyngby-{day}.csv"))
    assert report["moves"] <= most
    assert report["alerts"] == {}


def test_a_wrong_clock_is_untrusted(tmp_path):
    day = weather(tmp_path, "day.csv", [12])
    report = replayed(
        tmp_path, config_text(sun_sensor="none", pv_sensor=False), "--weather", day, "--clock-error", "-341"
    )
    assert "clock" in report["alerts"]
