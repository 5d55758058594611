"""The physical model: NumPy with no I/O, and one code path for an instant or a year.

Start at `model.predict`, which takes a `Unit`, a `Sun`, a `Light` and a pose through these steps:

    the inputs          unit, sun, light; sky for a clear day's light
    geometry            frames, horizon
    beam shading        shading, with layout (the cells), neighbours, opening (the wall) and polygons
    light on each cell  optics, with perez (the sky), diffuse (view factors), bounce and glass
    electrical output   strings, with cells (the diode model), halves and peak (the maximum-power search)

Beside that path, datasheet fits a cell's diode values, hotspot estimates a shaded cell's heat, and sphere
serves the photodiode models. Angles are in degrees and the rest in SI units. Brackets give an array's
dimensions, as in [sample, element, cell]. Gao, Hong, Huang and Tatu are the papers in docs/validation.md.
"""
