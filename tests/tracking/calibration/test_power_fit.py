import numpy as np

from sunslat.physics.light import Light
from sunslat.physics.model import predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Unit
from sunslat.tracking.calibration.evidence import Measurement
from sunslat.tracking.calibration.power_fit import PowerFit, power_prior


def test_one_probe_cannot_tell_the_slope_from_the_zero():
    unit, prior, tilts = Unit(), power_prior(Unit(), {}), np.array([110.0, 106.0])
    found = predict(unit, Sun(55, 180), Light(800, 100), {"tilt": tilts})
    probe = tuple(
        Measurement(55, 180, {"tilt": tilt}, power_w=watts, voltage_v=volts)
        for tilt, watts, volts in zip(tilts, found.power_w, found.voltage_v, strict=True)
    )
    lights = {probe: (np.full(2, 800.0), np.full(2, 100.0))}
    fitted = PowerFit(unit, has_diodes=True).fit(prior, prior.mean, lights)
    # What is left of the prior once tilt_error - 2 · slope_error, and nothing else, is known.
    left = (prior.sigmas["slope_error"] ** -2 + 4 * prior.sigmas["tilt_error"] ** -2) ** -0.5
    # The curve and the backlash are unknown too, and leave a little more.
    assert left < fitted.sigmas["slope_error"] < 1.1 * left
