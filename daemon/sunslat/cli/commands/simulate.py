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
from sunslat.cli.text.terminal import print_table, progress_bar
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.study.hourly import hourly_csv
from sunslat.study.totals import HEADINGS, as_text, summary
from sunslat.study.year import run_year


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
) -> None:
    """A year's energy, light, glare, openness and travel, by month, at the config's site."""
    loaded = load_config(config)
    tables = chosen_units(loaded, config, unit)
    policies = {name: table.build_policy(strategy) for name, table in tables.items()}
    if step and not clear_sky:
        raise InputError("--step goes with --clear-sky; a weather file has its own")
    check_output("--hourly", hourly, config, weather, loaded.simulation.weather)
    climate, warnings = load_climate(loaded, weather, clear_sky, step or 30)

    years, reports = {}, {}
    for name, table in tables.items():
        with progress_bar(name) as progress:
            year = run_year(table.build_unit(), policies[name], climate, progress)
        reports[name] = summary(year, climate)
        if hourly:
            years[name] = year
    if hourly:
        write_output(hourly, hourly_csv(years, climate).encode())
    if as_json:
        print_json({"weather": climate.name, "days": climate.days, "warnings": warnings, "units": reports})
        return
    for name, report in reports.items():
        _print_totals(
            f"{name}: {report['strategy']}, {tables[name].optics} optics, under {climate.name}", report
        )


def _print_totals(title: str, report: dict[str, Any]) -> None:
    rows = [[f"{month_abbr[m['month']]} {m.get('year', '')}".strip(), *as_text(m)] for m in report["months"]]
    rows += [[str(year["year"]), *as_text(year)] for year in report.get("years", [])]
    print_table(
        title, ["", *(heading for heading, _ in HEADINGS.values())], [*rows, ["Total", *as_text(report)]]
    )
