"""Figures of the whole year."""

from calendar import month_abbr
from datetime import date, timedelta

import numpy as np
from matplotlib.figure import Figure

from sunslat.study.climate import Climate
from sunslat.study.compare import Variant
from sunslat.study.report.drawing import grid_of, legend, line_style, panels

_MONTH_STARTS = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334])


def monthly(variants: list[Variant]) -> Figure:
    """Draw each variant's energy by month."""
    figure, (axis,) = panels(1, 1, 3.6)
    for variant in variants:
        energy = [month["energy_kwh"] for month in variant.sums["months"]]
        axis.plot(energy, marker="o", markersize=4, **line_style(variant, variants[0]))
    names = [f"{month_abbr[m['month']]}\n{m.get('year', '')}".strip() for m in variants[0].sums["months"]]
    every = -(-len(names) // 12)
    axis.set_xticks(range(0, len(names), every), names[::every])
    axis.set(ylabel="Electricity (kWh)", ylim=(0, None))
    axis.grid(axis="y", alpha=0.3)
    legend(figure, axis)
    return figure


def heat_maps(variants: list[Variant], climate: Climate) -> Figure:
    """Draw mean power by day of the year and by solar hour, which has no jump for summer time."""
    days = np.floor(climate.solar_days).astype(np.int64).astype("datetime64[D]")
    day = (days - days.astype("datetime64[Y]")).astype(np.intp)
    place = (climate.solar_days % 1 * 24).astype(np.intp) * 366 + day
    seconds = np.bincount(place, climate.seconds, 24 * 366)
    maps = [
        np.ma.masked_where(seconds == 0, np.bincount(place, v.year.power_w * climate.seconds, 24 * 366))
        / np.maximum(seconds, 1e-9)
        for v in variants
    ]
    highest = max(max(each.max() for each in maps), 1e-9)
    ticks = (
        _MONTH_STARTS[::2] if np.ptp(day) > 180 else np.unique(np.linspace(day.min(), day.max(), 4).round())
    )
    figure, axes = grid_of(len(variants), 2, 2.2)
    for axis, variant, watts in zip(axes, variants, maps, strict=True):
        image = axis.pcolormesh(
            np.arange(367), np.arange(25), watts.reshape(24, 366), vmin=0, vmax=highest, cmap="inferno"
        )
        axis.set_title(variant.strategy, loc="left")
        axis.set_xticks(ticks, [f"{date(2025, 1, 1) + timedelta(int(tick)):%d %b}" for tick in ticks])
        axis.set_xlim(day.min(), day.max() + 1)
        axis.set_yticks(range(0, 25, 6))
    figure.supylabel("Hour (solar time)", fontsize="medium")
    figure.colorbar(image, ax=axes, label="Power (W)", shrink=0.8)
    return figure


def trade_offs(variants: list[Variant]) -> Figure:
    """Draw each variant's energy against its hours of glare, and against its openness."""
    figure, (glare, view) = panels(1, 2, 3.6, sharey=True)
    for variant in variants:
        style = line_style(variant, variants[0])
        filled = style.pop("linestyle") == "-"
        style |= {"marker": "o", "linestyle": "", "markersize": 8 if filled else 11, "clip_on": False}
        style |= {"fillstyle": "full" if filled else "none", "markeredgewidth": 1.5}
        glare.plot(variant.sums["glare_hours"], variant.sums["energy_kwh"], **style)
        view.plot(100 * (variant.sums["openness"] or 0), variant.sums["energy_kwh"], **style)
    most = max(10, *(variant.sums["glare_hours"] for variant in variants))
    top = 1.1 * max(1e-9, *(variant.sums["energy_kwh"] for variant in variants))
    glare.set(
        xlabel="Hours of glare (fewer is better)", ylabel="Electricity (kWh)", xlim=(-0.05 * most, 1.1 * most)
    )
    view.set(xlabel="Mean view out by day (%; more is better)", xlim=(-5, 100), ylim=(0, top))
    for axis in (glare, view):
        axis.grid(alpha=0.3)
    legend(figure, glare)
    return figure
