"""`sunslat check`: validate a config, and print it with its defaults, warnings and hints."""

import json
import sys
from collections.abc import Iterator
from typing import Any

from sunslat.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, print_json
from sunslat.config.load import load_config
from sunslat.config.messages import dotted
from sunslat.study.hints import strategy_hints
from sunslat.weather.read import read_weather


def command(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
    """Validate the config, and print it with its defaults filled in."""
    loaded = load_config(config)
    warnings = loaded.warnings()
    if loaded.simulation.weather:
        options = loaded.simulation.weather_options()
        warnings += read_weather(loaded.simulation.weather, loaded.site.build(), **options).warnings
    filled = loaded.model_dump(mode="json", exclude_none=True, by_alias=True)
    hints = [f"{dotted(['units', name])}: {hint}" for name, hint in strategy_hints(loaded)]
    if as_json:
        print_json({**filled, "warnings": warnings, "hints": hints})
        return
    print(f"# {config} is valid. With its defaults filled in:")
    print("\n".join(_toml_lines(filled, ())))
    for warning in warnings:
        print(f"{config}: warning: {warning}", file=sys.stderr)
    for hint in hints:
        print(f"# hint: {hint}")


def _toml_lines(table: dict[str, Any], place: tuple[str, ...]) -> Iterator[str]:
    """A table and its subtables as TOML. `place` is its path of keys from the root."""
    tables = {key: value for key, value in table.items() if isinstance(value, dict)}
    if place and (len(tables) < len(table) or not table):
        yield f"\n[{dotted(place)}]"
    yield from (
        f"{dotted([key])} = {_toml_value(value)}" for key, value in table.items() if key not in tables
    )
    for key, below in tables.items():
        yield from _toml_lines(below, (*place, key))


def _toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{dotted([key])} = {_toml_value(each)}" for key, each in value.items()) + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
