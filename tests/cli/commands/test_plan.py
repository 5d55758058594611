import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from typer.testing import CliRunner

from sunslat.cli.main import build_app
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.physics.light import Light
from sunslat.simulation.replay import Replay
from support.configs import SITE, blind
from support.daemon import sunslat

TRACKER = """
[units.mast]
slope = 30
frame = { width = 1, height = 1 }
elements = { rows = 1 }
axes.yaw = { min = -60, max = 60 }
"""


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "sunslat.toml"
    path.write_text(SITE + blind(keys='optics = "ideal"') + TRACKER)
    return path


def plan(config, arguments):
    arguments = ["plan", "--config", str(config), *arguments.split()]
    result = CliRunner().invoke(build_app(arguments), arguments, catch_exceptions=False)
    return json.loads(result.output) if "--json" in arguments else result.output


def test_reports_the_exact_pose_and_every_cell(config):
    report = plan(config, "--sun 30 180 --dni 800 --dhi 100 --json")
    office = report["units"]["office"]
    assert report["sun"] == {"elevation": 30, "azimuth": 180}
    assert office["pose"] == pytest.approx({"tilt": 60})
    assert office["normal"] == pytest.approx([0, -0.5, 0.866], abs=1e-3)
    assert office["lit"][5] == pytest.approx([1] * 10)
    assert office["irradiance"][5] == pytest.approx([792.8] * 10, abs=0.1)
    assert office["openness"] == pytest.approx(0.5)
    assert office["power_w"] == pytest.approx(office["voltage_v"] * office["current_a"])


def test_a_unit_without_a_wall_has_no_leak_or_openness(config):
    mast = plan(config, "--sun 30 180 --json")["units"]["mast"]
    assert (mast["leak"], mast["openness"]) == (None, None)


def test_a_time_without_an_offset_is_the_sites(config):
    local, stated = (
        plan(config, f"--time {time} --json") for time in ("2025-07-01T12:00", "2025-07-01T10:00Z")
    )
    assert local == stated


def test_a_given_pose_goes_to_the_units_that_have_the_axis(config):
    units = plan(config, "--sun 30 180 --pose tilt=40,yaw=-3 --json")["units"]
    assert (units["office"]["pose"], units["mast"]["pose"]) == ({"tilt": 40}, {"yaw": -3})


def test_the_strategy_and_cell_temperature_can_be_changed(config):
    office = plan(config, "--sun 30 180 --strategy perpendicular --cell-temp 60 --json")["units"]["office"]
    assert (office["pose"]["tilt"], office["cell_temp"]) == pytest.approx((30, 60))


def test_a_sun_below_the_horizon_is_night(config):
    text = plan(config, "--sun -10 350 --unit office")
    assert "office: Night" in text
    assert "0.00 W" in text
    assert "mast" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--time noon", "2025-03-21T11:00"),
        ("--time 0001-01-01T00:00", "1900"),
        ("--time 2025-03-21T11:00 --sun 30 180", "only one"),
        ("--sun 180 30", "elevation is 180"),
        ("--dni nan", "0 to 2000"),
        ("--dhi -5", "0 to 2000"),
        ("--pose tilt=175", "0 to 170"),
        ("--pose tilt=nan", "0 to 170"),
        ("--pose roll=3", "no such axis"),
        ("--pose 40", "tilt=40"),
        ("--pose tilt=1,tilt=2", "twice"),
        ("--strategy shadefree", "did you mean shade-free"),
        ("--unit hall", "office, mast"),
    ],
)
def test_bad_options_say_what_to_write_instead(config, arguments, message):
    with pytest.raises(InputError, match=message):
        plan(config, arguments)


def test_bad_input_exits_2_without_a_traceback(config):
    result = sunslat("plan", "--config", config, "--pose", "tilt=500")
    assert result.returncode == 2
    assert result.stderr.startswith("--pose: tilt")


def office_with(config, keys):
    config.write_text(f"{SITE}[units.office]\n{keys}")
    return config


def test_a_blind_without_cells_has_a_view_and_no_power(config):
    office_with(config, "cells = false")
    office = plan(config, "--sun 60 180 --json")["units"]["office"]
    assert (office["pose"], office["openness"]) == ({"tilt": 90}, pytest.approx(1))
    assert [office[key] for key in ("power_w", "voltage_v", "current_a", "cell_temp")] == [None] * 4
    assert [line.split()[0] for line in plan(config, "--sun 60 180").splitlines()[3:]] == ["pose", "room"]
    with pytest.raises(InputError, match='--strategy: "backtrack" turns cells to the sun'):
        plan(config, "--strategy backtrack")


@pytest.mark.parametrize(("glare_limit", "tilt"), [(100, 68), (60, 51)])
def test_a_covers_step_past_the_shade_free_angle_is_taken_unless_it_glares(config, glare_limit, tilt):
    # The exact angle is twice the sun's height, 62°, and the cover stops every 17°.
    cover = 'cover = { type = "zigbee2mqtt", topic = "z/blind", tilt_range = [0, 170], step = 10 }'
    office_with(config, f"glare_limit = {glare_limit}\n{cover}")
    assert plan(config, "--sun 31 180 --dni 900 --json")["units"]["office"]["pose"] == {"tilt": tilt}


@pytest.mark.parametrize(
    ("time", "tilt", "reason"),
    [
        ("2025-01-12T17:00", 90, "Dark, but outside the night hours"),
        ("2025-01-12T19:30", 170, "Night"),
        ("2025-06-21T06:45", 170, "Quiet hours"),
        ("2025-06-21T07:15", 90, "The sun is behind the wall"),
    ],
)
def test_night_and_quiet_hours_are_as_in_replay(config, time, tilt, reason):
    hours = 'night_hours = ["19:00", "sunrise+1h"], quiet_hours = ["22:00", "07:00"]'
    office_with(config, f"room = {{ night.tilt = 170, {hours} }}")
    office = plan(config, f"--time {time} --json")["units"]["office"]
    assert office["pose"] == {"tilt": tilt}
    assert office["reason"].startswith(reason)

    loaded = load_config(config)
    moment = datetime.fromisoformat(time).replace(tzinfo=ZoneInfo(loaded.site.timezone)).timestamp()
    lead = 9 * 3600 if reason == "Quiet hours" else 300
    replay = Replay(loaded, "office", lambda time: Light(0, 0), moment - lead)
    replay.run(lead)
    assert replay.rig.true_pose() == {"tilt": pytest.approx(tilt, abs=0.2)}
