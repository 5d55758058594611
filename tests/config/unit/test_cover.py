"""The [cover] table, and the commands that read a config which has one."""

import csv
import json
import re

import pytest

from sunslat.cli.demo.config import demo_config
from sunslat.control.instant import Instant
from sunslat.errors import InputError
from sunslat.tracking.policy import AxisSteps
from support.cli import call
from support.configs import SITE, blind, config_of
from support.covers import cover_table
from support.links import memory_links
from support.tools import ROOT

LIFT = "axes.lift = { min = 0, max = 100 }"


def text_of(cover, keys=""):
    return f"{SITE}{blind(keys=keys, simulated=False)}[units.office.cover]\n{cover}"


def table_of(cover, keys=""):
    return config_of(text_of(cover, keys)).units["office"]


@pytest.mark.parametrize(
    ("cover", "steps"),
    [
        ('type = "shelly"\ntilt_range = [0, 170]', (0, 1.7, 0)),
        ('type = "shelly"\ntilt_range = [180, 0]\nmin_step = 10', (180, 1.8, 10)),
        ('type = "shelly"\ntilt_range = [0, 170]\nstep = 10', (0, 17, 0)),
        ('type = "tasmota"\ntilt_range = [0, 180]', (90, 1, 0)),
        ('type = "mqtt"\ntilt_range = [0, 170]\ntilt_values = [0, 1]', (0, 1.7, 0)),
    ],
)
def test_the_devices_steps_reach_the_policy(cover, steps):
    found = table_of(f'topic = "blind"\n{cover}', LIFT).build_policy().steps
    assert (found["tilt"].origin, found["tilt"].step, found["tilt"].min_step) == pytest.approx(steps)
    assert found["lift"] == AxisSteps(0, 10 if "\nstep" in cover else 1, 0)


@pytest.mark.parametrize(
    ("cover", "mistake"),
    [
        ('type = "shelly"', "cover.topic: missing"),
        ('type = "shelly"\ntopic = "a/#"', "without the wildcards"),
        ('type = "shelly"\ntopic = "a"\nentity = "cover.a"', "cover.entity: a cover of type shelly has no"),
        ('type = "shelly"\ntopic = "a"\ntilt_range = [0, 90]', "the cover reaches 0 to 90"),
        ('type = "shelly"\ntopic = "a"\ntilt_range = [5, 5]', "two different angles"),
        ('type = "shelly"\ntopic = "a"\none_motor = false', "always has one motor"),
        ('type = "shelly"\ntopic = "a"\nstep = 1.5', "only whole numbers"),
        ('type = "tasmota"\ntopic = "a"\nchannel = 0', "counts its shutters from 1"),
        ('type = "esphome"\ntopic = "a"', "a/cover/blind"),
        ('type = "zigbee2mqtt"\ntopic = "a"', "zigbee2mqtt/a"),
        ('type = "homeassistant"\nentity = "light.a"', "the id of a cover entity"),
        ('type = "mqtt"\ntilt = { command = "a", state = "a" }', "our own command would pass"),
        ('type = "mqtt"\nlift = { command = "a", state = "b" }', "cover.tilt: missing"),
    ],
)
def test_a_mistake_is_named(cover, mistake):
    with pytest.raises(InputError, match=re.escape(mistake)):
        table_of(cover)


def test_topics_of_ones_own_carry_their_payload_and_scale():
    links = memory_links(lambda: Instant(0, 0))
    cover = """type = "mqtt"
tilt_range = [0, 170]
tilt_values = [0, 255]
tilt = { command = "b/cmd", payload = '{"slat": {value}}', state = "b/state", field = "now.slat" }
"""
    motor = table_of(cover).build_cover("office", links)["tilt"]
    links.broker.say("b/state", '{"now": {"slat": 51}}')
    motor.move_to(102)
    assert motor.status().position == 34
    assert links.broker.published == [("b/cmd", '{"slat": 153}')]


def test_the_manuals_covers_are_valid():
    blocks = re.findall(r"^```toml\n(.*?)^```", (ROOT / "docs/covers.md").read_text("utf-8"), re.S | re.M)
    assert blocks
    for block in blocks:
        assert config_of(SITE + blind(keys=LIFT, simulated=False) + block).units["office"].cover


def test_plan_replay_and_simulate_keep_to_the_covers_steps(tmp_path):
    path, weather, hourly = (tmp_path / name for name in ("sunslat.toml", "weather.csv", "hourly.csv"))
    path.write_text(SITE + blind(simulated=False) + cover_table("shelly", "step = 10"))
    times = [f"2025-02-10T09:{minute:02}:00+01:00" for minute in (0, 10, 20)]
    weather.write_text("time,dni,dhi\n" + "".join(f"{time},800,100\n" for time in times))
    plan = json.loads(call("plan", "--config", path, "--time", times[0], "--json").stdout)
    replay = json.loads(call("replay", "--config", path, "--weather", weather, "--json").stdout)
    assert call("simulate", "--config", path, "--weather", weather, "--hourly", hourly).returncode == 0
    (hour,) = csv.DictReader(hourly.read_text().splitlines())
    angles = [plan["units"]["office"]["pose"]["tilt"], replay["units"]["office"]["travel_deg"], hour["tilt"]]
    assert [divmod(float(angle), 17)[1] for angle in angles] == pytest.approx([0, 0, 0], abs=1e-6)
    assert min(map(float, angles)) > 0


def test_a_simulated_run_never_reaches_the_cover(tmp_path):
    path, unit = tmp_path / "sunslat.toml", blind(simulated=False) + cover_table("shelly")
    path.write_text(SITE + unit)
    config, _ = demo_config(path, None, None, tmp_path)
    assert config.units["office"].simulated
    assert not config.has_hardware
    with pytest.raises(InputError, match="both `cover` and `simulated`"):
        config_of(f"{SITE}{unit}[units.office.simulated]")
