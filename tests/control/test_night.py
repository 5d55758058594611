"""Night by the clock and by the sun, and the night pose ahead of quiet hours."""

from dataclasses import replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import ephem
import pytest

from sunslat.control.decide import Wish
from sunslat.control.instant import Instant
from sunslat.control.night import NightHours
from sunslat.errors import InputError
from sunslat.physics.sun import Site, sun_position
from support.bench import Bench
from support.configs import SITE, blind, config_of

LYNGBY = config_of(SITE + blind()).site.build()
TROMSO = Site(69.65, 18.96, "Europe/Oslo")
NIGHT_POSE, TRACKING, REST, OPEN = 170, 70, 0, 90


def room_of(keys, site=LYNGBY):
    table = config_of(SITE + blind(keys=f"room = {{ night = {{ tilt = 170 }}, {keys} }}")).units["office"]
    return table.build_room(site.timezone, site)


def local(stamp, site=LYNGBY):
    return datetime.fromisoformat(stamp).replace(tzinfo=ZoneInfo(site.timezone)).timestamp()


def night_minutes(hours, day):
    """The Unix times of the minutes of night from this day's noon to the next."""
    noon = local(f"{day}T12:00", hours.site)
    return [noon + 60 * minute for minute in range(1440) if hours.contains(noon + 60 * minute)]


class Evening(Bench):
    """Its tracker follows the real sun, and rests while that is down."""

    def __init__(self, keys, start, site=LYNGBY, position=TRACKING):
        super().__init__(position, room=room_of(keys, site))
        self.site, self.now = site, Instant(local(start, site), 0)

    def advise(self, now, senses):
        self.sun = sun_position(self.site, now.wall) if now.trusted else None
        self.wish = Wish({"tilt": TRACKING if not self.sun or self.sun.elevation > 0 else REST}, "tracking")
        return super().advise(now, senses)

    def at(self, stamp, step=60):
        self.run(local(stamp, self.site) - self.now.wall, step)
        return self.motor.position


@pytest.mark.parametrize("day", ["2025-03-29", "2025-06-21", "2025-10-25"])
@pytest.mark.parametrize(
    "site", [LYNGBY, Site(-33.87, 151.21, "Australia/Sydney"), Site(1.87, -157.4, "Pacific/Kiritimati")]
)
def test_offsets_count_from_the_almanacs_sunset_and_sunrise(site, day):
    observer = ephem.Observer()
    observer.lat, observer.lon, observer.pressure = str(site.latitude), str(site.longitude), 0
    observer.horizon, observer.date = "-0:34", local(f"{day}T12:00", site) / 86400 + 25567.5
    sunset, sunrise = (
        (event(ephem.Sun()) - 25567.5) * 86400 for event in (observer.next_setting, observer.next_rising)
    )
    hours = room_of('night_hours = ["sunset - 1.5h", "sunrise+20min"]', site).night_hours
    edges = [edge + by for edge in (sunset - 5400, sunrise + 1200) for by in (-45, 45)]
    assert [hours.contains(edge) for edge in edges] == [False, True, True, False]


@pytest.mark.parametrize(
    ("bounds", "day", "minutes"),
    [
        ('"22:00", "07:00"', "2025-03-29", 8 * 60),
        ('"22:00", "07:00"', "2025-10-25", 10 * 60),
        ("00:30:00, 06:00:00", "2025-06-21", 330),
        ('"13:00", "15:00"', "2025-06-21", 120),
    ],
)
def test_the_clock_on_the_wall_sets_the_night(bounds, day, minutes):
    assert len(night_minutes(room_of(f"night_hours = [{bounds}]").night_hours, day)) == minutes


def test_a_night_may_begin_after_midnight_or_end_before_it():
    # On 21 June the sun sets at 21:59 and rises at 04:25 in Lyngby.
    for bounds, begin, end in [
        ('"sunset+2:30", "07:00"', "22T00:29", "22T07:00"),
        ('"01:00", "sunrise"', "22T01:00", "22T04:25"),
        ('"sunset", "23:30"', "21T21:59", "21T23:30"),
    ]:
        night = night_minutes(room_of(f"night_hours = [{bounds}]").night_hours, "2025-06-21")
        assert [night[0], night[-1]] == pytest.approx(
            [local(f"2025-06-{at}") for at in (begin, end)], abs=120
        )


def test_a_polar_day_has_no_night_and_a_polar_night_no_day_but_for_the_offsets():
    plain, hour = NightHours(TROMSO), timedelta(hours=1)
    assert [len(night_minutes(plain, day)) for day in ("2025-06-21", "2025-12-21")] == [0, 1440]
    assert len(night_minutes(NightHours(TROMSO, -hour, hour), "2025-06-21")) == pytest.approx(120, abs=1)
    assert len(night_minutes(NightHours(TROMSO, hour, -hour), "2025-12-21")) == pytest.approx(1320, abs=1)


def test_a_winter_evening_stays_open_until_the_night_begins_and_opens_before_dawn():
    evening = Evening('night_hours = ["21:00", "07:00"]', "2025-12-21T15:00")
    poses = [evening.at(f"2025-12-{at}", 300) for at in ("21T20:55", "21T21:10", "22T06:55", "22T07:10")]
    assert poses == [OPEN, NIGHT_POSE, NIGHT_POSE, OPEN]
    assert REST not in evening.motor.sent


def test_a_short_wait_after_sunset_costs_no_move():
    evening = Evening('night_hours = ["sunset+30min", "sunrise"]', "2025-06-21T21:30")
    assert [evening.at(f"2025-06-21T{at}") for at in ("22:25", "22:35")] == [TRACKING, NIGHT_POSE]
    assert evening.motor.sent == [NIGHT_POSE]


def test_an_untrusted_clock_sets_no_night():
    evening = Evening(
        'night_hours = ["21:00", "07:00"], quiet_hours = ["22:00", "07:00"]', "2025-06-21T21:50"
    )
    evening.now = replace(evening.now, trusted=False)
    assert evening.at("2025-06-21T22:20") == TRACKING


@pytest.mark.parametrize(("site", "begin"), [(LYNGBY, "20:00"), (TROMSO, "22:00")])
def test_the_night_pose_is_reached_before_quiet_hours_while_it_is_still_light(site, begin):
    start = datetime.fromisoformat(f"2025-06-21T{begin}")
    evening = Evening(f'quiet_hours = ["{begin}", "07:00"]', str(start - timedelta(minutes=10)), site)
    assert evening.at(str(start - timedelta(minutes=6))) == TRACKING
    assert evening.at(str(start), step=10) == NIGHT_POSE
    assert evening.sun.elevation > 0
    assert [evening.at(f"2025-06-22T{at}", 600) for at in ("06:50", "07:20")] == [NIGHT_POSE, TRACKING]


@pytest.mark.parametrize(
    ("quiet", "pose"), [('"13:00", "15:00"', TRACKING), ('"13:00", "17:00"', NIGHT_POSE)]
)
def test_only_quiet_hours_that_reach_into_the_night_bring_its_pose(quiet, pose):
    assert Evening(f"quiet_hours = [{quiet}]", "2025-12-21T12:50").at("2025-12-21T13:10") == pose


def test_neither_a_restart_nor_the_end_of_an_override_breaks_the_quiet():
    evening = Evening('quiet_hours = ["22:00", "07:00"]', "2025-12-21T23:00")
    assert evening.at("2025-12-21T23:30") == TRACKING
    evening.send({"tilt": 40, "duration": 600})
    assert [evening.at(f"2025-12-22T{at}", 600) for at in ("06:50", "07:20")] == [40, NIGHT_POSE]


def test_a_forecast_is_told_when_to_look():
    room = room_of('quiet_hours = ["20:00", "07:00"]')
    (moment,) = room.settling_moments(local("2025-06-21T23:00"))
    assert moment == local("2025-06-22T19:59:59")
    assert room.is_settling(Instant(moment, 0))


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ('"sunrise", "sunset"', "'sunrise' is neither"),
        ('"sunset+30", "sunrise"', r"sunset\+30min"),
        ('"sunset", "sunrise-7h"', "more than 6 h"),
        ('"25:00", "07:00"', "local time"),
        ('"07:00", "07:00"', "two different"),
    ],
)
def test_wrong_night_hours_are_explained(bounds, message):
    with pytest.raises(InputError, match=rf"room\.night_hours: .*{message}"):
        room_of(f"night_hours = [{bounds}]")
