"""The solar heat and the daylight that pass a window and its blind, in any pose."""

from dataclasses import dataclass

import numpy as np

from sunslat.errors import InputError
from sunslat.physics.frames import euler
from sunslat.physics.light import Light
from sunslat.physics.optics import Samples, broadcast, gather
from sunslat.physics.room import glazing
from sunslat.physics.room.daylight import Daylight, daylight
from sunslat.physics.room.interior import BANDS
from sunslat.physics.room.model import RoomModel
from sunslat.physics.room.slats import lean_and_heading
from sunslat.physics.room.transfer import (
    EFFECTS,
    SCATTERED,
    STRAIGHT,
    SUNLIGHT,
    WARMTH,
    Transfer,
    response,
    transfer,
)
from sunslat.physics.shading import hanging_rows
from sunslat.physics.sun import Sun
from sunslat.physics.unit import AXES, Array, Index, Pose, Unit, chunks, flatten, floats

_LEAN_STEP, _HEADING_STEP = 5.0, 15.0
"""Degrees between the poses that are tabulated."""


@dataclass(frozen=True)
class WindowGains:
    """The result of `window_gains`. Each field has the shape to which its arguments broadcast.

    Attributes
    ----------
    radiant_w : array
        Solar heat that lands on the room's surfaces: transmitted, and radiated from warm slats and glass.
    convected_w : array
        Solar heat that warms the room's air at once, as from slats inside the glass.
    desk_lux : array
        Daylight on the desk.
    conductance : array
        W/K of the window with its blind.
    transmitted_w : array
        The part of `radiant_w` that comes in as sunlight.
    gap_lux : array
        The part of `desk_lux` that comes straight through the gaps between the slats.
    """

    radiant_w: Array
    convected_w: Array
    desk_lux: Array
    conductance: Array
    transmitted_w: Array
    gap_lux: Array


def window_gains(unit: Unit, room: RoomModel, sun: Sun, light: Light, pose: Pose) -> WindowGains:
    """What the unit's window brings into the room. The arguments broadcast, as those of `predict` do.

    The blind is outside the glass if `unit.glass.panes` is 0. The electricity that its cells make is not
    taken off their heat. Each sky is worked out once, so give many poses as a dimension of their own.
    """
    if not unit.has_wall:
        raise InputError("the unit has no wall (frame.recess), so there is no room behind it")
    window = transfer(unit, room)
    sky_shape, skies = broadcast(sun, light, {})
    skies[:2] = np.nan_to_num(skies[:2], nan=-90)  # A sun that is not known is down.
    numbers = np.arange(skies.shape[1]).reshape(sky_shape)
    shape, table = flatten(numbers, *(pose.get(name, 0.0) for name in AXES))
    order = np.argsort(table[0], kind="stable")
    fields = np.empty((6, len(order)))
    for part in chunks(len(order), 32):
        number, tilt, yaw, roll, lift = table[:, order[part]]
        which, sky = np.unique(number.astype(np.intp), return_inverse=True)
        lean, heading = lean_and_heading(euler(tilt, yaw, roll, unit.outer_axis))
        bare, shaded = _effects(unit, window, gather(unit, skies[:, which]), sky, lean, heading)

        hanging = hanging_rows(unit, lift) / unit.elements.rows
        covered = np.clip(hanging[:, None] * BANDS - np.arange(BANDS), 0, 1) * window.slats.fill
        bare, shaded = np.einsum("sb,sbe->es", 1 - covered, bare), np.einsum("sb,sbe->es", covered, shaded)
        total = bare + shaded
        convects = glazing.SLATS_CONVECT if window.inside else glazing.GLASS_CONVECTS
        convected = glazing.GLASS_CONVECTS * bare[WARMTH] + convects * shaded[WARMTH]
        hidden = covered.mean(axis=1) * window.slats.hidden(lean)
        conductance = glazing.u_value(room.window, hidden) * unit.frame.width * unit.frame.height
        radiant = total[SUNLIGHT] + total[WARMTH] - convected
        desk = total[SCATTERED] + total[STRAIGHT]
        fields[:, order[part]] = radiant, convected, desk, conductance, total[SUNLIGHT], shaded[STRAIGHT]
    return WindowGains(*(field.reshape(shape) for field in fields))


def _effects(
    unit: Unit, window: Transfer, skies: Samples, sky: Index, lean: Array, heading: Array
) -> tuple[Array, Array]:
    """[sample, band, effect] without the blind and with it. `sky` is each sample's place in `skies`."""
    light = daylight(unit, skies)
    beam = (light.beam[:, None] * window.unshaded(skies.direction))[..., None] * _lumens(light.beam_efficacy)
    straight = beam * window.bare_beam(skies.direction)
    bare = straight + _diffuse(light, np.arange(len(beam)), window.bare)

    through, fates = window.fates(lean, heading, skies.direction[sky])
    shaded = through[:, None, None] * straight[sky]
    lower = np.minimum(lean // _LEAN_STEP, 180 / _LEAN_STEP - 1)
    beyond = (lean / _LEAN_STEP - lower)[:, None, None]
    nodes = lower * _LEAN_STEP + 1j * np.rint(heading / _HEADING_STEP) * _HEADING_STEP
    for node in np.unique(nodes).tolist():
        here = np.flatnonzero(nodes == node)
        for step, weight in ((0, 1 - beyond[here]), (_LEAN_STEP, beyond[here])):
            tables = response(window, node.real + step, node.imag)
            scattered = beam[sky[here]] * _times(fates[here], tables.scattered)
            shaded[here] += weight * (scattered + _diffuse(light, sky[here], tables.diffuse))
    return bare[sky], shaded


def _diffuse(light: Daylight, which: Index, table: Array) -> Array:
    sky = _times(light.sky[which], table[:-1]) * _lumens(light.sky_efficacy[which])
    return floats(sky + light.ground[which, None, None] * table[-1] * _lumens(light.ground_efficacy[which]))


def _times(sources: Array, table: Array) -> Array:
    return (sources @ table.reshape(len(table), -1)).reshape(-1, BANDS, EFFECTS)


def _lumens(efficacy: Array) -> Array:
    """[sample, 1, effect]: the factors that leave heat as it is, and turn the desk's W/m² into lux."""
    return np.where(np.arange(EFFECTS) >= SCATTERED, efficacy[:, None, None], 1.0)
