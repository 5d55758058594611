"""Scenes and policies for trying strategies."""

import tomllib
from datetime import datetime
from pathlib import Path

import numpy as np

from sunslat.config.load import parse_config
from sunslat.physics.sky import clear_sky
from sunslat.physics.sun import sun_position
from sunslat.tracking.policy import Policy
from sunslat.tracking.strategies.aiming import Scene
from sunslat.tracking.strategies.daylight import most_open

EXAMPLES = (
    "venetian-blind", "shaded-window", "louvers", "two-axis-blind", "two-dof-roof", "three-dof-squares",
    "three-position-tracker", "tracker-rows", "stepped-string", "azimuth-elevation-tracker", "polar-tracker",
)  # fmt: skip


def example_config(name, **keys):
    """A config from config/, with these keys of its one unit changed."""
    path = Path(__file__).parents[2] / f"config/{name}.toml"
    data = tomllib.loads(path.read_text(encoding="utf-8"))
    next(iter(data["units"].values())).update(keys)
    return parse_config(data, path)


def example(name, **keys):
    config = example_config(name, **keys)
    (table,) = config.units.values()
    return config.site.build(), table.build_unit(), table.build_policy()


def policy_for(unit, strategy, **options):
    rest = {name: float(axis.clamp(0)) for name, axis in unit.axes.items()}
    return Policy(strategy, rest, most_open(unit), daylight_either_way=True, **options)


def solar_time(site, date, hours):
    """Unix seconds, at these hours of mean solar time."""
    return (
        datetime.fromisoformat(f"{date}T00:00Z").timestamp() - site.longitude * 240 + 3600 * np.asarray(hours)
    )


def clear_scene(site, date, hours):
    time = solar_time(site, date, hours)
    sun = sun_position(site, time)
    return Scene(site, time, sun, clear_sky(site, time, sun))
