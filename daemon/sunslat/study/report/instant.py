"""Figures of one moment: shadows, I-V curves and Gao's maps over all poses."""

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from sunslat.physics.layout import cell_boxes
from sunslat.physics.light import Light
from sunslat.physics.model import Prediction, predict
from sunslat.physics.strings import iv_curve
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Index, Unit, chunks, floats
from sunslat.study.climate import Climate
from sunslat.study.compare import Variant
from sunslat.study.report.drawing import COLOURS, grid_of, legend, line_style, panels
from sunslat.tracking.strategies.batch import TURNING

_SHADE_TO_SUN = LinearSegmentedColormap.from_list("lit", ["#1d2951", "#ffd84d"])
_SHOWN_ROWS, _SHOWN_COLUMNS = 4, 8
_MAPS = ("Light on an unshaded element (W/m²)", "Sunlit share of the cells (%)", "Power (W)")
"""The titles of the three pose maps, in the order in which `_map_values` gives them."""


def at_row(variant: Variant, climate: Climate, row: int) -> Prediction:
    """The model's full prediction for the pose that the variant took in one row of the climate."""
    scene = climate.at(row)
    return predict(
        variant.year.unit, scene.sun, scene.light, {n: a[row] for n, a in variant.year.pose.items()}
    )


def shadows(variants: list[Variant], climate: Climate, row: int) -> Figure:
    """Draw each cell's lit share for the top rows of elements, laid flat and seen from outside."""
    strategies = len({variant.strategy for variant in variants})
    figure, axes = grid_of(len(variants), strategies if strategies <= 5 else 3, 2.1)
    for axis, variant in zip(axes, variants, strict=True):
        unit, found = variant.year.unit, at_row(variant, climate, row)
        lit = found.lit.reshape(unit.elements.rows, unit.elements.columns, -1)[:_SHOWN_ROWS, :_SHOWN_COLUMNS]
        cells = PolyCollection(list(_outlines(unit, lit.shape)), array=100 * lit.ravel(), cmap=_SHADE_TO_SUN)
        cells.set(clim=(0, 100), edgecolor="#00000055", linewidth=0.3 * (unit.cells.count <= 40))
        axis.add_collection(cells)
        axis.set(xlim=(0, lit.shape[1]), ylim=(lit.shape[0], 0))
        axis.set_axis_off()
        pose = ", ".join(f"{n} {a[row]:.0f}°" for n, a in variant.year.pose.items() if n in TURNING)
        if (lift := variant.year.pose.get("lift")) is not None and lift[row]:
            pose += f", {lift[row]:.0f} % raised"
        axis.set_title(f"{variant.strategy}: {found.power_w:.1f} W\n{pose}", fontsize=9, loc="left")
    figure.colorbar(cells, ax=axes, label="Sunlit share of the cell (%)", shrink=0.8)
    return figure


def _outlines(unit: Unit, shape: tuple[int, ...]) -> Array:
    """Each cell's four corners in the drawing, where an element's slot is 1 by 1."""
    row, column, cell = (index.ravel() for index in np.indices(shape))
    left, right, top, bottom = cell_boxes(unit.elements, unit.cells)[:, cell]
    across, down = np.array([left, right, right, left]), np.array([top, top, bottom, bottom])
    return np.array([column + 0.92 * across, row + 0.85 * down]).T


def curves(variants: list[Variant], climate: Climate, row: int) -> Figure:
    """Draw each variant's I-V and P-V curves, with a dot at the maximum power point."""
    figure, (current, power) = panels(1, 2, 3.6)
    for variant in variants:
        unit, found, style = (
            variant.year.unit,
            at_row(variant, climate, row),
            line_style(variant, variants[0]),
        )
        volts, amperes = iv_curve(unit.cells, found.irradiance / unit.reflector_gain, float(found.cell_temp))
        for axis, scale in ((current, 1.0), (power, volts)):
            axis.plot(volts, scale * amperes * unit.reflector_gain, **style)
        current.plot(found.voltage_v, found.current_a, "o", color=style["color"])
        power.plot(found.voltage_v, found.power_w, "o", color=style["color"])
    for axis, label in ((current, "Current (A)"), (power, "Power (W)")):
        axis.set(xlabel="Voltage (V)", ylabel=label, xlim=(0, None), ylim=(0, None))
    legend(figure, current)
    return figure


def pose_maps(variants: list[Variant], climate: Climate, day: Index, row: int) -> Figure:
    """Draw light, lit share and power over all poses, with dots for the strategies' choices.

    The maps span two axes at the moment `row`; with only one axis, they span that and the hours of `day`.
    """
    unit = variants[0].year.unit
    names = [name for name in TURNING if name in unit.axes][:2]
    y, x = (np.linspace(unit.axes[n].min, unit.axes[n].max, 86 // len(names)) for n in (names[0], names[-1]))
    figure, axes = panels(1, 3, 3.8, sharex=True, sharey=True)
    if len(names) == 1:
        rows = day[:: len(day) // 40 + 1]
        x, label, scene = climate.solar_days[rows] % 1 * 24, "Hour (solar time)", climate.at(rows)
        held: dict[str, Array] = {}
    else:
        rows, label, scene = np.array([row]), f"{names[1]} (°)", climate.at(row)
        held = {name: angles[row] for name, angles in variants[0].year.pose.items()} | {names[1]: x}
    bands = chunks(len(y), len(x) * unit.elements.count * unit.cells.count, budget=1 << 20)
    maps = [_map_values(unit, scene.sun, scene.light, held | {names[0]: y[band, None]}) for band in bands]
    for axis, title, values in zip(axes, _MAPS, np.concatenate(maps, axis=1), strict=True):
        image = axis.pcolormesh(
            x, y, values, cmap="gray", shading="nearest", vmin=0, vmax=max(values.max(), 1e-9)
        )
        figure.colorbar(image, ax=axis)
        axis.set_title(title, fontsize=10, loc="left")
        axis.set(xlabel=label)
        for variant in variants:
            pose = variant.year.pose
            style = {
                "color": COLOURS[variant.strategy],
                "markeredgecolor": "white",
                "label": variant.strategy,
            }
            axis.plot(
                x if len(names) == 1 else pose[names[1]][rows],
                pose[names[0]][rows],
                "o",
                markersize=5,
                **style,
            )
    axes[0].set(ylabel=f"{names[0]} (°)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=8, frameon=False)
    return figure


def _map_values(unit: Unit, sun: Sun, light: Light, pose: dict[str, Array]) -> Array:
    found = predict(unit, sun, light, pose)
    facing = np.maximum((found.normal * sun.vector).sum(axis=-1), 0)
    unshaded = floats(light.dni) * facing + floats(light.dhi)  # Gao's Eq. 8
    return np.array([unshaded, 100 * found.lit.mean(axis=(-2, -1)), found.power_w])
