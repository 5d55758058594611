"""The skyline, from where the sun has been found hidden and where it has been seen."""

import base64
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from sunslat.physics.horizon import skyline
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.sensing.shade import Glance

Points = tuple[tuple[float, float], ...]
"""(azimuth, elevation) in degrees, as in `Unit.horizon`."""

STEP = 2.0
"""Degrees of azimuth between the skyline's nodes."""
NODES = round(360 / STEP)
NEVER = 90.0
"""The `seen` of a node at which the sun has not been seen."""
TOLERANCE = 1.0
"""Degrees of elevation by which two findings may differ and still be of one edge."""
NARROWEST = 3
"""Nodes. Less is no obstacle, but what is left of one."""


class Skyline:
    """For each node, the highest that the sun was `hidden` and the lowest that it was `seen`."""

    def __init__(self) -> None:
        self._hidden, self._seen = np.zeros(NODES), np.full(NODES, NEVER)
        self._retraced: list[int] = []
        """The nodes that the sun has just passed in a row, each about where it was once hidden."""
        self.points: Points = ()

    def note_hidden(self, spell: Sequence[Glance]) -> None:
        """The sun was behind something solid all through this spell."""
        crossed = [each for pair in pairwise(spell) for each in _crossings(*pair)]
        # Where a lower sun has been seen, either this was a cloud after all or something has been built.
        # Forgetting that sun lets the next such day decide.
        doubted = any(elevation > self._seen[node] + TOLERANCE for node, elevation in crossed)
        for node, elevation in crossed:
            if elevation > self._seen[node]:
                self._seen[node] = NEVER if doubted else _rounded(elevation)
            if not doubted:
                self._hidden[node] = max(self._hidden[node], _rounded(elevation))
        self._draw()

    def note_seen(self, first: Glance, second: Glance) -> None:
        """The sun shone at two dwells in a row."""
        for node, elevation in _crossings(first, second):
            hidden = self._hidden[node]
            self._seen[node] = min(self._seen[node], _rounded(elevation))
            self._retraced = [*self._retraced, node] if hidden and elevation < hidden + 2 * TOLERANCE else []
            # A path that only crosses the roof line is not near it for so long.
            if len(self._retraced) > NARROWEST + 1:
                self._hidden[self._retraced] = 0.0
            elif elevation < hidden - TOLERANCE:
                self._hidden[node] = 0.0
            if hidden:
                self._draw()

    def pack(self) -> str:
        """Base64 of both elevations at each node, in half degrees."""
        return base64.b64encode((2 * np.r_[self._hidden, self._seen]).astype(np.uint8).tobytes()).decode()

    @classmethod
    def unpack(cls, text: object) -> "Skyline":
        """Raises ValueError if `text` is not from `pack`."""
        values = np.frombuffer(base64.b64decode(text) if isinstance(text, str) else b"", np.uint8) / 2
        if len(values) != 2 * NODES or values.max() > NEVER:
            raise ValueError("it is damaged")
        found = cls()
        found._hidden, found._seen = values.reshape(2, NODES)
        found._draw()
        return found

    def _draw(self) -> None:
        """Take each obstacle to be as high all along as it is known to be anywhere, as a roof is.

        Where the sun has been seen below that, the skyline lies midway between the two findings.
        """
        heights = np.zeros(NODES)
        for nodes in _obstacles(self._hidden):
            hidden, seen = self._hidden[nodes], self._seen[nodes]
            heights[nodes] = np.where(
                seen > hidden.max(), hidden.max(), np.minimum((hidden + seen) / 2, seen)
            )
        corners = np.flatnonzero((heights != np.roll(heights, 1)) | (heights != np.roll(heights, -1)))
        corners = corners if corners.size else np.flatnonzero(heights)[:1]
        self.points = tuple(zip((STEP * corners).tolist(), heights[corners].tolist(), strict=True))


def merged(unit: Unit, learned: Points) -> Points:
    """The higher of the unit's own skyline and the learned one."""
    if not (unit.horizon and learned):
        return unit.horizon or learned
    # A point on either side of each configured one keeps a building's upright side.
    sides = floats([azimuth for azimuth, _ in unit.horizon])[:, None] + [-0.01, 0.01]
    azimuths = np.union1d(sides % 360, STEP * np.arange(NODES))
    heights = np.maximum(skyline(unit, azimuths), skyline(replace(unit, horizon=learned), azimuths))
    return tuple(zip(azimuths.tolist(), heights.tolist(), strict=True))


def _rounded(elevation: float) -> float:
    return round(2 * elevation) / 2


def _crossings(first: Glance, second: Glance) -> Iterator[tuple[int, float]]:
    """The nodes that the sun passed between two dwells, each with its elevation there."""
    turn = (second.azimuth - first.azimuth + 180) % 360 - 180
    low, high = sorted((first.azimuth, first.azimuth + turn))
    for node in range(math.ceil(low / STEP), math.ceil(high / STEP)):
        share = (node * STEP - first.azimuth) / turn
        yield node % NODES, first.elevation + share * (second.elevation - first.elevation)


def _obstacles(hidden: Array) -> list[list[int]]:
    """The runs of nodes at which the sun was hidden. One may reach through north."""
    runs: list[list[int]] = [[]]
    for node in np.roll(np.arange(NODES), -int(hidden.argmin())).tolist():
        if hidden[node]:
            runs[-1].append(node)
        elif runs[-1]:
            runs.append([])
    return [run for run in runs if len(run) >= NARROWEST]
