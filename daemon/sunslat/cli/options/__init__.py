"""The options that most commands take: `--config`, `--unit`, `--strategy` and `--json`.

Those of only a few commands are in `instant`, `weather` and `output`, so that the rest need not import what
they use.
"""

import json
import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from sunslat.config.root import Config
from sunslat.config.unit.table import UnitTable
from sunslat.errors import InputError

DEFAULT_CONFIG = Path("sunslat.toml")

ConfigOption = Annotated[
    Path, typer.Option("--config", "-c", metavar="FILE", envvar="SUNSLAT_CONFIG", help="The TOML config.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
StrategyOption = Annotated[
    str | None, typer.Option("--strategy", metavar="NAME", help="Use this strategy in place of the config's.")
]
UnitOption = Annotated[str | None, typer.Option("--unit", metavar="NAME", help="Only this unit.")]


def chosen_units(config: Config, path: Path, name: str | None) -> dict[str, UnitTable]:
    """The unit that `--unit` names, or all without it. `path` is the config's, for the messages.

    Every command that studies units begins here, so this is where a doubtful site is warned of.
    """
    warn_of_site(config, path)
    if name is not None and name not in config.units:
        raise InputError(f"--unit: {path} has no unit {name!r}; it has {', '.join(config.units)}")
    return {key: table for key, table in config.units.items() if name in (None, key)}


def warn_of_site(config: Config, path: Path) -> None:
    for warning in config.site.warnings():
        print(f"{path}: warning: {warning}", file=sys.stderr)


def split_names(values: list[str] | None) -> list[str]:
    """The distinct names that an option was given, in order, whether repeated or separated by commas."""
    names = (name.strip() for value in values or [] for name in value.split(","))
    return list(dict.fromkeys(filter(None, names)))


def print_json(report: Any) -> None:
    """Print one line of JSON. NumPy values become plain ones, and NaN and infinity become null."""
    print(json.dumps(_plain(report), allow_nan=False))


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
