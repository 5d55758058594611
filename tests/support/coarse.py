"""The virtual rig's blind behind a motor that rounds its targets, and ignores a move that is too small."""

from dataclasses import replace

from sunslat.physics.model import openness
from sunslat.physics.sun import sun_position
from sunslat.simulation.replay import Replay
from sunslat.simulation.rig import build_sky
from sunslat.tracking.policy import AxisSteps
from support.configs import NOON, SITE, config_of
from support.rigs import unix

BLIND = "[units.office]\n"


def coarse_replay(steps, keys="", *, planned=True, at=NOON, sun_sensor="none", site=SITE):
    """`replay.asked` lists each (position, target) that the motor gets. `planned` tells the controller."""
    config = config_of(
        f'{site}{BLIND}{keys}\nsimulated = {{ sun_sensor = "{sun_sensor}", pv_sensor = false }}'
    )
    replay = Replay(config, "office", build_sky(config), unix(at))
    if planned and steps != AxisSteps():
        replay.station.policy = replace(replay.station.policy, steps={"tilt": steps})
    motor, replay.asked = replay.rig.motors["tilt"], []
    move_to = motor.move_to

    def move_coarsely(target):
        position = motor.status().position
        replay.asked.append((position, target))
        if steps.step:
            target = min(round(target / steps.step), int(170 / steps.step + 1e-9)) * steps.step
        if abs(target - position) >= steps.min_step - 1e-6:
            move_to(target)

    motor.move_to = move_coarsely
    return replay


def plain_replay(steps=None, keys="", **options):
    """The same blind without cells."""
    return coarse_replay(steps or AxisSteps(), f"cells = false\n{keys}", **options)


def play(replay, weather):
    """Run through a day's weather. Gives the true mean openness while the sun is up."""
    replay.sky, views = weather.light_at, []
    replay.now = replace(replay.now, wall=float(weather.time[0]))
    while replay.time < weather.time[-1] - 300:
        replay.run(300)
        if sun_position(replay.rig.install.site, replay.time).elevation > 0:
            views.append(float(openness(replay.rig.install.unit, replay.rig.true_pose())))
    return sum(views) / len(views)
