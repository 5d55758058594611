"""The whole daemon on the reference config: real drivers, chip models, and the virtual rig's sun."""

import json
import math

import pytest
from pytest import approx

from support.reference_build import COMMAND, reference_tables, slats
from support.tools import until

# Under the low sun of December the slats need little tilt, which keeps the real-time moves short.
WINTER = "2025-12-21T12:00:00+01:00"


def start(daemon, client, angle=None):
    if angle is not None:
        (daemon.folder / "slats.json").write_text(json.dumps({"angle": angle}))
    daemon.start(COMMAND)
    client.wait_status("online")


def at_rest(state):
    return not state["moving"] and state["pose"].get("tilt") is not None


@pytest.mark.slow
def test_it_homes_tracks_measures_stops_and_knows_its_position_across_restarts(broker, new_daemon):
    """One story, as each start of the daemon is costly."""
    client, daemon = broker.listen(), new_daemon().configure(reference_tables(), start=WINTER)
    start(daemon, client, angle=1)
    state = client.state(mode="auto", simulated=False, where=lambda s: at_rest(s) and s["pose"]["tilt"] > 10)
    tilt, sun = state["pose"]["tilt"], state["sun"]
    profile = math.degrees(
        math.atan(math.tan(math.radians(sun["elevation"])) / -math.cos(math.radians(sun["azimuth"])))
    )
    assert tilt == approx(2 * profile, abs=3)
    until(
        lambda: slats(daemon.folder)["angle"] == approx(tilt, abs=0.1) and not slats(daemon.folder)["enabled"]
    )
    assert slats(daemon.folder)["lowest"] == approx(-2, abs=0.1)
    state = client.state(
        where=lambda s: (
            s["expected_power_w"] and s["power_w"] == approx(slats(daemon.folder)["power_w"], rel=0.01)
        )
    )
    assert state["power_w"] > 10
    assert state["expected_power_w"] == approx(state["power_w"], rel=0.2)

    # With I²C hung, only the PV reading goes; moves and stop still work.
    (daemon.folder / "hang").touch()
    assert client.command({"tilt": 160})["ok"]
    until(lambda: slats(daemon.folder)["angle"] > tilt + 3)
    assert client.command("STOP")["ok"]
    stopped = client.state(mode="override", power_w=None, where=at_rest)["pose"]["tilt"]
    assert stopped < 150
    assert slats(daemon.folder)["angle"] == approx(stopped, abs=0.1)

    # SIGTERM in the middle of a move switches off, although the bus still hangs.
    assert client.command({"tilt": 160})["ok"]
    until(lambda: slats(daemon.folder)["enabled"])
    assert daemon.stop() == 0
    assert not slats(daemon.folder)["enabled"]
    client.wait_status("offline")

    # That stop was orderly, so the position is known and the next move needs no homing.
    left_at = slats(daemon.folder)["angle"]
    start(daemon, client)
    assert client.command({"tilt": 160})["ok"]
    until(lambda: slats(daemon.folder)["angle"] > left_at + 1)
    assert slats(daemon.folder)["lowest"] == left_at

    # After a kill in the middle of a move it homes, wherever the slats have got to.
    daemon.kill()
    client.wait_status("offline")
    start(daemon, client, angle=5)
    assert client.command({"tilt": 3})["ok"]
    client.state(where=lambda s: at_rest(s) and s["pose"]["tilt"] == approx(3, abs=0.1))
    until(lambda: slats(daemon.folder)["angle"] == approx(3, abs=0.1))
    assert slats(daemon.folder)["lowest"] == approx(-2, abs=0.1)
