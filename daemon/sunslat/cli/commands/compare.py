"""`sunslat compare`: run a year for each strategy and cell layout, and write a table and a report."""

import importlib.util
import math
import textwrap
from pathlib import Path
from typing import Annotated, Any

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
from sunslat.study.compare import LAYOUTS, compare, usual_layouts, usual_strategies
from sunslat.study.totals import as_text, headings_for
from sunslat.study.verdict import Overheads, Verdict, ranking, weigh
from sunslat.study.windows import sharing_room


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
    gateway_watts: Annotated[
        float, typer.Option(metavar="W", help="What the gateway draws, shared among the config's units.")
    ] = Overheads.gateway_watts,
    standby_watts: Annotated[
        float, typer.Option(metavar="W", help="What one unit's motors draw at rest.")
    ] = Overheads.standby_watts,
    lift_joules: Annotated[
        float, typer.Option(metavar="J", help="What a lift takes for its whole travel, one way.")
    ] = Overheads.lift_joules,
    weather_columns: ColumnsOption = None,
    weather_zone: ZoneOption = None,
    weather_stamps: StampsOption = None,
    weather_shift: ShiftOption = None,
) -> None:
    """Strategies and cell layouts side by side, and whether a motor is worth it; also as an HTML report."""
    for option, value in (
        ("--gateway-watts", gateway_watts),
        ("--standby-watts", standby_watts),
        ("--lift-joules", lift_joules),
    ):
        if not 0 <= value < math.inf:
            raise InputError(f"{option} is {value:g}; give a number of at least 0")
    loaded = load_config(config)
    tables = chosen_units(loaded, config, unit)
    if wrong := [name for name in split_names(layout) if name not in LAYOUTS]:
        raise InputError(f"--layout: {wrong[0]!r} is not a layout; use {' or '.join(LAYOUTS)}")
    layouts = [each for name in split_names(layout) for each in LAYOUTS if each == name]
    units = {name: (table.build_unit(), table.build_policy()) for name, table in loaded.units.items()}
    policies = {}
    for name, table in tables.items():
        built, policy = units[name]
        usual = usual_strategies(built, table.strategy, has_room=built.has_wall and policy.room is not None)
        policies[name] = [table.build_policy(each) for each in split_names(strategy) or usual]
    overheads = Overheads(gateway_watts, standby_watts, lift_joules, units=len(units))
    if not no_report:
        need_study_extra("matplotlib", "the report (--no-report leaves it out)")
        check_output("--report", report, config, weather, loaded.simulation.weather)
    options = weather_options(weather_columns, weather_zone, weather_stamps, weather_shift)
    climate, warnings = load_climate(loaded, weather, clear_sky, 60, options)

    results, verdicts = {}, {}
    for name in tables:
        built, windows = units[name][0], sharing_room(name, units)
        with progress_bar(name) as progress:
            results[name] = compare(
                built,
                policies[name],
                layouts if layouts and built.has_cells else usual_layouts(built),
                climate,
                progress,
                others=[None if each == name else units[each] for each in windows],
                with_best_fixed=True,
            )
        verdicts[name] = weigh(results[name], climate, overheads, [each for each in windows if each != name])
        if not as_json:
            _print_unit(f"{name}: {built.optics} optics, under {climate.name}", verdicts[name])
    if not no_report:
        # The report gets passed on, so it names the weather file without its folders.
        notes = [warning[warning.index(f"{climate.name}: ") :] for warning in warnings]
        with progress_bar("report"):
            from sunslat.study.report.page import page

            write_output(report, page(results, climate, notes, verdicts).encode(errors="surrogateescape"))
    if as_json:
        variants = {name: _as_json(verdict) for name, verdict in verdicts.items()}
        written = None if no_report else str(report)
        print_json({"weather": climate.name, "warnings": warnings, "report": written, "units": variants})
    elif not no_report:
        print(f"The report is in {report}")


def _print_unit(title: str, verdict: Verdict) -> None:
    variants = [entry.variant for entry in verdict.entries]
    headings = headings_for([variant.sums for variant in variants])
    print_table(
        title + ("; glare and openness count occupied hours" if variants[0].sums["room"] else ""),
        ["strategy", variants[0].layout_heading, *(heading for heading, _ in headings.values())],
        [[variant.label, variant.stripes, *as_text(variant.sums, headings)] for variant in variants],
        labels=2,
    )
    if variants[0].counts_electricity:
        print_table(*ranking(verdict), labels=2)
    answer, *grounds = verdict.sentences()
    print(f"Is a motor worth it? {answer}", *textwrap.wrap(" ".join(grounds), 100), "", sep="\n")


def _as_json(verdict: Verdict) -> dict[str, Any]:
    return {
        "variants": [entry.to_json() for entry in verdict.entries if not entry.variant.searched],
        "best_fixed": [entry.to_json() for entry in verdict.entries if entry.variant.searched],
        "verdict": verdict.to_json(),
    }


def need_study_extra(module: str, purpose: str) -> None:
    """Raise InputError, naming the extra to install, if `module` is missing."""
    if importlib.util.find_spec(module) is None:
        raise InputError(
            f"{purpose} needs {module}, which is in an extra. In a clone: pip install '.[study]'"
        )
