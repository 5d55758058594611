"""`sunslat replay`: run the controller on the virtual rig through a weather file, and report totals."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from sunslat.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
    StrategyOption,
    print_json,
    warn_of_site,
)
from sunslat.cli.options.output import store_record
from sunslat.cli.options.weather_file import (
    ColumnsOption,
    ShiftOption,
    StampsOption,
    ZoneOption,
    weather_options,
    with_weather,
)
from sunslat.config.load import load_config
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.simulation.replay import Replay, play_together
from sunslat.storage.database import Database, Key
from sunslat.weather.read import read_weather


def command(
    weather: Annotated[Path, typer.Option(metavar="FILE", help="The weather to replay.")],
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Start from what was learned there, and keep what is learned."),
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    strategy: StrategyOption = None,
    as_json: JsonOption = False,
    clock_error: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="Run with an untrusted clock that is so far ahead, or behind."),
    ] = None,
    weather_columns: ColumnsOption = None,
    weather_zone: ZoneOption = None,
    weather_stamps: StampsOption = None,
    weather_shift: ShiftOption = None,
) -> None:
    """Run the real controller on the virtual rig through a weather file, as fast as it goes."""
    loaded = load_config(config)
    warn_of_site(loaded, config)
    options = weather_options(weather_columns, weather_zone, weather_stamps, weather_shift)
    options = with_weather(loaded.simulation, weather, options).weather_options()
    days = read_weather(weather, loaded.site.build(), **options)
    for warning in days.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    reports, error = {}, None if clock_error is None else 3600 * clock_error
    with Database(state) if state else contextlib.nullcontext() as database:
        if database and database.problem:
            raise InputError(f"--state: {database.problem}; name a folder that can be written")
        for names in _by_room(loaded):
            replays = {
                name: Replay(
                    loaded, name, days.light_at, float(days.time[0]), strategy=strategy, clock_error=error
                )
                for name in names
            }
            keys = {name: Key("calibration", name, simulated=True) for name in names}
            for name, replay in replays.items():
                if database and keys[name] in database.records:
                    replay.station.tracker.restore(database.records[keys[name]])
            play_together(list(replays.values()), days)
            for name, replay in replays.items():
                reports[name] = replay.report()
                if database and replay.station.advice.memory:
                    store_record(database, keys[name], replay.station.advice.memory)
                if not as_json:
                    _print_report(name, reports[name])
    if as_json:
        print_json({"units": reports})


def _by_room(config: Config) -> list[list[str]]:
    """The units' names: those of a named room together, and each other one alone."""
    rooms: dict[tuple[str, str], list[str]] = {}
    for name, table in config.units.items():
        shared = table.room and table.room.name
        rooms.setdefault(("room", shared) if shared else ("unit", name), []).append(name)
    return list(rooms.values())


def _print_report(name: str, report: dict[str, Any]) -> None:
    print(name)
    if report["energy_wh"] is not None:
        print(f"  energy   {report['energy_wh']:.1f} Wh")
    print(f"  moves    {report['moves']}, over {report['travel_deg']:.0f}°")
    if report["glare_minutes"] is not None:
        print(f"  glare    {report['glare_minutes']:.0f} minutes")
    if report["lifts"] is not None:
        print(f"  lifts    {report['lifts']}")
    if room := report["room_estimate"]:
        uses = ", ".join(f"{use} {room[f'{use}_wh']:.0f} Wh" for use in ("lighting", "heating", "cooling"))
        print(f"  room     {uses} (estimates)")
        if "saving_wh" in room:
            print(f"  saving   {room['saving_wh']:.0f} Wh over shade-free (an estimate)")
    for error, sigma in report["uncertainty"].items():
        print(f"  learned  {error} {report['learned'][error]:+.2f}° ± {sigma:.2f}°")
    if report["uncertainty"] and not report["learned_applied"]:
        print("           not applied: the config still agrees with the evidence")
    if mechanism := report["mechanism"]:
        for axis, points in mechanism["curve"].items():
            pairs = ", ".join(f"{true:.1f}° at {at:.0f}°" for at, true in points[::2])
            print(f"  curve    {axis} is {pairs}")
        for axis, degrees in mechanism["backlash"].items():
            print(f"  backlash {axis} {degrees:.1f}°")
        if mechanism["scatter"]:
            print(f"  scatter  {mechanism['scatter']:.1f}°")
    for kind, text in report["alerts"].items():
        print(f"  alert    {kind}: {text}")
