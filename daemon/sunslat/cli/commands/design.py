"""`sunslat design`: answer the design questions in `study.design.topics` for each unit."""

import math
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
from sunslat.cli.options.weather import ClearSkyOption, WeatherOption, load_climate
from sunslat.cli.options.weather_file import (
    ColumnsOption,
    ShiftOption,
    StampsOption,
    ZoneOption,
    weather_options,
)
from sunslat.cli.text.design import PRINTERS, print_toml
from sunslat.cli.text.terminal import progress_bar
from sunslat.config.load import MAX_BYTES, load_config
from sunslat.errors import InputError
from sunslat.physics.unit import floats
from sunslat.study.design.price import Prices
from sunslat.study.design.topics import TOPICS, DesignInputs
from sunslat.textfile import read_text

_HUANGS_REFLECTOR = 1.23
"""The gain that Huang measured for his reflector, used to price a unit that has none."""
_CLEAR_SKY_MINUTES = 10
"""The time step of `--clear-sky`."""


def command(
    topics: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TOPIC]...", help=f"{', '.join(TOPICS)}. Default: all that suit each unit."),
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    weather: WeatherOption = None,
    clear_sky: ClearSkyOption = None,
    strategy: StrategyOption = None,
    unit: UnitOption = None,
    price_per_watt: Annotated[
        float, typer.Option(help="Of a plain module, in any currency.")
    ] = Prices.per_watt,
    extra_cost: Annotated[float, typer.Option(help="Of tracker and reflector, for 100 Wp.")] = Prices.extra,
    extra_cost_per_watt: Annotated[
        float, typer.Option(help="For each Wp beyond 100.")
    ] = Prices.extra_per_watt,
    reflector_gain: Annotated[
        float | None, typer.Option(help="Default: the unit's, or else 1.23, as for a 2X reflector.")
    ] = None,
    watts_peak: Annotated[float | None, typer.Option(help="The size to price. Default: the unit's.")] = None,
    as_json: JsonOption = False,
    weather_columns: ColumnsOption = None,
    weather_zone: ZoneOption = None,
    weather_stamps: StampsOption = None,
    weather_shift: ShiftOption = None,
) -> None:
    """Search for the best angles, step program and slats, and what a tracker or a facade is worth."""
    if wrong := [topic for topic in topics or [] if topic not in TOPICS]:
        raise InputError(f"{wrong[0]!r} is not a topic; use {', '.join(TOPICS)}")
    for option, value, least in (
        ("--price-per-watt", price_per_watt, 0.001),
        ("--extra-cost", extra_cost, 0),
        ("--extra-cost-per-watt", extra_cost_per_watt, 0),
        ("--reflector-gain", reflector_gain, 1),
        ("--watts-peak", watts_peak, 0.001),
    ):
        if value is not None and not least <= value < math.inf:
            raise InputError(f"{option} is {value:g}; give a number of at least {least:g}")
    loaded = load_config(config)
    tables = chosen_units(loaded, config, unit)
    units = {name: table.build_unit() for name, table in tables.items()}
    policies = {name: table.build_policy(strategy) for name, table in tables.items()}
    for topic in topics or []:
        if not any(map(TOPICS[topic].suits, units.values())):
            raise InputError(f"{config}: {topic} needs a unit with {TOPICS[topic].needs}, and there is none")
    options = weather_options(weather_columns, weather_zone, weather_stamps, weather_shift)
    climate, warnings = load_climate(loaded, weather, clear_sky, _CLEAR_SKY_MINUTES, options)
    light = floats(climate.scene.light.dni) + floats(climate.scene.light.dhi)
    if not light[floats(climate.scene.sun.elevation) > 0].any():
        raise InputError(f"{climate.name} holds no daylight at this site, so there is nothing to design for")

    prices = Prices(per_watt=price_per_watt, extra=extra_cost, extra_per_watt=extra_cost_per_watt)
    reports: dict[str, dict[str, Any]] = {}
    for name, built in units.items():
        gain = reflector_gain or (built.reflector_gain if built.reflector_gain > 1 else _HUANGS_REFLECTOR)
        inputs = DesignInputs(
            built, policies[name], climate, prices, reflector_gain=gain, watts_peak=watts_peak
        )
        reports[name] = {}
        for topic in (each for each in dict.fromkeys(topics or TOPICS) if TOPICS[each].suits(built)):
            if not (topics or TOPICS[topic].applies(built)):
                continue
            with progress_bar(f"{name}: {topic}") as progress:
                reports[name][topic.replace("-", "_")] = answer = TOPICS[topic].answer(inputs, progress)
            if not as_json:
                PRINTERS[topic](name, answer)
                print_toml(topic, name, answer, tables[name], read_text(config, MAX_BYTES))
        skipped = {each: TOPICS[each].needs for each in topics or TOPICS if not TOPICS[each].suits(built)}
        reports[name]["skipped"] = skipped
        if not as_json:
            for topic, needs in skipped.items():
                print(f"{name}: {topic} is left out, since it needs {needs}")
    if as_json:
        print_json({"weather": climate.name, "warnings": warnings, "units": reports})
