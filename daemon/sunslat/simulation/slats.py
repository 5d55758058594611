"""The beam on slats that each have their own angle, traced apart from the controller's shading model.

Slats are long, so each is traced by its cross-section. `x` points out of the wall, `v` runs across the slats
toward the first one, and `a` runs along them. A ray is named by `u`, the `v` at which it crosses the wall's
plane. Each slat then stops one interval of `u`. Louvers are slats on their side.
"""

from typing import NamedTuple

import numpy as np

from sunslat.physics.layout import cell_boxes
from sunslat.physics.unit import Array, Unit, floats

_FAR = 1e9
"""Metres that stand for no bound."""


class _Chord(NamedTuple):
    """A line through each slat's cross-section [sample, slat, 1], from its lowest `u` over `span`."""

    u: Array
    span: Array
    x: Array
    x_per_u: Array


def _chord(u: Array, x: Array, u_end: Array, x_end: Array) -> _Chord:
    span = np.maximum(u_end - u, 1e-12)
    return _Chord(u, span, x, (x_end - x) / span)


class SlatTrace:
    """The beams from `direction` [sample, 3] in the frame, on slats at `angles` [sample, slat] about `axis`.

    The beams must come from in front of the wall. `hangs` [sample, slat] is False for a slat that is raised.
    """

    def __init__(self, unit: Unit, axis: str, direction: Array, angles: Array, hangs: Array) -> None:
        frame, elements = unit.frame, unit.elements
        self._unit, self._upright, self._hangs = unit, axis == "yaw", hangs[:, :, None]
        out, right, up = direction.T[:, :, None, None]
        shadow = unshaded = np.full_like(out, _FAR)
        if unit.overhang:
            drop = unit.overhang.depth * up / out
            shadow = np.where(up > 0, frame.height / 2 + unit.overhang.gap - drop, _FAR)
        order = -1 if self._upright else 1
        chord, self._length = (elements.height, elements.width)[::order]
        self._across, self._along = (frame.height, frame.width)[::order]
        self._u_shadow, self._a_shadow = (shadow, unshaded)[::order]
        # The beam's `v` and `a` for each metre of `x`.
        rise, self._run = (up / out, order * right / out)[::order]
        radians = np.radians(angles)[:, :, None]
        sine, cosine, pitch = np.sin(radians), np.cos(radians), self._across / elements.count
        pivot = 0 * sine
        if elements.pivot == "variable":
            pivot = np.where(sine >= 0, -chord / 2, chord / 2)
        elif elements.pivot == "edge" and not self._upright:
            pivot = pivot - chord / 2
        slots = self._across / 2 - pitch * (np.arange(elements.count)[:, None] + 0.5)
        # The two edges of the cells' face, and the step from each to the back.
        x = pivot * sine + chord / 2 * sine - (frame.recess or 0.0)
        u = slots + pivot - (pivot + chord / 2) * cosine - x * rise
        facing = cosine + sine * rise
        x_end, u_end = x - chord * sine, u + chord * facing
        back_x, back_u = -elements.thickness * cosine, elements.thickness * (cosine * rise - sine)
        self.cosine: Array = (facing * out)[:, :, 0]
        """[sample, slat]: of the beam's incidence on the cells. It is negative on the back."""
        self._front = _chord(u, x, u_end, x_end)
        self._edges = u, x, u_end, x_end, back_u, back_x

        front = facing > 0
        low = np.minimum(u, u_end) + np.minimum(back_u, 0)
        high = np.maximum(u, u_end) + np.maximum(back_u, 0)
        self._outline = _chord(
            low, np.where(front, x, x_end + back_x), high, np.where(front, x_end, x + back_x)
        )
        self._protrudes = bool(max(x.max(), x_end.max()) > 1e-9)

        # Open slats lie face to back, and shut ones edge to edge. Either way, one neighbour is sunward.
        gap = pitch * np.abs(sine) - elements.thickness
        lean = np.where(gap > 0, sine * facing, (cosine * rise - sine) * cosine)
        first_ahead = np.sign(lean).sum(axis=1, keepdims=True) >= 0
        # The beam is clear beyond the edge of all the sunward slats' shadows.
        before, after = np.full_like(low, _FAR), np.full_like(low, -_FAR)
        before[:, 1:] = np.minimum.accumulate(low[:, :-1], axis=1)
        after[:, :-1] = np.maximum.accumulate(np.where(self._hangs, high, -_FAR)[:, :0:-1], axis=1)[:, ::-1]
        self._clear = np.where(first_ahead, -_FAR, after), np.where(first_ahead, before, _FAR)
        self._hidden = np.where(first_ahead, before, -_FAR), np.where(first_ahead, _FAR, after)
        self._slide = np.maximum(gap, 0) / np.maximum(np.abs(facing), 1e-9) * self._run
        """How far along the slat the sunward neighbour's shadow is shifted."""

    def lit(self) -> Array:
        """[sample, slat, cell]: the share of each cell that the beam reaches."""
        elements, cells = self._unit.elements, self._unit.cells
        left, right, top, bottom = cell_boxes(elements, cells) - 0.5
        width = elements.width - 2 * cells.blank_ends
        if self._upright:
            share = width / elements.width
            boxes = [0.5 - right * share, 0.5 - left * share, -bottom * self._length, -top * self._length]
        else:
            boxes = [0.5 - bottom, 0.5 - top, left * width, right * width]
        return self._share(self._front, np.array(boxes)) * (self.cosine > 0)[:, :, None]

    def lit_backs(self, stripes: int) -> Array:
        """[sample, slat, stripe]: the same for stripes of the backs, in the order of cells."""
        u, x, u_end, x_end, back_u, back_x = self._edges
        back = _chord(u_end + back_u, x_end + back_x, u + back_u, x + back_x)
        return self._share(back, self._stripes(stripes)) * (self.cosine < 0)[:, :, None]

    def leak(self) -> Array:
        """[sample]: the share of the beam on the opening that no slat stops."""
        # `_area` takes each box's length at its middle, which is too coarse for a whole slat.
        caught = self._area(self._outline, self._stripes(4), in_line=True).sum(axis=(1, 2))
        sunlit = np.clip(self._u_shadow / self._across + 0.5, 0, 1) * np.clip(
            self._a_shadow / self._along + 0.5, 0, 1
        )
        return floats(np.maximum(sunlit[:, 0, 0] - caught / (self._across * self._along), 0))

    def _stripes(self, count: int) -> Array:
        edges, end = np.arange(count + 1) / count, np.full(count, self._length / 2)
        return np.array([edges[:-1], edges[1:], -end, end])

    def _share(self, chord: _Chord, boxes: Array) -> Array:
        whole = chord.span * ((boxes[1] - boxes[0]) * (boxes[3] - boxes[2]))
        return floats(np.minimum(self._area(chord, boxes, in_line=False) / whole, 1))

    def _area(self, chord: _Chord, boxes: Array, *, in_line: bool) -> Array:
        """The area in `u` and `a` that the beam reaches, of each of the `boxes` on each chord.

        A box is two shares of the chord and two values of `a`. With `in_line`, a slat that stands out of
        the wall counts only where it is in line with the opening.
        """
        start, end = chord.u + chord.span * boxes[0], chord.u + chord.span * boxes[1]
        parts = [(*self._clear, boxes[2], boxes[3])]
        if self._protrudes or self._length < self._along:
            # Otherwise a ray that passes the neighbour's end meets the reveal.
            half, slide = self._length / 2, self._slide
            past = np.where(slide > 0, half - slide, -half), np.where(slide > 0, half, -half - slide)
            parts.append((*self._hidden, np.maximum(boxes[2], past[0]), np.minimum(boxes[3], past[1])))
        total = np.zeros(start.shape)
        for least, most, reveal in self._zones(chord, split=self._protrudes and not in_line):
            for u_low, u_high, a_low, a_high in parts:
                low = np.maximum(start, np.maximum(u_low, least))
                high = np.minimum(end, np.minimum(u_high, most))
                shift = (chord.x + ((low + high) / 2 - chord.u) * chord.x_per_u) * self._run
                length = np.minimum(a_high, shift + np.minimum(reveal, self._a_shadow))
                length -= np.maximum(a_low, shift - reveal)
                total += np.maximum(high - low, 0) * np.maximum(length, 0)
        return floats(total * self._hangs)

    def _zones(self, chord: _Chord, *, split: bool) -> list[tuple[Array | float, Array, float]]:
        """The least and the most `u`, and the most `a` either way, at which the building lets the beam by.

        With `split`, the part of a chord that stands out of the wall is a second zone, with no reveal.
        """
        least, most = -self._across / 2, np.minimum(self._across / 2, self._u_shadow)
        if not split:
            return [(least, most, self._along / 2)]
        outward = chord.x_per_u > 0
        at_wall = chord.u - chord.x / np.where(outward, chord.x_per_u, np.minimum(chord.x_per_u, -1e-12))
        inside = np.where(outward, -_FAR, at_wall), np.where(outward, at_wall, _FAR)
        outside = np.where(outward, at_wall, -_FAR), np.where(outward, _FAR, at_wall)
        return [
            (np.maximum(inside[0], least), np.minimum(inside[1], most), self._along / 2),
            (outside[0], np.minimum(outside[1], self._u_shadow), _FAR),
        ]
