"""Turn raw readings into light, cloud and the health of the sensors and the string. No I/O and no clock.

diodes.py models the photodiodes, and splits their readings into DNI and DHI. meter.py does that every round
for the ephemeris' sun, and locate.py finds the sun without one. cloud.py decides between sun and cloud.
dwell.py averages the readings at one pose. sensor_watch.py finds faulty sensors, and performance.py a faulty
string. `tracking.calibration` builds on this package, and supplies the diodes' calibration as plain values.

`now` is always seconds on the elapsed clock, and light is in W/m².
"""
