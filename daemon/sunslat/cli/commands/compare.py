"""`sunslat compare`: run a year for each strategy and cell layout, and write a table and a report."""

import importlib.util
from pathlib import Path
from typing import Annotated

import typer

from sunslat.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
    UnitOption,
    chosen_units,
    print_json,
    split_names,
)
from sunslat.cli.options.output import check_output, write_output
from sunslat.cli.options.weather import ClearSkyOption, WeatherOption, load_climate
from sunslat.cli.text.terminal import print_table, progress_bar
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.study.compare import LAYOUTS, compare, usual_layouts, usual_strategies
from sunslat.study.totals import HEADINGS, as_text


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    weather: WeatherOption = None,
    clear_sky: ClearSkyOption = None,
    strategy: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME,...", help="The strategies to compare. Default: those that suit the unit."
        ),
    ] = None,
    layout: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,...", help="horizontal-stripes, vertical-stripes. Default: both."),
    ] = None,
    unit: UnitOption = None,
    report: Annotated[
        Path, typer.Option("--report", "--html", "-o", metavar="FILE", help="The HTML report.")
    ] = Path("sunslat-report.html"),
    no_report: Annotated[bool, typer.Option("--no-report", help="Only print the table.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Strategies and cell layouts side by side, as a table and an HTML report."""
    loaded = load_config(config)
    tables = chosen_units(loaded, config, unit)
    if wrong := [name for name in split_names(layout) if name not in LAYOUTS]:
        raise InputError(f"--layout: {wrong[0]!r} is not a layout; use {' or '.join(LAYOUTS)}")
    layouts = [each for name in split_names(layout) for each in LAYOUTS if each == name]
    units = {name: table.build_unit() for name, table in tables.items()}
    policies = {
        name: [
            table.build_policy(each)
            for each in split_names(strategy) or usual_strategies(units[name], table.strategy)
        ]
        for name, table in tables.items()
    }
    if not no_report:
        need_study_extra("matplotlib", "the report (--no-report leaves it out)")
        check_output("--report", report, config, weather, loaded.simulation.weather)
    climate, warnings = load_climate(loaded, weather, clear_sky, 60)

    results = {}
    for name, built in units.items():
        with progress_bar(name) as progress:
            results[name] = compare(built, policies[name], layouts or usual_layouts(built), climate, progress)
        if not as_json:
            print_table(
                f"{name}: {built.optics} optics, under {climate.name}",
                ["strategy", "stripes", *(heading for heading, _ in HEADINGS.values())],
                [[v.strategy, v.layout.partition("-")[0], *as_text(v.sums)] for v in results[name]],
                labels=2,
            )
    if not no_report:
        from sunslat.study.report.page import page

        # The report gets passed on, so it names the weather file without its folders.
        notes = [warning[warning.index(f"{climate.name}: ") :] for warning in warnings]
        write_output(report, page(results, climate, notes).encode())
    if as_json:
        variants = {
            name: {"variants": [{"layout": v.layout, **v.sums} for v in found]}
            for name, found in results.items()
        }
        written = None if no_report else str(report)
        print_json({"weather": climate.name, "warnings": warnings, "report": written, "units": variants})
    elif not no_report:
        print(f"The report is in {report}")


def need_study_extra(module: str, purpose: str) -> None:
    """Raise InputError, naming the extra to install, if `module` is missing."""
    if importlib.util.find_spec(module) is None:
        raise InputError(f"{purpose} needs {module}, which is in an extra: pip install 'sunslat[study]'")
