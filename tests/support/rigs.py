"""Units on the virtual rig, in virtual time."""

import math
from datetime import datetime

from sunslat.physics.frames import mount, rotation
from sunslat.physics.light import Light
from sunslat.physics.sun import sun_position
from sunslat.simulation.replay import Replay
from sunslat.simulation.rig import build_sky
from support.configs import NOON, SITE, blind, config_of

TRACKER = """
[units.office]
azimuth = 180
slope = 90
strategy = "perpendicular"
frame = { width = 1, height = 1 }
elements = { rows = 1, columns = 1, width = 1, height = 1 }
axes = { tilt = { min = 0, max = 90 }, yaw = { min = -135, max = 135 } }
rest = { tilt = 90, yaw = 0 }
"""

OVERCAST = Light(0.0, 200.0)


def unix(stamp):
    return datetime.fromisoformat(stamp).timestamp()


def config_text(keys="", unit=None, **simulated):
    """A blind, unless `unit` is another's text. `simulated` are the keys of its virtual rig."""
    table = blind(keys=keys, simulated=False) if unit is None else f"{unit}{keys}\n"
    hidden = "".join(
        f"{key} = {str(value).lower() if isinstance(value, bool) else repr(value)}\n"
        for key, value in simulated.items()
    )
    return f"{SITE}{table}[units.office.simulated]\n{hidden}"


def replay_of(keys="", unit=None, at=NOON, sky=None, **simulated):
    """Under a clear sky unless given another."""
    config = config_of(config_text(keys, unit, **simulated))
    return Replay(config, "office", sky or build_sky(config), unix(at))


def state_of(replay):
    return replay.station.snapshot(replay.now)


HOUR = 3600
MORNING = "2025-03-21T08:00:00+01:00"


def run_until(replay, condition, limit):
    """Seconds until `condition` holds of the unit's state."""
    began = replay.now.elapsed
    while not condition(state_of(replay)):
        assert replay.now.elapsed - began < limit, state_of(replay)
        replay.run(10 if limit <= HOUR else 300)
    return replay.now.elapsed - began


def pointing_miss(replay):
    """True degrees between the element's normal and the sun."""
    install = replay.rig.install
    normal = mount(install.unit) @ rotation(install.unit, replay.rig.true_pose())[:, 0]
    return math.degrees(math.acos(min(normal @ sun_position(install.site, replay.time).vector, 1)))
