"""Read a weather file into one checked series of light.

`read.read_weather` is the way in, and `series.Weather` the result. formats.py reads EPW, TMY2, TMY3, PVGIS,
NSRDB, CAMS and SolarAnywhere files through pvlib. plain.py reads any other CSV, with header.py, preamble.py,
zones.py, stamps.py and numbers.py, and with what the user says of it in options.py. Both give raw `Rows`.
clean.py sorts those, removes impossible values, and derives missing light with
components.py. checks.py then warns of gaps, and of a site, time zone or unit that looks wrong.
"""
