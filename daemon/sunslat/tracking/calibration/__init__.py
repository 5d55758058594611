"""Estimate how a unit is really mounted, from its photodiodes and the power of its string.

**Model.** The sun comes from the ephemeris and the pose from the motors. Given the unknowns below,
`sensing.diodes.response` predicts the photodiodes, and `physics.model.predict` the power and the voltage. The
data are *samples* (a minute's mean of the diodes in clear sun) and *probes* (the power at two to four poses).

**Unknowns.** Each has a Gaussian prior. Angles are in degrees, true minus configured or reported.

- The frame's `azimuth_error`, `slope_error` and `twist_error`, and each axis' zero, such as `tilt_error`.
  Their prior is centred on the config, or on the result of an alignment by hand.
- The sun sensor's misalignment, such as `sensor_azimuth_error`.
- Each diode's gain and cosine error; the albedo of ground and wall; the clear sky's shape and diffuse share.
- The `mechanism`: each axis' curve and backlash, and the elements' scatter.
- The string's `pv_gain` (measured over modelled power), `diffuse_gain` and `shunt_gain`.

**Method.** There are two batch fits, each repeated over all the data that are kept. Both are Gauss-Newton
with Cauchy weights, so that outliers count for little, and what the data leave open stays at its prior.

1. The diode fit takes the samples. It estimates the third group, and the sensor's angles: the frame's, and
   the axes' zeros if it is on the element, each plus its misalignment. Each sample's own DNI and DHI are
   solved for linearly, and drop out.
2. The power fit takes the probes, with the diode fit's result as its prior for those sums. It estimates all
   but the third group, under the light that the diodes show, or else a clear sky.

The estimated angles are applied once they clearly contradict the prior's centre (χ² above 16), and from then
on. Until then tracking uses that centre, so that noise does not move a unit that was mounted as configured.

**Forgetting.** Up to 120 samples and 40 probes are kept, both spread over the sky. A sample expires
after 1500 newer ones. A run of outliers among the samples suspends refitting. If it lasts about two hours of
sun, two explanations are tried. A new gain on one diode (dirt) rescales the older data. New angles (a bump)
drop them, and become the prior's centre. Two probes in a row that contradict the estimate, that a new zero
explains, and that no fit reconciles with the earlier probes, mean that an axis has slipped: the earlier
probes are dropped.

    learner.py      runs the fits, and decides what to apply and what to forget: start here
    diode_fit.py    the first fit
    power_fit.py    the second fit; profiles.py tabulates each probe's power against its offset
    offsets.py      how far an axis truly is from its cliff or from the sun
    mechanism.py    the curve, the backlash and the scatter
    estimate.py     an estimate with its covariance, and the robust solver
    evidence.py     the data that are kept; memory.py packs them for the state file
    correction.py   turns the configured unit and reported poses into true ones
    probing.py      which axis to probe, and at which poses; `control.planning.learning` says when
    align.py        the frame's angles from sightings of the sun, which need no sensor
"""
