"""Gao's yearly figures, on the typical years of six of his nine cities."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from sunslat.physics.sun import Site
from sunslat.physics.unit import Layout, Optics, Unit, floats
from sunslat.study.climate import Climate, from_weather
from sunslat.study.compare import LAYOUTS
from sunslat.study.cores import on_all_cores
from sunslat.study.design.facade import wall
from sunslat.study.totals import YearTotals, totals_of
from sunslat.weather.read import read_weather
from validation.gao import METHODS, policy_for
from validation.tables import COMPARED, against, data_file, markdown

# The site, and the paper's ratio of vertical to horizontal irradiation.
CITIES = {
    "Shanghai": (Site(31.198, 121.336, "Asia/Shanghai"), 0.8717),
    "New York": (Site(40.78, -73.97, "America/New_York"), 0.9128),
    "Beijing": (Site(40.08, 116.585, "Asia/Shanghai"), 0.9629),
    "London": (Site(51.505, 0.055, "Europe/London"), 1.0233),
    "Los Angeles": (Site(33.93, -118.4, "America/Los_Angeles"), 0.7799),
    "Toronto": (Site(43.67, -79.63, "America/Toronto"), 0.9289),
}
OPTICS: tuple[Optics, ...] = ("ideal", "physical")


@cache
def climate(city: str) -> Climate:
    path = data_file(f"epw/{city.lower().replace(' ', '-')}.epw")
    return from_weather(city, CITIES[city][0], read_weather(path, CITIES[city][0]))


def facades() -> str:
    """The table of a south wall's irradiation over that on level ground."""
    walls = {city: wall(climate(city), 180) for city in CITIES}
    rows = [[*against(city, CITIES[city][1], w.ideal, 3), f"{w.isotropic:.3f}"] for city, w in walls.items()]
    return markdown(["city", "paper", "ours, `ideal`", "difference", "ours, `isotropic`"], rows)


def _with_layout_and_optics(unit: Unit, layout: Layout, optics: Optics) -> Unit:
    return replace(unit, optics=optics, cells=replace(unit.cells, layout=layout))


def _in_all_cities(unit: Unit, strategy: str, climates: list[Climate]) -> list[YearTotals]:
    # One process takes all cities, so that it works out the unit's view factors once.
    return [totals_of(unit, policy_for(unit, strategy), each) for each in climates]


def methods() -> str:
    """The tables of Gao's four methods in each city, and of VP-3-DOF's gain over 2-DOF perpendicular."""
    climates, cases = [climate(city) for city in CITIES], list(product(OPTICS, LAYOUTS, METHODS))
    jobs = [
        (_with_layout_and_optics(METHODS[m][0], layout, optics), METHODS[m][1], climates)
        for optics, layout, m in cases
    ]
    found = dict(zip(cases, on_all_cores(_in_all_cities, jobs), strict=True))
    area = METHODS["VP-3-DOF"][0].pv_area

    parts = []
    for optics in OPTICS:
        rows = [
            [method, layout.partition("-")[0], *(f"{city.energy_kwh / area:.1f}" for city in sums)]
            + [
                f"{np.mean([getattr(city, name) for city in sums]):{spec}}"
                for name, spec in (("efficiency", ".2%"), ("glare_hours", ".0f"), ("openness", ".0%"))
            ]
            for (own, layout, method), sums in found.items()
            if own == optics
        ]
        headings = [
            f"`{optics}` optics, kWh/m²",
            "stripes",
            *CITIES,
            "mean efficiency",
            "glare hours",
            "openness",
        ]
        parts.append(markdown(headings, rows, labels=2))

    rows = []
    for name, in_shanghai, in_all in (("energy_kwh", 13.12, 27.40), ("efficiency", 9.39, 19.17)):
        gains = [
            [
                100 * (getattr(new, name) / getattr(old, name) - 1)
                for new, old in zip(
                    found[*case, "VP-3-DOF"], found[*case, "2-DOF perpendicular"], strict=True
                )
            ]
            for case in product(OPTICS, LAYOUTS)
        ]
        label = name.removesuffix("_kwh")
        rows.append([f"{label}, Shanghai", f"{in_shanghai:+.1f}", *(f"{each[0]:+.1f}" for each in gains)])
        rows.append(
            [f"{label}, mean of cities", f"{in_all:+.1f}", *(f"{np.mean(each):+.1f}" for each in gains)]
        )
    cases_named = [f"`{optics}`, {layout.partition('-')[0]}" for optics, layout in product(OPTICS, LAYOUTS)]
    parts.append(markdown(["VP-3-DOF over 2-DOF perpendicular, %", COMPARED[1], *cases_named], rows))
    return "\n\n".join(parts)


def stripes() -> str:
    """The table of the default blind's yield, facing the sun and shade-free, for both stripes."""
    cases = list(product(LAYOUTS, ("shade-free", "perpendicular")))
    climates = [climate(city) for city in CITIES]
    jobs = [(_with_layout_and_optics(Unit(), layout, "physical"), name, climates) for layout, name in cases]
    rows = [
        [
            layout.partition("-")[0],
            f"`{strategy}`",
            *(f"{city.energy_kwh:.0f}" for city in sums),
            f"{floats([city.openness for city in sums]).mean():.0%}",
        ]
        for (layout, strategy), sums in zip(cases, on_all_cores(_in_all_cities, jobs), strict=True)
    ]
    return markdown(["stripes", "kWh a year by", *CITIES, "openness"], rows, labels=2)


def _at_equal_openness(unit: Unit, weather: Climate) -> tuple[YearTotals, float, YearTotals]:
    """Compare `optimal` with `shade-free`, at the `min_openness` that gives it as much mean openness.

    Returns the totals of `shade-free`, that `min_openness`, and the totals of `optimal`.
    """
    base, policy = totals_of(unit, policy_for(unit, "shade-free"), weather), policy_for(unit, "optimal")

    def is_as_open(percent: int, rows: Climate, wanted: YearTotals) -> tuple[bool, YearTotals]:
        sums = totals_of(unit, replace(policy, min_openness=percent / 100), rows)
        return (sums.openness or 0) >= (wanted.openness or 0), sums

    # A sample of the rows finds the level, and all of them confirm it.
    sample, low, high = weather.thinned(120), 0, 100
    wanted = totals_of(unit, policy_for(unit, "shade-free"), sample)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if is_as_open(middle, sample, wanted)[0] else (middle + 1, high)
    while not (outcome := is_as_open(high, weather, base))[0] and high < 100:
        high += max(1, round(100 * ((base.openness or 0) - (outcome[1].openness or 0))))
    return base, high / 100, outcome[1]


def optimal_gain() -> str:
    """The table of what `optimal` gains over `shade-free` without giving up any view."""
    cases = list(product(LAYOUTS, CITIES))
    found = on_all_cores(
        _at_equal_openness,
        [
            (_with_layout_and_optics(Unit(), layout, "physical"), climate(city).thinned(1300))
            for layout, city in cases
        ],
    )
    rows = [
        [
            city,
            layout.partition("-")[0],
            f"{level:.2f}",
            f"{base.energy_kwh:.1f} → {best.energy_kwh:.1f}",
            f"{best.energy_kwh / base.energy_kwh - 1:+.1%}",
            f"{base.glare_hours:.0f} → {best.glare_hours:.0f}",
            f"{base.openness:.1%} → {best.openness:.1%}",
        ]
        for (layout, city), (base, level, best) in zip(cases, found, strict=True)
    ]
    return markdown(
        ["city", "stripes", "`min_openness`", "kWh", "gain", "glare hours", "mean openness"], rows, labels=2
    )
