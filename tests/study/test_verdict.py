"""Is a motor worth it?"""

import math
from datetime import UTC, datetime

import numpy as np
import pytest

from sunslat.errors import InputError
from sunslat.physics.sun import Site
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Unit
from sunslat.study.climate import clear_year
from sunslat.study.fixed import best_fixed
from sunslat.study.totals import totals_of
from sunslat.tracking.policy import Policy
from support.studies import SLATS, TRACKER, run, steady_weather

LIFT = "axes = { tilt = { min = 0, max = 170 }, lift = { min = 0, max = 100 } }\n"
ONE_LAYOUT = ("--layout", "horizontal-stripes")


def compared(folder, units, *options, **weather):
    report = run(
        folder, "compare", units, "--json", "--no-report", *options, weather=steady_weather(**weather)
    )
    return next(iter(report["units"].values()))


def test_the_best_fixed_slope_of_a_panel_is_that_of_a_full_sweep():
    panel = {"frame": Frame(1, 1, None), "elements": Elements(1, 1, 1, 1), "cells": Cells(count=1)}
    unit = Unit(**panel, optics="isotropic", axes={"tilt": AxisRange(0, 90)})
    climate = clear_year(Site(40, 0), "hottel", 60).thinned(300)
    sweep = [totals_of(unit, Policy("fixed", {"tilt": tilt}), climate).energy_kwh for tilt in range(48, 64)]
    assert best_fixed(unit, Policy(), climate).rest == {"tilt": 48 + np.argmax(sweep)}
    assert max(sweep) > max(sweep[0], sweep[-1])


@pytest.mark.parametrize("view", [0.2, 0.4])
def test_a_fixed_blind_opens_just_as_far_as_the_view_asks(view):
    # Slats as deep as their pitch leave 1 - cos(tilt) open, and get less light the more they open.
    unit = Unit(cells=Cells(layout="vertical-stripes"))
    climate = clear_year(Site(55, 0), "hottel", 60).thinned(60)
    found = best_fixed(unit, Policy(min_openness=view, glare_limit=None), climate)
    assert found.rest == {"tilt": math.ceil(math.degrees(math.acos(1 - view)))}


def test_a_fixed_blind_is_not_bound_to_the_steps_of_its_motor(tmp_path):
    cover = 'cover = { type = "zigbee2mqtt", topic = "z/office", tilt_range = [0, 170], min_step = 20 }\n'
    options = ("--strategy", "fixed", *ONE_LAYOUT)
    plain, coarse = (compared(tmp_path, SLATS + keys, *options)["best_fixed"] for keys in ("", cover))
    assert coarse == plain


def test_motor_and_gateway_are_counted_and_the_gateway_is_shared(tmp_path):
    units = TRACKER + "move_cost = 90\n" + SLATS
    options = ["--unit", "roof", "--strategy", "three-position", "--gateway-watts", 5, "--standby-watts", 1]
    found = compared(tmp_path, units, *options)
    (moving,), (fixed,) = found["variants"], found["best_fixed"]
    # Two days of 200°, at 90 J; 48 hours at 1 W, and at half of 5 W.
    assert moving["running"] == pytest.approx({"moves_kwh": 0.01, "standby_kwh": 0.048, "gateway_kwh": 0.12})
    assert not any(fixed["running"].values())
    assert found["verdict"]["gain_kwh"] == pytest.approx(moving["energy_kwh"] - fixed["energy_kwh"] - 0.178)


@pytest.mark.parametrize(
    ("watts", "answer"), [(0, "Yes: it saves"), (50, "Not for the electricity: it costs")]
)
def test_the_terminal_gives_the_verdict(tmp_path, watts, answer):
    options = ["--strategy", "perpendicular", "--gateway-watts", watts, "--standby-watts", 0]
    printed = run(tmp_path, "compare", TRACKER, *options, "--no-report", weather=steady_weather())
    assert f"Is a motor worth it? {answer}" in printed
    assert "in these 2 day(s)" in printed


def test_where_no_fixed_tilt_keeps_both_limits_the_nearest_keeps_glare_out(tmp_path):
    units = SLATS.replace("rows = 4", "rows = 20") + "azimuth = 100\nmin_openness = 0.9\n"
    winter = {"start": datetime(2025, 1, 20, tzinfo=UTC), "dni": 300}
    found = compared(tmp_path, units, "--strategy", "fixed", *ONE_LAYOUT, **winter)
    (fixed,) = found["best_fixed"]
    assert (fixed["keeps_limits"], fixed["glare_hours"]) == (False, 0)
    assert 0 < fixed["openness"] < 0.9
    assert "No fixed pose keeps the limits" in found["verdict"]["text"]
    assert found["verdict"]["gain_kwh"] is None


def test_an_ordinary_blind_that_never_glares_needs_no_motor(tmp_path):
    units = SLATS.replace("{ count = 4 }", "false") + LIFT + "azimuth = 0\n"
    found = compared(tmp_path, units)
    assert [(each["openness"], each["keeps_limits"]) for each in found["best_fixed"]] == [(1, True)]
    assert found["verdict"]["saves_electricity"] is False
    assert {(each["energy_kwh"], each["layout"]) for each in found["variants"]} == {(None, None)}


@pytest.mark.parametrize("value", ["-1", "nan", "inf"])
def test_a_draw_that_is_no_amount_is_refused(tmp_path, value):
    with pytest.raises(InputError, match=r"--gateway-watts is .* give a number of at least 0"):
        compared(tmp_path, SLATS, "--gateway-watts", value)
