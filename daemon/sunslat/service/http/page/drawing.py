"""The geometry that the page draws: a section through a few elements, and the lit share of every cell."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sunslat.physics.frames import center, mount, rotation, sun_in_frame
from sunslat.physics.layout import cell_boxes
from sunslat.physics.light import Light
from sunslat.physics.model import leaked_beam, predict
from sunslat.physics.opening import sunlit_top
from sunslat.physics.shading import hanging_rows
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.correction import sun_toward

IN_VIEW = 4
"""The number of elements that the section shows."""
CASTING = 24
"""The most elements in a section's data. Those beyond the view still cast shadows into it."""
FAINT = 20.0
"""Direct normal irradiance in W/m², below which no shadow is worth drawing."""


def drawings(unit: Unit, pose: Mapping[str, float], sun: Sun | None, light: Light | None) -> dict[str, Any]:
    """The JSON data for the map of cells and for the section. An unknown light is taken for a clear sky."""
    shining = sun is not None and (light is None or floats(light.dni) > FAINT)
    lit = np.zeros((unit.elements.count, unit.cells.count))
    beam = False
    if sun and shining:
        prediction = predict(unit, sun, Light(1000.0, 0.0), pose)
        lit = prediction.lit
        # Without cells, only the bare opening can tell whether the beam arrives.
        arrives = lit.any() if unit.has_cells else leaked_beam(unit, sun, Light(1000.0, 0.0), {"lift": 100.0})
        beam = bool(arrives or prediction.leak or (not unit.has_wall and floats(sun.elevation) > 0))
    rows = int(hanging_rows(unit, floats(pose.get("lift", 0.0))))
    section = _section(unit, pose, sun, lit, rows) | {"beam": beam}
    if not unit.has_cells:
        return {"cells": None, "section": section}
    elements = unit.elements
    cells = {
        "width": unit.frame.width,
        "height": unit.frame.height,
        "rows": unit.elements.rows,
        "columns": unit.elements.columns,
        "opening": unit.has_wall,
        # Free-standing rows are drawn to scale. Slats are drawn apart, or they would run into one surface.
        "fill": None if unit.has_wall else (floats([elements.width, elements.height]) / unit.pitch).tolist(),
        "stacked": unit.cells.layout == "horizontal-stripes",
        "boxes": cell_boxes(unit.elements, unit.cells).T.round(5).tolist(),
        "lit": lit[: rows * unit.elements.columns].round(2).tolist(),
    }
    return {"cells": cells, "section": section}


def _section(unit: Unit, pose: Mapping[str, float], sun: Sun | None, lit: Array, rows: int) -> dict[str, Any]:
    """A cut across the main axis, in metres with y up: down the middle column, or along the middle row.

    `lit` is each cell's lit share, as [element, cell]. `rows` is the number of rows that the lift leaves
    hanging. In the result, `rightward` is the azimuth that lies to the right of the picture.
    """
    elements, turn = unit.elements, rotation(unit, pose)
    grid = lit.reshape(elements.rows, elements.columns, unit.cells.count)
    along_row = "yaw" in unit.axes and ("tilt" not in unit.axes or elements.columns > elements.rows)
    # `screen` projects from the frame's axes to the drawing's. `onward` points from one element to the next.
    if along_row:
        # From above for a wall, with the outside below; from the foot of the slope for the rest.
        screen = np.array([[0, 1, 0], [-1 if unit.slope > 60 else 1, 0, 0]])
        onward, chord_axis = np.array([0, 1.0, 0]), turn[:, 1]
        span, chord, pitch, line = unit.frame.width, elements.width, unit.pitch[0], grid[elements.rows // 2]
        caption = "From above" if unit.slope > 60 else "Along the axis"
    else:
        sine, cosine = np.sin(np.radians(unit.slope)), np.cos(np.radians(unit.slope))
        screen = np.array([[-sine, 0, cosine], [cosine, 0, sine]])
        onward, chord_axis = np.array([0, 0, -1.0]), -turn[:, 2]
        span, chord, pitch = unit.frame.height, elements.height, unit.pitch[1]
        line = grid[:rows, elements.columns // 2]
        caption = "From the side"
    if unit.has_cells:
        # Cells that lie one behind the other, seen along the cut, are drawn as one.
        starts = cell_boxes(elements, unit.cells)[0 if along_row else 2]
        line = np.stack([line[:, starts == start].mean(axis=1) for start in np.unique(starts)], axis=1)

    def project(vector: Array) -> list[float]:
        return list((screen @ vector).round(5).tolist())

    def direction(vector: Array) -> list[float]:
        return project(vector / max(float(np.linalg.norm(screen @ vector)), 1e-9))

    shift, half = center(unit, turn), chord_axis * chord / 2
    middles = [onward * (i + 0.5) * pitch + shift for i in range(min(len(line), CASTING))]
    in_view = min(IN_VIEW * pitch, span)
    size = 1.3 * max(in_view, 1.2 * chord, 1.5 * (unit.frame.recess or 0))
    walls = [(-onward * 20 * size, onward * 0), (onward * span, onward * (span + 20 * size))]
    to_sun = sun_in_frame(unit, sun) if sun and floats(sun.elevation) > 0 else None
    rightward = sun_toward(mount(unit) @ screen[0])
    return {
        "caption": caption,
        "size": size,
        "rightward": None if unit.has_wall else float(floats(rightward.azimuth)),
        "center": project(onward * 0.47 * in_view - np.array([(unit.frame.recess or 0) / 2, 0, 0])),
        "normal": direction(turn[:, 0]),
        "sun": None if to_sun is None else direction(to_sun),
        "walls": [[project(a), project(b)] for a, b in walls] if unit.has_wall else [],
        "shadows": [[project(onward * 0), project(onward * drop)]]
        if not along_row and (drop := _overhang_drop(unit, to_sun))
        else [],
        "elements": [
            {"ends": [project(middle - half), project(middle + half)], "lit": shares.round(2).tolist()}
            for middle, shares in zip(middles, line, strict=False)
        ],
    }


def _overhang_drop(unit: Unit, to_sun: Array | None) -> float:
    """How far down the opening an overhang's shadow reaches, in metres."""
    if to_sun is None or not unit.has_wall:
        return 0.0
    return float(np.clip(unit.frame.height / 2 - sunlit_top(unit, to_sun), 0, unit.frame.height))
