"""The page's data and its guards. test_page_in_chromium.py has what a visitor sees."""

import math
from dataclasses import replace
from datetime import time as clock

import aiohttp
import numpy as np
import pytest

from sunslat.control.room import Room
from sunslat.control.snapshot import Totals
from sunslat.errors import InputError
from sunslat.physics.light import Light
from sunslat.physics.sun import Site, Sun, sun_position
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Unit
from sunslat.service.http.page.drawing import drawings
from sunslat.service.http.page.forecast import Situation, next_move
from sunslat.service.http.page.view import Views
from sunslat.service.http.today import Days
from sunslat.tracking.calibration.correction import Correction
from sunslat.tracking.policy import Policy
from support.configs import NIGHT, NOON, SITE, blind, config_of
from support.gateways import running_gateway
from support.rigs import replay_of, unix
from support.snapshots import snapshot

TOKEN = "0123456789abcdef"
LYNGBY = Site(55.79064, 12.52505, "Europe/Copenhagen")
UNIT, POLICY, ROOM = Unit(), Policy(), Room()


async def post(port, token, body="30", unit="office"):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    async with aiohttp.request(
        "POST", f"http://127.0.0.1:{port}/api/set?unit={unit}", data=body, headers=headers
    ) as r:
        return r.status, (await r.json())["error"]


def mode(gateway):
    return gateway.snapshots()["office"].mode


async def test_without_a_token_the_page_is_read_only():
    async with running_gateway() as gateway:
        port = gateway.http_port
        assert [(await post(port, token))[0] for token in (None, "None", TOKEN)] == [403] * 3
    assert mode(gateway) == "auto"


async def test_only_the_right_token_commands_and_rewriting_its_file_revokes_it(tmp_path):
    file = tmp_path / "token"
    file.write_text(f"{TOKEN}\r\n")
    async with running_gateway(http=f'token_file = "{file}"') as gateway:
        port = gateway.http_port
        assert [(await post(port, token))[0] for token in (None, TOKEN[:-1], "ü" * 16)] == [401] * 3
        assert await post(port, TOKEN, "999") == (422, "tilt 999 is out of range: 0 to 170")
        assert (await post(port, TOKEN, unit="attic"))[0] == 422
        assert (await post(port, TOKEN, "30" + " " * 5000))[0] == 413
        assert mode(gateway) == "auto"
        assert await post(port, TOKEN) == (200, None)
        assert mode(gateway) == "override"
        file.write_text(TOKEN[::-1])
        assert (await post(port, TOKEN))[0] == 401
        file.write_text("")
        assert (await post(port, ""))[0] == 503


@pytest.mark.parametrize("line", ['token = ""', 'token = "short"', 'token_file = "absent"'])
def test_a_weak_or_missing_token_is_a_config_error(line):
    with pytest.raises(InputError, match=r"http\.token"):
        config_of(f"{SITE}[http]\n{line}\n{blind()}")


@pytest.mark.parametrize(
    ("changes", "stow", "then"),
    [
        ({"mode": "fault"}, None, "nothing moves"),
        ({"mode": "protect", "stowed": False}, "not stowed", "tracking resumes"),
        ({"mode": "protect", "stowed": True}, "stowed", "tracking resumes"),
        ({"mode": "fault", "stowed": False, "alerts": {"stow_failed": "tilt"}}, "stow failed", "sound axes"),
        (
            {"mode": "lock", "stowed": False, "alerts": {"stow_failed": "locked"}},
            "stow failed",
            "nothing moves",
        ),
    ],
)
async def test_the_view_tells_of_a_stow_whatever_the_mode(changes, stow, then, monkeypatch):
    async with running_gateway() as gateway:
        monkeypatch.setattr(gateway, "snapshots", lambda: {"office": snapshot(**changes)})
        view = await Views(gateway, Days(gateway)).view("office")
    assert view["units"] == [{"name": "office", "mode": changes["mode"], "stow": stow}]
    assert view["troubles"] == list(changes.get("alerts", {}).values())
    assert then in view["unit"]["next"]["reason"]


async def test_the_next_move_is_foreseen_for_a_room_with_night_hours(monkeypatch):
    keys = 'room = { night = { tilt = 0 }, night_hours = ["12:10", "sunrise"] }\nmin_move_interval = 900'
    async with running_gateway(blind(keys=keys)) as gateway:
        monkeypatch.setattr(gateway, "snapshots", lambda: {"office": snapshot()})
        view = await Views(gateway, Days(gateway)).view("office")
    assert "night pose" in view["unit"]["next"]["reason"]


async def test_today_sums_energy_skips_a_step_of_the_clock_and_ends_at_the_sites_midnight():
    async with running_gateway() as gateway:
        days, noon = Days(gateway), unix(NOON)
    for second in range(0, 3601, 10):
        days.add("office", snapshot(time=noon + second, totals=Totals(100 + second / 90, 0, {})))
    stepped = snapshot(time=noon + 4 * 3600, power_w=None, totals=Totals(140, 0, {}))
    today = days.today("office", stepped)
    assert (today["measured_wh"], today["expected_wh"]) == pytest.approx((40, 41))
    assert (today["points"][0], today["points"][-1]) == ([12.042, 40, 41], [16.042, None, 41])

    after_midnight = days.today("office", replace(stepped, time=noon + 12.1 * 3600))
    assert (after_midnight["measured_wh"], len(after_midnight["points"])) == (0, 1)


def test_the_section_shows_open_slats_level_and_shaded_at_the_room_side():
    drawn = drawings(Unit(), {"tilt": 90.0}, Sun(60.0, 180.0), Light(800.0, 0.0))
    section = drawn["section"]
    assert section["sun"] == pytest.approx([-0.5, math.sqrt(0.75)], abs=1e-4)
    assert section["normal"] == pytest.approx([0, 1])
    slat = section["elements"][3]
    assert np.array(slat["ends"]) == pytest.approx(np.array([[0.055, -0.175], [0.005, -0.175]]))
    # The slat above lets the beam in by pitch / tan 60°, which is 5.77 of the ten cells.
    assert slat["lit"] == pytest.approx([0] * 4 + [0.77] + [1] * 5)
    assert drawn["cells"]["lit"][3] == slat["lit"]


def test_the_section_of_a_tracker_faces_the_afternoon_sun():
    tracker = Unit(
        slope=0, frame=Frame(1, 2, None), elements=Elements(1, 1, 1, 2), axes={"yaw": AxisRange(-60, 60)}
    )
    section = drawings(tracker, {"yaw": 40.0}, Sun(50.0, 270.0), None)["section"]
    assert section["normal"] == pytest.approx(section["sun"], abs=1e-4)
    assert (section["walls"], section["elements"][0]["lit"]) == ([], [1])


@pytest.mark.parametrize(
    ("sun", "dni"),
    [(Sun(-5.0, 180.0), 800.0), (Sun(30.0, 0.0), 800.0), (Sun(30.0, 180.0), 0.0), (None, 800.0)],
)
def test_nothing_is_lit_at_night_from_behind_under_cloud_or_with_no_known_sun(sun, dni):
    drawn = drawings(Unit(), {"tilt": 40.0}, sun, Light(dni, 50.0))
    assert not drawn["section"]["beam"]
    assert not np.any(drawn["cells"]["lit"])


def foreseen(start, present, policy=POLICY, room=ROOM, unit=UNIT):
    return next_move(Situation(LYNGBY, Correction(unit, {}), policy, room, {}, present), start)


def test_at_night_the_next_move_is_at_sunrise_and_a_fixed_unit_has_none():
    time, _ = foreseen(unix(NIGHT), {"tilt": 0.0})
    assert 6 < (time - unix(NIGHT)) / 3600 < 8
    assert abs(sun_position(LYNGBY, time).elevation) < 1
    assert foreseen(unix(NIGHT), {"tilt": 0.0}, Policy("fixed")) is None


def test_the_next_move_waits_for_the_end_of_quiet_hours():
    room = Room(LYNGBY.timezone, quiet_hours=(clock(22), clock(9, 10)))
    time, _ = foreseen(unix(NIGHT), {"tilt": 0.0}, room=room)
    assert time == pytest.approx(unix("2025-03-22T09:10+01:00"), abs=30)


def test_the_controller_makes_the_move_that_was_foreseen():
    replay = replay_of('tracking = "indirect"', at="2025-06-21T10:30:00+02:00")
    replay.run(90)
    station = replay.station
    present = dict(station.drive.commanded)
    time, wish = foreseen(replay.now.wall, present, station.policy, unit=station.unit)
    assert time - replay.now.wall < 3600
    while station.drive.commanded == present and replay.now.wall < time + 600:
        replay.run(10)
    assert replay.now.wall == pytest.approx(time, abs=90)
    assert station.drive.commanded == pytest.approx(wish.target, abs=0.5)


@pytest.mark.parametrize(("azimuth", "beam"), [(170, True), (20, False)])
def test_a_closed_blind_without_cells_is_drawn_in_section_only(azimuth, beam):
    found = drawings(Unit(cells=Cells(count=0)), {"tilt": 0.0}, Sun(30.0, azimuth), Light(800.0, 100.0))
    assert (found["cells"], found["section"]["beam"]) == (None, beam)
    assert [each["lit"] for each in found["section"]["elements"]] == [[]] * 24


async def test_the_overview_has_trouble_first_and_an_unknown_unit_is_not_another(monkeypatch):
    units = {
        "fine": snapshot(),
        "held": snapshot(mode="override"),
        "dirty": snapshot(alerts={"pv": "low yield"}),
        "broken": snapshot(mode="fault"),
        "exposed": snapshot(mode="protect", stowed=False, alerts={"stow_failed": "stalled"}),
    }
    async with running_gateway() as gateway, aiohttp.ClientSession() as client:
        api = f"http://127.0.0.1:{gateway.http_port}/api"
        unknown = await client.get(f"{api}/view?unit=attic")
        assert (unknown.status, (await unknown.json())["error"]) == (404, "no such unit")
        assert (await (await client.get(f"{api}/view")).json())["unit"]["name"] == "office"
        with monkeypatch.context() as patch:
            patch.setattr(gateway, "snapshots", lambda: units)
            rows = (await (await client.get(f"{api}/units")).json())["units"]
    assert [row["name"] for row in rows] == list(units)[::-1]
    assert (rows[0]["stow"], rows[0]["alerts"]) == ("stow failed", ["stalled"])
