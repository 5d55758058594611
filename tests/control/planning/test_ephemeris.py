from sunslat.physics.light import Light
from support.rigs import HOUR, OVERCAST, replay_of, run_until


def test_the_move_back_from_lasting_cloud_does_not_wait_out_the_least_interval():
    # Without a glare limit to speak of, nothing else makes that move urgent.
    keys = 'tracking = "indirect"\nglare_limit = 2000\nmin_move_interval = 3600'
    replay = replay_of(keys, sky=lambda time: OVERCAST)
    run_until(replay, lambda state: state.pose["tilt"] == 90, 2 * HOUR)
    replay.sky = lambda time: Light(850.0, 100.0)
    assert run_until(replay, lambda state: state.pose["tilt"] < 85, HOUR) < 120
