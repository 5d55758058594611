import math
import re
import subprocess
from dataclasses import replace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from sunslat.control.advice import Advice
from sunslat.control.decide import Wish
from sunslat.control.snapshot import Totals
from sunslat.service.health import Health
from sunslat.service.http.metrics import GATEWAY, UNIT, exposition
from sunslat.service.inputs.sources import InputStatus
from support.snapshots import ADVICE, snapshot
from support.tools import ROOT, need

INPUTS = {
    "roof": InputStatus("wind", None, 900.0, stale=True),
    "desk": InputStatus("occupancy", 1.0, 2.0, stale=False),
}
HEALTH = Health("lab", "1.0", None, True, True, True, history_held=0, history_dropped=0, inputs=INPUTS)
NAMES = {f"sunslat_{family.name}" for family in (*UNIT, *GATEWAY)}


def samples(snapshots, health=HEALTH, starts=None):
    """By name and then the labels' values, in the order of the labels' names."""
    families = text_string_to_metric_families(exposition(health, snapshots, starts).decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def test_values_are_in_base_units():
    found = samples({"office": snapshot(mode="override", time=1000.0, override_until=1600.0)})
    assert found["sunslat_pv_power_watts", "office"] == 40
    assert found["sunslat_pv_expected_power_watts", "office"] == 41
    assert found["sunslat_pv_energy_joules_total", "office"] == 7200
    assert found["sunslat_axis_angle_degrees", "tilt", "office"] == 69
    assert found["sunslat_override_remaining_seconds", "office"] == 600
    assert [key[1] for key, value in found.items() if key[0] == "sunslat_mode" and value] == ["override"]


def test_counters_leave_out_what_was_restored_and_gauges_hold_the_whole_life():
    found = samples({"office": snapshot()}, starts={"office": Totals(1.5, 4, {"tilt": 280.0})})
    assert found["sunslat_pv_energy_joules_total", "office"] == 1800
    assert found["sunslat_moves_total", "office"] == 3
    assert found["sunslat_axis_travel_degrees_total", "tilt", "office"] == 20
    assert found["sunslat_pv_lifetime_energy_joules", "office"] == 7200
    assert found["sunslat_lifetime_moves", "office"] == 7
    assert found["sunslat_axis_lifetime_travel_degrees", "tilt", "office"] == 300


@pytest.mark.parametrize(("stowed", "value"), [(None, None), (False, 0), (True, 1)])
def test_stowed_has_a_sample_only_while_a_pose_is_asked_for_whatever_the_mode(stowed, value):
    found = samples({"office": snapshot(mode="fault", stowed=stowed)})
    assert found.get(("sunslat_stowed", "office")) == value


def test_a_dead_sensor_or_a_nan_loses_its_series_and_the_totals_stay():
    advice = replace(ADVICE, expected_power_w=math.nan)
    dead = snapshot(
        power_w=None, voltage_v=math.inf, pose={"tilt": None}, sensors={"pv": False}, advice=advice
    )
    found = samples({"office": dead})
    gone = {"pv_power_watts", "pv_voltage_volts", "pv_expected_power_watts", "axis_angle_degrees"}
    assert not gone & {key[0].removeprefix("sunslat_") for key in found}
    assert found["sunslat_sensor_ok", "pv", "office"] == 0
    assert found["sunslat_pv_energy_joules_total", "office"] == 7200


def test_a_silent_input_has_no_value_and_is_flagged():
    found = samples({})
    assert ("sunslat_input_value", "roof", "wind") not in found
    assert (
        found["sunslat_input_stale", "roof", "wind"] == found["sunslat_input_value", "desk", "occupancy"] == 1
    )


def test_a_unit_without_a_meter_has_no_energy():
    assert ("sunslat_pv_energy_joules_total", "a") not in samples({"a": snapshot(has_pv=False)})


def test_every_metric_is_declared_while_nothing_is_known():
    text = exposition(HEALTH, {"office": snapshot(advice=Advice(Wish(None, "starting")))}).decode()
    for heading in ("HELP", "TYPE"):
        assert set(re.findall(rf"# {heading} (sunslat_\w+)", text)) == NAMES


def test_promtool_finds_nothing_whatever_a_unit_is_called():
    name = 'Büro "2" \\n {x}'
    units = {name: snapshot(alerts={"axis_slip": "it slips"}, override_until=2e9, stowed=False)}
    done = subprocess.run(
        [need("promtool"), "check", "metrics"], input=exposition(HEALTH, units), capture_output=True
    )
    assert (done.returncode, done.stdout + done.stderr) == (0, b"")
    assert samples(units)["sunslat_pv_power_watts", name] == 40


def test_the_manual_lists_exactly_the_metrics_that_exist():
    assert set(re.findall(r"`(sunslat_\w+)`", (ROOT / "docs/metrics.md").read_text())) == NAMES
