import io
import itertools
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import typer

from sunslat import Light, Replay, load_config, sun_position
from sunslat.cli.commands import init
from sunslat.cli.text.templates import PRODUCTS
from sunslat.control.protection import Signal
from sunslat.errors import InputError

BERLIN = {"latitude": "52.5", "longitude": "13.4", "timezone": "Europe/Berlin"}
SYDNEY = {"latitude": "-33.87", "longitude": "151.2", "timezone": "Australia/Sydney"}
SINGAPORE = {"latitude": "1.3", "longitude": "103.8", "timezone": "Asia/Singapore"}


@pytest.fixture
def user(monkeypatch):
    """Takes what is typed, by a question's first word; any other gets Enter. Returns the words asked."""

    def answer(**typed):
        stdin, asked = io.StringIO(), []
        stdin.isatty = lambda: True

        def prompt(question, default, **options):
            asked.append(word := "password" if options else question.split()[0].lower())
            assert len(asked) < 40
            return typed[word].pop(0) if typed.get(word) else default

        monkeypatch.setattr(sys, "stdin", stdin)
        monkeypatch.setattr(typer, "prompt", prompt)
        return asked

    return answer


@pytest.mark.parametrize(
    ("latitudes", "written"), [(["33.87", "-33.87"], (-33.87, 0)), (["33.87", "33.87"], (33.87, 180))]
)
def test_a_doubtful_latitude_is_asked_once_more_before_it_sets_the_bearing(path, user, latitudes, written):
    asked = user(latitude=latitudes)
    init.command(path, longitude="151.2", timezone="Australia/Sydney")
    config = load_config(path)
    assert (config.site.latitude, config.units["office"].azimuth) == written
    assert (asked.count("latitude"), asked.count("kind")) == (2, 1)


def test_a_longitude_of_the_wrong_sign_is_asked_again(path, user):
    user(longitude=["-151.2", "151.2"])
    init.command(path, latitude="-33.87", timezone="Australia/Sydney")
    assert load_config(path).site.longitude == 151.2


def test_what_only_the_whole_config_shows_is_asked_again_and_the_rest_kept(path, user):
    path.with_suffix(".password").write_text("another's")
    asked = user(its=["sunslat/groups/all", "blinds/den"], user=["me"], password=["secret"], name=["den"])
    init.command(path, cover="mqtt", lift="no", **BERLIN)
    config = load_config(path)
    assert (config.units["den"].cover.topic, config.mqtt.read_password()) == ("blinds/den", "secret")
    assert asked[asked.index("password") + 1 :] == ["its"]
    assert path.with_suffix(".password").read_text() == "another's"


def test_too_many_cells_reopen_only_the_size(path, user):
    asked = user(number=["300", "3"], width=["4"])
    init.command(path, "tracker", module="none", **BERLIN)
    unit = load_config(path).units["office"]
    assert (unit.elements.columns, unit.frame.width) == (3, 4)
    assert asked[asked.index("mqtt") + 1 :] == ["module", "width", "height", "number"]


def test_in_a_terminal_a_wrong_flag_costs_no_answer(path, user, capsys):
    asked = user(number=["12"])
    init.command(path, count="0", topic="x", username="me", password_file="missing.txt", **BERLIN)
    assert load_config(path).units["office"].elements.rows == 12
    assert asked.count("name") == 1 and "going on without --topic" in capsys.readouterr().out


def test_a_folder_that_is_missing_is_found_before_any_question(path, user):
    asked = user()
    with pytest.raises(InputError, match="cannot be written"):
        init.command(path / "sunslat.toml")
    assert asked == []


def options_grid():
    sizes = [{"count": "1"}, {"count": "12"}, {"count": "40", "width": "3", "height": "2.6"}]
    for template, size in itertools.product(PRODUCTS, sizes):
        yield {"template": template, **size}
    for wind in ("anemometer", "sensor.wind", "none"):
        yield {"template": "two-axis", "motor": "relays", "wind": wind}
    for kind in ({"template": "roller"}, {"lift": "one-motor", "count": "12"}):
        yield {"cover": "shelly", "topic": "den", "whole_room": True, **kind}


@pytest.mark.parametrize("place", [BERLIN, SYDNEY], ids=["north", "south"])
@pytest.mark.parametrize("options", list(options_grid()), ids=lambda each: "-".join(map(str, each.values())))
def test_what_it_writes_has_no_warning(path, options, place):
    init.command(path, **options, **place)
    config = load_config(path)
    assert config.warnings() == []
    assert (config.units["office"].strategy == "whole-room") == ("whole_room" in options)


@pytest.mark.parametrize(
    ("place", "month"), [(BERLIN, 6), (SYDNEY, 12), (SINGAPORE, 6)], ids=["north", "south", "tropics"]
)
def test_the_two_axis_tracker_faces_the_sun_and_lies_level_in_wind(path, place, month):
    init.command(path, "two-axis", **place)
    # Without the probes by which it learns its mount, which turn it off the sun for a while.
    path.write_text(path.read_text("utf-8").replace("\nslope", '\ntracking = "indirect"\nslope'), "utf-8")
    config = load_config(path)
    morning = datetime(2025, month, 21, 9, tzinfo=ZoneInfo(place["timezone"])).timestamp()
    replay = Replay(config, "office", lambda time: Light(800, 100), morning)

    def facing(wind):
        """The true height and bearing of the panel's normal, after five minutes of this wind."""
        replay.station.receive_one("wind", Signal(wind))
        replay.run(300)
        pose = replay.rig.true_pose()
        return float(pose["tilt"]), (config.units["office"].azimuth + float(pose["yaw"])) % 360

    for time in (morning, morning + 8 * 3600):
        replay.jump_to(time)
        pose, sun = facing(3), sun_position(config.site.build(), np.array([replay.time]))
        assert pose == pytest.approx((sun.elevation[0], sun.azimuth[0]), abs=3)
    assert facing(13)[0] == pytest.approx(90, abs=0.5)
