"""An axis' `points` in the config."""

import tomllib

import pytest

from sunslat.cli.commands import check
from sunslat.errors import InputError
from support.configs import SITE, config_of
from support.linkages import tilt_with

UNIT = SITE + "[units.office]\n"


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ("[]", "two or more"),
        ("[[0, 0]]", "two or more"),
        ("[[0, 0], [170]]", r"\[170\] is not \[motor's angle, true angle\]"),
        ("[[0, 0], [90, 80], [90, 85], [170, 170]]", "same motor's angle"),
        ("[[0, 0], [90, 80], [90, 80], [170, 170]]", "same motor's angle"),
        (
            "[[0, 0], [80, 90], [100, 90], [170, 170]]",
            r"\[80, 90\] and \[100, 90\] the true angle does not rise",
        ),
        ("[[0, 170], [170, 0]]", "reverse"),
        ("[[0, 0], [170, nan]]", "finite"),
        ("[[0, 0], [inf, 170]]", "finite"),
        ("[[0, 0], [170, 2.97]]", "both are degrees"),
        ("[[0, 0], [170, 170], [400, 400]]", "far outside"),
        ("[[0, 0], [1, 1.1]]", "span too little"),
        ("[[0, 60], [170, 110]]", "would reach 60 to 110"),
    ],
)
def test_points_that_cannot_be_right_are_refused_with_the_cause(points, cause):
    with pytest.raises(InputError, match=rf"units\.office\.axes\.tilt\.points.*{cause}"):
        config_of(f"{UNIT}axes.tilt = {{ min = 0, max = 170, points = {points} }}")


@pytest.mark.parametrize(
    ("axis", "cause"),
    [("lift = { min = 0, max = 100", "an axis that turns"), ("yaw = { min = 5, max = 5", "cannot move")],
)
def test_only_an_axis_that_turns_has_points(axis, cause):
    with pytest.raises(InputError, match=cause):
        config_of(f"{UNIT}axes.{axis}, points = [[0, 0], [100, 100]] }}")


def test_the_range_is_what_the_motors_travel_reaches_within_the_limits():
    # 0.9 of the motor's angle about 100: its 0 is a true 10, and its 170 a true 163.
    unit = config_of(UNIT + tilt_with([[150, 145], [50, 55]])).units["office"]
    tilt = unit.build_unit().axes["tilt"]
    assert (tilt.min, tilt.max, tilt.points) == (10, 163, ((50, 55), (150, 145)))
    assert unit.rest == {"tilt": 10}
    assert any("reaches only 10 to 163" in warning for warning in unit.warnings())
    with pytest.raises(InputError, match="use 10 to 163"):
        config_of(UNIT + tilt_with([[150, 145], [50, 55]]) + "rest.tilt = 0")
    wider = config_of(UNIT + tilt_with([[0, -5], [170, 175]])).units["office"].build_unit().axes["tilt"]
    assert (wider.min, wider.max) == (0, 170)


def test_check_prints_the_points_as_a_config_that_loads(tmp_path, capsys):
    points = [[0, 2], [85, 92.5], [170, 170]]
    (tmp_path / "sunslat.toml").write_text(UNIT + tilt_with(points) + "axes.lift = {}")
    check.command(tmp_path / "sunslat.toml")
    printed = capsys.readouterr().out
    assert tomllib.loads(printed)["units"]["office"]["axes"]["tilt"]["points"] == points
    assert config_of(printed).units["office"].build_unit().axes["tilt"].min == 2
