"""What a unit yields and lets through, for any sun, light and pose.

All arguments broadcast against each other. Scalars give 0-d results, and arrays of shape S give shape S.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.frames import center, mount, rotation
from sunslat.physics.light import Light
from sunslat.physics.optics import Samples, beam_shading, broadcast, cell_temperature, gather, irradiance
from sunslat.physics.shading import hanging_rows, shade
from sunslat.physics.strings import max_power
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Index, Pose, Unit, chunks, floats


@dataclass(frozen=True)
class Prediction:
    """The result of `predict`. Each field is an array of the shape S to which its arguments broadcast.

    For one instant S is (), and `float()` gives a plain number. Three fields have further dimensions.
    Elements run from the top row down, and from left to right as seen from outside.

    Attributes
    ----------
    normal : array of shape (*S, 3)
        The unit vector that the cells face, as east, north and up.
    lit : array of shape (*S, elements, cells)
        The share of each cell's area that the beam reaches, 0 to 1.
    irradiance : array of shape (*S, elements, cells)
        The beam and diffuse light on each cell, in W/m², after shading and any losses in glass.
    leak : array or None
        The share of the beam on the opening that gets past the elements into the room, 0 to 1.
    openness : array or None
        The share of the opening that is clear when seen head on, 0 to 1: the view out.
    leaked_beam : array or None
        The beam that gets into the room, in W/m² of opening, before the glazing's loss. Like `leak` and
        `openness`, it is None for a unit without a wall.
    power_w, voltage_v, current_a : array
        Watts, volts and amperes of the whole unit, at its global maximum-power point. A unit without cells
        has 0 for these and for `cell_temp`.
    cell_temp : array
        The temperature of the cells, in °C. All have the same.
    """

    normal: Array
    lit: Array
    irradiance: Array
    leak: Array | None
    openness: Array | None
    leaked_beam: Array | None
    power_w: Array
    voltage_v: Array
    current_a: Array
    cell_temp: Array


def predict(unit: Unit, sun: Sun, light: Light, pose: Pose) -> Prediction:
    """Compute a unit's shading, the light on its cells, its DC power, and the sun that it lets in.

    The numbers in `sun`, `light` and `pose` may be scalars or arrays, and broadcast against each other. So
    one call serves an instant, a year, or a sweep of poses.

    Parameters
    ----------
    unit : Unit
    sun : Sun
        The sun's position, as from `sun_position`.
    light : Light
        Irradiance and weather, as from `clear_sky` or `Weather.light_at`.
    pose : mapping of str to array_like
        "tilt", "yaw" and "roll" in degrees, and "lift" in percent; `Unit` has their directions. A missing
        key is 0, and any other is ignored. The pose is used as given, even outside `unit.axes`.

    Returns
    -------
    Prediction

    Notes
    -----
    The result takes 16 bytes for each cell of each sample. For long series, `power`, `leaked_beam` and
    `openness` in `sunslat.physics.model` each return one field, and keep nothing by cell. Under "physical"
    optics the first calls are slower, while view factors are tabulated.

    Examples
    --------
    >>> result = predict(Unit(), Sun(elevation=35, azimuth=160), Light(dni=800, dhi=100), {"tilt": [45, 70]})
    >>> result.power_w.shape, result.lit.shape
    ((2,), (2, 30, 10))
    """
    shape, table = broadcast(sun, light, pose)
    size, grid = table.shape[1], (unit.elements.count, unit.cells.count)
    lit, on_cells = np.empty((size, *grid)), np.empty((size, *grid))
    normal, totals = np.empty((size, 3)), np.zeros((6, size))
    for part in chunks(size, _numbers_per_sample(unit)):
        samples = gather(unit, table[:, part])
        lit[part], leak = beam_shading(unit, samples, by_cell=unit.has_cells)
        on_cells[part], *electrical = _operating_point(unit, samples, lit[part])
        normal[part] = samples.turn[:, :, 0] @ mount(unit).T
        totals[:5, part] = *electrical, leak, _leaked(samples, leak)
        if unit.has_wall:
            totals[5, part] = _view_out(unit, samples.turn, samples.rows)
    volts, amperes, celsius, leak, leaked, view = (total.reshape(shape) for total in totals)
    return Prediction(
        normal=normal.reshape(*shape, 3),
        lit=lit.reshape(*shape, *grid),
        irradiance=on_cells.reshape(*shape, *grid),
        leak=leak if unit.has_wall else None,
        openness=view if unit.has_wall else None,
        leaked_beam=leaked if unit.has_wall else None,
        power_w=floats(volts * amperes),
        voltage_v=volts,
        current_a=amperes,
        cell_temp=celsius,
    )


def power(unit: Unit, sun: Sun, light: Light, pose: Pose) -> Array:
    """`predict`'s `power_w` alone."""
    return power_unless_glaring(unit, sun, light, pose, np.inf)[0]


def power_unless_glaring(
    unit: Unit, sun: Sun, light: Light, pose: Pose, limit: ArrayLike
) -> tuple[Array, Array]:
    """`power_w` and `leaked_beam`, for searches.

    Where more than `limit` W/m² leak, the power is not computed, and is 0.
    """
    shape, table = broadcast(sun, light, pose)
    watts, leaked = np.zeros((2, table.shape[1]))
    most = (np.zeros(shape) + floats(limit)).ravel()
    for part in chunks(len(watts), _numbers_per_sample(unit)):
        samples = gather(unit, table[:, part])
        lit, leak = beam_shading(unit, samples, by_cell=unit.has_cells)
        leaked[part] = _leaked(samples, leak)
        if not (wanted := leaked[part] <= most[part]).all():
            samples, lit = Samples(*(values[wanted] for values in vars(samples).values())), lit[wanted]
        if len(lit):
            _, volts, amperes, _ = _operating_point(unit, samples, lit)
            watts[part][wanted] = volts * amperes
    return watts.reshape(shape), leaked.reshape(shape)


def leaked_beam(unit: Unit, sun: Sun, light: Light, pose: Pose) -> Array | None:
    """`predict`'s `leaked_beam` alone."""
    if not unit.has_wall:
        return None
    shape, table = broadcast(sun, light, pose)
    leaked = np.empty(table.shape[1])
    for part in chunks(len(leaked), max(4 * unit.elements.count, 32)):
        samples = gather(unit, table[:, part])
        leaked[part] = _leaked(samples, beam_shading(unit, samples, by_cell=False)[1])
    return leaked.reshape(shape)


def unshaded_volts_and_leak(unit: Unit, sun: Sun, light: Light, pose: Pose) -> tuple[float, float]:
    """For one instant: `voltage_v` if every cell had the brightest one's light, and `leaked_beam` or 0."""
    samples = gather(unit, broadcast(sun, light, pose)[1])
    lit, leak = beam_shading(unit, samples, by_cell=unit.has_cells)
    leaked = _leaked(samples, leak).item() if unit.has_wall else 0.0
    if not unit.has_cells:
        return 0.0, leaked
    on_cells = irradiance(unit, samples, lit)
    evenly_lit = np.full_like(on_cells, on_cells.max() * unit.reflector_gain)
    peak = max_power(unit.cells, evenly_lit, cell_temperature(unit, samples, on_cells))
    return peak.voltage_v.item(), leaked


def openness(unit: Unit, pose: Pose) -> Array | None:
    """`predict`'s `openness` alone."""
    if not unit.has_wall:
        return None
    turn, rows = rotation(unit, pose), hanging_rows(unit, floats(pose.get("lift", 0.0)))
    shape = np.broadcast_shapes(turn.shape[:-2], rows.shape)
    turns = np.broadcast_to(turn, (*shape, 3, 3)).reshape(-1, 3, 3)
    return _view_out(unit, turns, np.broadcast_to(rows, shape).ravel()).reshape(shape)


def _numbers_per_sample(unit: Unit) -> int:
    return max(unit.elements.count * (unit.cells.count or 4), 32)


def _operating_point(unit: Unit, samples: Samples, lit: Array) -> tuple[Array, Array, Array, Array]:
    """The irradiance on each cell, the volts and amperes at maximum power, and the cells' °C."""
    if not unit.has_cells:
        none = np.zeros(len(lit))
        return lit, none, none, none
    on_cells = irradiance(unit, samples, lit)
    celsius = cell_temperature(unit, samples, on_cells)
    point = max_power(unit.cells, on_cells, celsius)
    # A reflector's gain is measured on the output, with its extra heat and uneven light already in it.
    return on_cells * unit.reflector_gain, point.voltage_v, point.current_a * unit.reflector_gain, celsius


def _leaked(samples: Samples, leak: Array) -> Array:
    return floats(leak * samples.dni * np.maximum(samples.direction[:, 0], 0))


def _view_out(unit: Unit, turn: Array, rows: Index) -> Array:
    if unit.elements.columns == 1 and not unit.elements.thickness and not turn[:, 1, 0::2].any():
        return _view_between_slats(unit, turn, rows)
    along_normal = np.zeros((len(turn), 3))
    along_normal[:, 0] = 1
    return shade(unit, along_normal, turn, rows, by_cell=False)[1]


def _view_between_slats(unit: Unit, turn: Array, rows: Index) -> Array:
    """A short cut for the commonest case: slats that only tilt are level bands, seen head on."""
    pitch, band = unit.pitch[1], unit.elements.height * np.abs(turn[:, 2, 2])
    tops = (np.arange(unit.elements.rows) + 0.5) * pitch - (center(unit, turn)[:, 2] + band / 2)[:, None]
    last = np.arange(unit.elements.rows) == rows[:, None] - 1
    bottoms = tops + np.where(last, band[:, None], np.minimum(band, pitch)[:, None])
    covered = np.maximum(np.minimum(bottoms, unit.frame.height) - np.maximum(tops, 0), 0)
    height = (covered * (np.arange(unit.elements.rows) < rows[:, None])).sum(axis=1)
    view = 1 - height / unit.frame.height * min(unit.elements.width / unit.frame.width, 1)
    return floats(np.where(view > 1e-9, view, 0.0))
