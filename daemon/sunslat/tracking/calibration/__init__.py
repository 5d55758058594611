"""Estimate how a unit is really mounted, from its photodiodes and the power of its string.

**Model.** The sun comes from the ephemeris and the pose from the motors. Given the unknowns below,
`sensing.diodes.response` predicts the photodiodes, and `physics.model.predict` the power and the voltage. The
data are *samples* (a minute's mean of the diodes in clear sun) and *probes* (the power at two to four poses).

**Unknowns.** Each has a Gaussian prior. Angles are in degrees, true minus configured or reported.

- The frame's `azimuth_error`, `slope_error` and `twist_error`, and each axis' zero, such as `tilt_error`.
  Their prior is centred on the config, or on the result of an alignment by hand.
- Each diode's gain and cosine error; the albedo of ground and wall; the clear sky's shape and diffuse share.
- The string's `pv_gain` (measured over modelled power) and `diffuse_gain`.

**Method.** There are two batch fits, each repeated over all the data that are kept. Both are Gauss-Newton
with Cauchy weights, so that outliers count for little, and what the data leave open stays at its prior.

1. The diode fit takes the samples. It estimates the frame's angles and the second group, and the axes' zeros
   if the sensor is on the element. Each sample's own DNI and DHI are solved for linearly, and drop out.
2. The power fit takes the probes, with the diode fit's result as its prior for the angles that they share. It
   estimates all angles and the third group, under the light that the diodes show, or else a clear sky.

The estimated angles are applied once they clearly contradict the prior's centre (χ² above 16), and from then
on. Until then tracking uses that centre, so that noise does not move a unit that was mounted as configured.

**Forgetting.** Up to 120 samples, spread over the sky, and the last 40 probes are kept. A sample expires
after 1500 newer ones. A run of outliers among the samples suspends refitting. If it lasts about two hours of
sun, two explanations are tried. A new gain on one diode (dirt) rescales the older data. New angles (a bump)
drop them, and become the prior's centre. Two probes in a row that contradict the estimate, and that no fit
reconciles with the earlier probes, mean that an axis has slipped: the earlier probes are dropped.

    learner.py      runs the fits, and decides what to apply and what to forget: start here
    diode_fit.py    the first fit
    power_fit.py    the second fit
    estimate.py     an estimate with its covariance, and the robust solver
    evidence.py     the data that are kept; memory.py packs them for the state file
    correction.py   turns the configured unit and reported poses into true ones
    probing.py      which axis to probe, and at which poses; `control.planning.learning` says when
    align.py        the frame's angles from sightings of the sun, which need no sensor
"""
