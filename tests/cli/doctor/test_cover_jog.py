import re
import signal

import pytest

from sunslat.cli.doctor import machine
from sunslat.config.load import load_config
from support.cli import call
from support.cover_models import MODELS, Blind


@pytest.fixture
def jog(monkeypatch):
    """Jogs as an owner who reads the true slats. `angle` gives their degrees from the percent of travel."""

    def run(home, angle=lambda percent: 1.7 * percent, consent="y", which="office.tilt"):
        def reply(prompt):
            return consent if "Move it" in prompt else f"{angle(home.model.blind.at['tilt']):.1f}"

        monkeypatch.setattr("builtins.input", reply)
        return call("doctor", "--config", home.path, "--jog", which)

    return run


def paste(home, printed):
    text = home.path.read_text(encoding="utf-8")
    for key, line in re.findall(r"(?m)^  (?=(\S+) = )(.*)", printed):
        text, count = re.subn(rf"(?m)^{key} = .*", line, text)
        assert count == 1
    home.path.write_text(text, encoding="utf-8")
    return load_config(home.path).units["office"]


@pytest.mark.parametrize("ends", [(8, 152), (160, 12)], ids=["forward", "reversed"])
@pytest.mark.parametrize("kind", MODELS)
def test_with_the_pasted_line_the_true_slats_go_where_they_are_sent(virtual, jog, kind, ends):
    def angle(percent):
        return ends[0] + (ends[1] - ends[0]) * percent / 100

    home = virtual(kind, Blind(tilt=20))
    done = jog(home, angle)
    assert (done.returncode, "should be near" in done.stdout) == (0, False), done.stderr
    assert home.model.blind.at == {"tilt": 20, "lift": 0}
    motor = paste(home, done.stdout).build_cover("office", home.links)["tilt"]
    for second in range(30):
        if second == 5:
            motor.move_to(90)
        motor.status()
        home.model.run_until(home.model.now + 1)
    assert angle(home.model.blind.at["tilt"]) == pytest.approx(90, abs=1)


@pytest.mark.parametrize("consent", ["", "n", "maybe"])
def test_without_consent_nothing_moves(virtual, jog, consent):
    home = virtual("shelly")
    assert "Nothing was moved" in jog(home, consent=consent, which="office").stdout
    assert home.model.commands == []


def test_an_axis_beyond_the_range_is_narrowed_and_a_pose_beyond_it_is_named(virtual, jog):
    home = virtual("shelly", keys="axes.tilt = { min = 0, max = 120 }\nrest = { tilt = 0 }\n")
    printed = jog(home, lambda percent: 10 + 0.8 * percent).stdout
    assert "axes.tilt = { min = 10, max = 90 }" in printed
    assert "rest.tilt: 0 is outside the axis" in printed


def test_slats_that_end_early_are_warned_of(virtual, jog):
    assert "should be near 85" in jog(virtual("shelly"), lambda percent: min(2.5 * percent, 170)).stdout


@pytest.mark.parametrize(
    ("kind", "settings", "cause"),
    [
        ("shelly", {"deaf": True}, "has not moved"),
        ("shelly", {"calibrated": False}, "not calibrated"),
        ("shelly", {"address": "nobody"}, "nobody/rpc"),
        ("esphome", {"deaf": True, "optimistic": True}, "no range fits"),
    ],
)
def test_a_cover_that_does_not_turn_gives_no_range(virtual, jog, kind, settings, cause):
    done = jog(virtual(kind, Blind(tilt=30), **settings))
    assert (done.returncode, cause in done.stderr, "tilt_range =" in done.stdout) == (2, True, False)


def test_a_phones_slope_from_level_is_not_taken_for_the_angle(virtual, jog, monkeypatch):
    unsigned = jog(virtual("shelly"), lambda percent: abs(1.4 * percent - 80))
    assert "is not between 80 and 60" in unsigned.stderr and "tilt_range =" not in unsigned.stdout
    typed = iter(["y", "-80", "10", "150", "80"])
    monkeypatch.setattr("builtins.input", lambda prompt: next(typed))
    signed = call("doctor", "--config", virtual("shelly").path, "--jog", "office").stdout
    assert "Level is 90" in signed and "tilt_range = [10, 150]" in signed


def test_a_wall_switch_ends_the_jog(virtual, jog):
    home = virtual("shelly", Blind(tilt=100, tilt_time=8))
    home.model.later(10, lambda: home.model.by_hand(tilt=90))
    done = jog(home)
    assert (done.returncode, "something else" in done.stderr) == (2, True)
    assert (len(home.model.commands), home.model.blind.at["tilt"]) == (1, 90)


def test_ctrl_c_stops_the_slats(virtual, jog):
    home = virtual("shelly", Blind(tilt=100, tilt_time=8))
    home.model.later(10, lambda: signal.raise_signal(signal.SIGINT))
    assert jog(home).returncode == 1
    home.model.run_until(home.model.now + 20)
    assert 20 < home.model.blind.at["tilt"] < 80


def test_it_leaves_a_running_daemons_cover_alone(virtual, jog, monkeypatch):
    home = virtual("shelly")
    monkeypatch.setattr(machine, "service_is_running", lambda: True)
    assert "systemctl stop" in jog(home).stderr
    assert home.links.broker.published == []


@pytest.mark.parametrize(("which", "mend"), [("ofice.tilt", "has office"), ("office.lift", "invert_lift")])
def test_what_cannot_be_jogged_is_explained(virtual, jog, which, mend):
    assert mend in jog(virtual("shelly"), which=which).stderr
