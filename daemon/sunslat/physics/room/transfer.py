"""Tables of what each source of daylight brings into the room, through the bare window and through the slats.

Their last two dimensions are [band, effect]. The effects of 1 W/m² are the watts of sunlight in the room, the
watts from warm slats and glass, and the W/m² of sunlight that would be as bright as what reaches the desk: by
way of the slats or the room's surfaces, and straight from outside.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from sunslat.physics.frames import mount
from sunslat.physics.glass import is_glazed
from sunslat.physics.horizon import sky_share
from sunslat.physics.opening import sunlit_top
from sunslat.physics.perez import DOME
from sunslat.physics.room import glazing
from sunslat.physics.room.interior import BANDS, WALLS, Interior
from sunslat.physics.room.model import RoomModel
from sunslat.physics.room.slats import STRIPES, Slats
from sunslat.physics.sphere import hemisphere
from sunslat.physics.unit import Array, Index, Unit, floats

EFFECTS = 4
SUNLIGHT, WARMTH, SCATTERED, STRAIGHT = range(EFFECTS)
_LATTICE = 987, 610
_UNIT_FIELDS = ("azimuth", "slope", "twist", "frame", "glass", "overhang", "horizon")


@dataclass(frozen=True)
class Response:
    """Of the slats in one pose."""

    diffuse: Array
    """[source, band, effect], for each direction of `DOME` and then the ground."""
    scattered: Array
    """[fate, band, effect], for light that has one of `Transfer.fates`."""


class Transfer:
    """One window with its blind, its room and its surroundings."""

    def __init__(self, unit: Unit, room: RoomModel, slats: Slats) -> None:
        self.slats, self.inside = slats, is_glazed(unit)
        self._unit, self._glazing, self._interior = unit, room.window, Interior(unit, room)
        self._area = unit.frame.width * unit.frame.height / BANDS
        solar = glazing.solar_transmittance(room.window)
        self._head_on = np.array([solar, room.window.solar - solar, room.window.light, room.window.light])

        # Rays in all directions carry the flux, and further rays stand for the desk's view of the window.
        even, (in_view, factors) = hemisphere(*_LATTICE, upright=False), self._interior.view()
        self._rays = np.r_[even, in_view]
        self._flux = np.r_[even[:, 0] / even[:, 0].sum(), np.zeros(len(in_view))]
        self._worth = self._flux[:, None, None] * self._of_flux(self._rays)
        self._worth[len(even) :, :, STRAIGHT] = factors
        self._by_angle = glazing.by_angle(room.window, self._rays[:, 0])
        self._open = self.unshaded(self._rays)[:, :, None]
        self._under_overhang = self._past_recess(self._rays)[:, None, None] - self._open
        self._sources = _sources(unit, self._rays)
        self._straight = self._worth * self._head_on * self._by_angle[:, None, None]
        self.bare = self._by_source(self._straight)
        """As `Response.diffuse`, without a blind."""

    def unshaded(self, directions: Array) -> Array:
        """[direction, band]: the share that the overhang, and a recess outside the glass, leave lit."""
        top = (0.5 - sunlit_top(self._unit, directions) / self._unit.frame.height) * BANDS
        lit = np.clip(np.arange(1, BANDS + 1) - top[:, None], 0, 1)
        return floats(lit * self._past_recess(directions)[:, None])

    def bare_beam(self, directions: Array) -> Array:
        """[direction, band, effect] of a beam that meets only the glass."""
        worth = self._of_flux(directions)
        worth[:, :, STRAIGHT] = self._interior.sunlit(directions)
        return floats(worth * self._head_on * glazing.by_angle(self._glazing, directions[:, :1, None]))

    def fates(self, lean: Array, heading: Array, directions: Array) -> tuple[Array, Array]:
        """The share that misses the slats, and [direction, fate].

        The fates are to land on each stripe, to be stopped anywhere, and to be mirrored back onto the slats
        by glass behind them.
        """
        through, landed = self.slats.landing(lean, heading, directions)
        if not self.inside:
            escapes, _ = self.slats.landing(lean, heading, directions * [1, -1, -1])
            return through, np.column_stack([landed, 1 - through, through * (1 - escapes)])
        # Slats that hang some way behind the glass let slanting light pass beside them.
        framed = self._framed(directions)
        through = 1 - framed * (1 - through)
        fates = np.column_stack([landed * framed[:, None], 1 - through, 0 * through])
        return through, fates * glazing.by_angle(self._glazing, directions[:, :1])

    def response(self, lean: float, heading: float) -> Response:
        scattered = self._scattered(lean, heading)
        through, fates = self.fates(floats(lean), floats(heading), self._rays)
        by_ray = np.tensordot(fates * self._flux[:, None], scattered, axes=1)
        return Response(self._by_source(by_ray + through[:, None, None] * self._straight), scattered)

    def _past_recess(self, directions: Array) -> Array:
        return np.ones(len(directions)) if self.inside else self._framed(directions)

    def _framed(self, directions: Array) -> Array:
        """The share of the light through the opening that is still within the frame at the slats' depth."""
        frame = self._unit.frame
        shift = (frame.recess or 0.0) * np.abs(directions[:, 1:]) / np.maximum(directions[:, :1], 1e-9)
        return floats(np.maximum(1 - shift / [frame.width, frame.height], 0).prod(axis=1))

    def _scattered(self, lean: float, heading: float) -> Array:
        """Solves for the radiosity of each stripe, and of the glass as it reflects toward the slats."""
        slats, count = self.slats, 2 * STRIPES
        through, landed = slats.landing(floats(lean), floats(heading), self._rays)
        mirror = glazing.diffuse_reflectance(self._glazing)
        # From the room, a ray sees the other face of a slat, from its other edge.
        from_room = landed[:, ::-1]
        outward, inward = self._flux @ landed, self._flux @ from_room
        to_glass, away = (outward, inward) if self.inside else (inward, outward)
        per_area = STRIPES / slats.width
        reflectance = np.r_[np.repeat([slats.front, slats.back], STRIPES), mirror]
        views = np.block([[slats.exchange(lean), per_area * to_glass[:, None]], [to_glass, np.zeros(1)]])
        arriving = np.zeros((count + 1, count + 2))
        arriving[:count, :count] = per_area * np.eye(count)
        # The glass is matt here, so it gets as much light as puts that share on the slats.
        arriving[count, -1] = 1 / max(1 - self._flux @ through, 1e-9)
        radiosity = np.linalg.solve(
            np.eye(count + 1) - reflectance[:, None] * views, reflectance[:, None] * arriving
        )
        stripes, glass = radiosity[:count], radiosity[count]

        onto_glass = to_glass @ stripes
        stopped = np.eye(count + 2)[-2]
        absorbed = stopped + glass - onto_glass - away @ stripes - self._flux @ through * glass
        warmth = absorbed * glazing.slat_heat_kept(self._glazing, self.inside)
        if not self.inside:
            effects = np.tensordot((from_room @ stripes).T, self._straight, axes=1)
        else:
            leaving = from_room @ stripes + through[:, None] * glass
            effects = np.tensordot(leaving.T, self._worth, axes=1) * self._head_on * [1, 0, 1, 1]
            # Glass lets out about as much of what the slats throw back as it would let in.
            trapped = max(1 - mirror - self._glazing.solar * self._flux @ self._by_angle, 0)
            warmth = (
                self._head_on[SUNLIGHT] * (warmth + trapped * onto_glass) + self._head_on[WARMTH] * stopped
            )
        effects[:, :, WARMTH] += self._area * warmth[:, None]
        effects[:, :, SCATTERED] += effects[:, :, STRAIGHT]
        effects[:, :, STRAIGHT] = 0
        return effects

    def _of_flux(self, directions: Array) -> Array:
        """[direction, band, effect] of light that spreads over the room's surfaces."""
        worth = np.full((len(directions), BANDS, EFFECTS), self._area)
        worth[:, :, SCATTERED] *= self._interior.reflected(directions)
        worth[:, :, STRAIGHT] = 0
        return worth

    def _by_source(self, by_ray: Array) -> Array:
        patch, sky = self._sources
        in_the_open, under = (
            (by_ray * share).reshape(len(sky), -1) for share in (self._open, self._under_overhang)
        )
        total = np.zeros((len(DOME) + 1, BANDS * EFFECTS))
        np.add.at(total, patch, in_the_open * sky[:, None])
        # The ground lights the overhang from below.
        total[-1] = (1 - sky) @ in_the_open + WALLS * under.sum(axis=0)
        return total.reshape(-1, BANDS, EFFECTS)


def transfer(unit: Unit, room: RoomModel) -> Transfer:
    box = RoomModel(room.width, room.depth, room.height, room.window)
    return _transfer(box, Slats.of(unit), **{name: getattr(unit, name) for name in _UNIT_FIELDS})


@lru_cache(maxsize=16)
def _transfer(room: RoomModel, slats: Slats, **shape: Any) -> Transfer:
    return Transfer(Unit(**shape), room, slats)


response = lru_cache(maxsize=512)(Transfer.response)
"""Each takes 32 kB and about a millisecond. A blind needs up to 37, and a grid on two axes some hundreds."""


def _sources(unit: Unit, rays: Array) -> tuple[Index, Array]:
    """For each ray: the nearest direction of `DOME`, and its share of sky as against ground and buildings."""
    world = rays @ mount(unit).T
    return (world @ DOME.T).argmax(axis=1), sky_share(unit, world.T, patch=2)
