"""`sunslat simulate`: sum a year's energy, glare and travel at each strategy's exact pose."""

from calendar import month_abbr
from pathlib import Path
from typing import Annotated, Any

import typer

from sunslat.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
    StrategyOption,
    UnitOption,
    chosen_units,
    print_json,
)
from sunslat.cli.options.output import check_output, write_output
from sunslat.cli.options.weather import ClearSkyOption, WeatherOption, load_climate
from sunslat.cli.options.weather_file import (
    ColumnsOption,
    ShiftOption,
    StampsOption,
    ZoneOption,
    weather_options,
)
from sunslat.cli.text.terminal import print_table, progress_bar
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.study.climate import Climate
from sunslat.study.hourly import hourly_csv
from sunslat.study.totals import ROOM_HEADINGS, Headings, as_text, headings_for, summary
from sunslat.study.windows import sharing_room
from sunslat.study.year import Year, run_room, run_year
from sunslat.tracking.strategies import REGISTRY


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    weather: WeatherOption = None,
    clear_sky: ClearSkyOption = None,
    step: Annotated[
        int | None, typer.Option(metavar="MINUTES", min=1, max=60, help="The clear sky's step. Default: 30.")
    ] = None,
    strategy: StrategyOption = None,
    unit: UnitOption = None,
    hourly: Annotated[
        Path | None, typer.Option("--hourly", "--csv", metavar="FILE", help="Write each hour to this CSV.")
    ] = None,
    as_json: JsonOption = False,
    weather_columns: ColumnsOption = None,
    weather_zone: ZoneOption = None,
    weather_stamps: StampsOption = None,
    weather_shift: ShiftOption = None,
) -> None:
    """A year's energy, light, glare, openness and travel, and the room's electricity, by month."""
    loaded = load_config(config)
    tables = chosen_units(loaded, config, unit)
    units = {
        name: (table.build_unit(), table.build_policy(strategy if name in tables else None))
        for name, table in loaded.units.items()
    }
    if step and not clear_sky:
        raise InputError("--step goes with --clear-sky; a weather file has its own")
    check_output("--hourly", hourly, config, weather, loaded.simulation.weather)
    options = weather_options(weather_columns, weather_zone, weather_stamps, weather_shift)
    climate, warnings = load_climate(loaded, weather, clear_sky, step or 30, options)

    years: dict[str, Year] = {}
    reports: dict[str, dict[str, Any]] = {}
    for name in (name for name in tables if name not in reports):
        windows = sharing_room(name, units)
        with progress_bar(", ".join(windows)) as progress:
            if len(windows) > 1:
                found = run_room({each: units[each] for each in windows}, climate, progress)
            else:
                found = {name: run_year(*units[name], climate, progress)}
        reports |= {
            each: report for each, report in _summaries(name, found, climate).items() if each in tables
        }
        if hourly:
            years |= found
    if hourly:
        unlisted = [year for name, year in years.items() if name not in tables]
        write_output(hourly, hourly_csv({name: years[name] for name in tables}, climate, unlisted).encode())
    if as_json:
        print_json({"weather": climate.name, "days": climate.days, "warnings": warnings, "units": reports})
        return
    for name, report in reports.items():
        title = f"{name}: {report['strategy']}, {tables[name].optics} optics, under {climate.name}"
        if report["room"] or report.get("room_under"):
            title += "; glare and openness count occupied hours"
        _print_totals(title, report, headings_for([report]))
        if report["room"]:
            _print_room(report)


def _summaries(first: str, years: dict[str, Year], climate: Climate) -> dict[str, dict[str, Any]]:
    """The summaries of a unit and of the other windows of its room. Only the `first` one has the room's."""
    beside = {name: year for name, year in years.items() if name != first}
    reports = {first: summary(years[first], climate, list(beside.values()))}
    if room := reports[first]["room"]:
        room["windows"] = list(years)
    for name, year in beside.items():
        reports[name] = report = summary(year, climate) | {"room_under": first}
        for sums in (report, *report["months"], *report.get("years", [])):
            sums["room"] = None
    return reports


def _print_room(report: dict[str, Any]) -> None:
    room = report["room"]
    headings = {key: column for key, column in ROOM_HEADINGS.items() if key != "pv_kwh" or room[key]}
    title = f"The room of {', '.join(room['windows'])}: estimated kWh of electricity"
    _print_totals(title, report, headings, part="room")
    if (saving := room["saving_kwh"]) is not None:
        steered = [each for each in REGISTRY.values() if each.improves_on]
        print(f"Estimated saving over {steered[0].improves_on}: {saving:z,.1f} kWh\n")


def _print_totals(title: str, report: dict[str, Any], headings: Headings, part: str | None = None) -> None:
    periods = [(f"{month_abbr[m['month']]} {m.get('year', '')}".strip(), m) for m in report["months"]]
    periods += [*((str(year["year"]), year) for year in report.get("years", [])), ("Total", report)]
    print_table(
        title,
        ["", *(heading for heading, _ in headings.values())],
        [[label, *as_text(sums[part] if part else sums, headings)] for label, sums in periods],
    )
