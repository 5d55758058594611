"""The keys that describe a room's use of energy."""

from dataclasses import replace

import pytest

from sunslat.errors import InputError
from sunslat.physics.room.model import RoomModel, Thermostat
from support.configs import SITE, blind, config_of


def room_of(keys):
    return config_of(SITE + blind(keys=keys)).units["office"].build_policy().room


@pytest.mark.parametrize(
    ("keys", "room"),
    [
        ("", None),
        ("room.night = { tilt = 10 }", None),
        ("room = {}", RoomModel()),
        ('strategy = "whole-room"', RoomModel()),
        ("room.cooling = false", replace(RoomModel(), cooling=None)),
        ("room.heating = { to = 19, cop = 1 }", replace(RoomModel(), heating=Thermostat(19, 15, 1))),
    ],
)
def test_a_room_is_modelled_only_where_it_is_asked_for(keys, room):
    assert room_of(keys) == room


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("room.heating.to = 26", r"room\.cooling\.to: must be above heating's"),
        ("room.heating.setback = 22", r"room\.heating\.setback: must not be above"),
        ("room.heating.cop = 0", r"room\.heating\.cop: must be at least"),
        ("room.heating.too = 20", r"room\.heating\.too: unknown key"),
        ("room.occupied.hours = [8, 18]", "give two local times"),
        ('room.occupied.days = ["monday"]', r"room\.occupied\.days"),
        ("room.outdoors.january = 3", "give both months"),
        ('room.heating.input = "boiler"', r"room\.heating\.input: there is no such input"),
    ],
)
def test_a_slip_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        room_of(keys)


def test_the_windows_of_a_room_share_its_keys_and_keep_their_own_glass():
    south = blind("south", 'room = { name = "hall", gains = 500, window.solar = 0.3 }')
    units = config_of(SITE + south + blind("west", 'room.name = "hall"')).units
    west = units["west"].build_policy().room
    assert (west.gains, west.window.solar) == (500, 0.61)
    with pytest.raises(InputError, match=r"units\.west\.room\.gains: differs from that of units\.south"):
        config_of(SITE + south + blind("west", 'room = { name = "hall", gains = 400 }'))
