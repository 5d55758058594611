from itertools import pairwise

import numpy as np
import pytest

from sunslat.physics.horizon import skyline
from sunslat.physics.unit import Unit
from sunslat.tracking.sensing.diodes import LightEstimate
from sunslat.tracking.sensing.shade import Glance
from sunslat.tracking.sensing.skyline import Skyline, merged


def path(start, end):
    """Dwells along a straight line between two (azimuth, elevation)."""
    return [
        Glance(0, up, around % 360, LightEstimate(0, 0, 0), ()) for around, up in np.linspace(start, end, 99)
    ]


def see(found, start, end):
    for pair in pairwise(path(start, end)):
        found.note_seen(*pair)


def heights(found, *azimuths):
    return skyline(Unit(horizon=found.points), azimuths).tolist()


def test_a_building_may_stand_across_north_with_the_sun_going_leftward():
    found = Skyline()
    found.note_hidden(path((20.1, 10), (-20.1, 30)))
    assert heights(found, 15, 0, 345, 30, 330, 180) == [30, 30, 30, 0, 0, 0]
    assert Skyline.unpack(found.pack()).points == found.points


def test_shade_above_a_sun_that_was_seen_must_come_twice_to_count():
    found = Skyline()
    see(found, (160, 10), (200, 10))
    found.note_hidden(path((170, 40), (190, 40)))
    assert found.points == ()
    found.note_hidden(path((170, 40), (190, 40)))
    assert heights(found, 180) == [40]


def test_a_sun_above_a_low_wing_lowers_it_and_leaves_the_rest():
    found = Skyline()
    found.note_hidden(path((99.9, 4), (140.1, 24)))
    see(found, (99, 14), (111, 20))
    # At 104° the sun was hidden at 6°, and seen at 16.5°.
    assert heights(found, 104, 130) == pytest.approx([11.25, 24])


def test_merging_keeps_the_higher_of_the_two_and_an_upright_side():
    unit = Unit(horizon=((101, 0), (101, 30), (121, 30), (121, 0)))
    both = Unit(horizon=merged(unit, ((108, 0), (110, 20), (140, 20), (142, 0))))
    assert skyline(both, [100.9, 101.1, 120.9, 121.1, 139, 200]) == pytest.approx([0, 30, 30, 20, 20, 0])
