"""The demo's config: any site and units, cut off from real brokers, state and hardware."""

import secrets
import time
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

import sunslat
from sunslat.cli.options.weather_file import with_weather
from sunslat.config.load import parse_config, read_toml
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.physics.frames import sun_in_frame
from sunslat.physics.sun import DAY, sun_position
from sunslat.physics.unit import Array
from sunslat.weather.options import WeatherOptions
from sunslat.weather.read import read_weather
from sunslat.weather.series import Weather

BUILT_IN = Path(sunslat.__file__).parent / "data/config/demo.toml"
SPEED = 60
"""Simulated seconds in a real one, unless `--speed` or the config gives another number."""
_DAYLIGHT = 20.0
"""W/m² of DNI plus DHI above which a row of weather counts as daylight."""


@dataclass(frozen=True)
class DemoWeather:
    """What the view says about the weather in use."""

    name: str
    ends: float | None = None
    """The Unix time of the file's last row; None for a clear sky."""
    warnings: tuple[str, ...] = ()


def demo_config(
    path: Path | None,
    weather: Path | None,
    speed: float | None,
    state: Path,
    options: WeatherOptions | None = None,
) -> tuple[Config, DemoWeather]:
    """Load the config at `path`, or the built-in one, and adapt it to the demo.

    It gets the default broker, a fresh HTTP token, the folder `state`, no hardware, and a start time.
    """
    if speed is not None and not 0 < speed <= 10_000:
        raise InputError(f"--speed {speed:g}: give a number above 0, and at most 10000")
    data = read_toml(path or BUILT_IN)
    data |= {
        "mqtt": {"gateway": "demo"},
        "http": {"token": secrets.token_hex(8)},
        "state": {"directory": str(state)},
    }
    _remove_hardware(data)
    config = parse_config(data, path or BUILT_IN)

    given, site = with_weather(config.simulation, weather, options), config.site.build()
    weather = given.weather
    rows = read_weather(weather, site, **given.weather_options()) if weather else None
    start = given.build_start(site)
    # With a weather file, only a start that the user's config gives and that the file covers is kept.
    if start is None or (rows and not (path and rows.covers(start))):
        start = first_daylight(config, _lit_times(rows) if rows else _coming_year())
    changes = {
        "start": datetime.fromtimestamp(start, UTC),
        "speed": speed or (given.speed if "speed" in given.model_fields_set else SPEED),
    }
    config = config.model_copy(update={"simulation": given.model_copy(update=changes)})
    if weather and rows:
        return config, DemoWeather(weather.name, float(rows.time[-1]), rows.warnings)
    return config, DemoWeather("a clear sky")


def _remove_hardware(data: dict[str, Any]) -> None:
    """Put every unit on the virtual rig, and have each input without a topic listen to `sensors/<name>`."""

    def tables(key: str) -> dict[str, dict[str, Any]]:
        found = data[key] if isinstance(data.get(key), dict) else {}
        return {name: table for name, table in found.items() if isinstance(table, dict)}

    data.pop("hardware", None)
    if isinstance(homeassistant := data.get("homeassistant"), dict):
        for key in ("url", "token", "token_file", "ca_file"):
            homeassistant.pop(key, None)
    for unit in tables("units").values():
        for key in ("hardware", "cover", "meter"):
            unit.pop(key, None)
        unit.setdefault("simulated", {})
    for name, table in tables("inputs").items():
        if table.pop("sensor", None):
            table["topic"] = f"sensors/{name}"
        elif table.pop("entity", None):
            table.pop("field", None)
            table["topic"] = f"sensors/{name}"


def with_ports(config: Config, mqtt: int, http: int) -> Config:
    """The config with these ports for the broker and, on loopback, for HTTP."""
    return config.model_copy(
        update={
            "mqtt": config.mqtt.model_copy(update={"port": mqtt}),
            "http": config.http.model_copy(update={"listen": f"127.0.0.1:{http}"}),
        }
    )


def first_daylight(config: Config, times: Array) -> float:
    """The first of `times` with the sun well up.

    If the sun reaches the front of the first unit that day, it must be well onto that front too.
    """
    sun = sun_position(config.site.build(), times)
    height = sun.vector[:, 2]
    risen = times[np.argmax(height >= min(0.1, height.max()))]
    that_day = (times >= risen) & (times < risen + DAY)
    facing = np.minimum(height, sun_in_frame(next(iter(config.units.values())).build_unit(), sun)[:, 0])
    score = np.where(that_day, facing if facing[that_day].max() > 0.1 else height, -1.0)
    return float(times[np.argmax(score >= min(score.max() / 2, score.max()))])


def _lit_times(weather: Weather) -> Array:
    lit = weather.dni + weather.dhi > _DAYLIGHT
    return weather.time[lit] if lit.any() else weather.time


def _coming_year() -> Array:
    """A whole year, because a polar night may have to pass."""
    return time.time() // DAY * DAY + np.arange(0, 366 * DAY, 900)
