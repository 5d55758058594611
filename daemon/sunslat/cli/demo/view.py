"""What the demo prints: a live view on a terminal, and plain lines anywhere else."""

import asyncio
import contextlib
import os
import shlex
import shutil
import sys
from collections.abc import Awaitable
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from sunslat.cli.demo.config import DemoWeather
from sunslat.cli.text.states import clock_time, headline, printable, reason, summary
from sunslat.control.commands import main_axis
from sunslat.service.gateway import Gateway

_PLAIN_EVERY = 2.0
"""Seconds between plain lines."""
_LIVE_EVERY = 0.25
"""Seconds between redraws of the live view."""


async def show(ready: Awaitable[Gateway], scenery: DemoWeather, mqtt_port: int, http_port: int) -> None:
    """Print the introduction, then the units' states until the output is closed.

    The ports are those that were asked for, so that it can say when one was taken.
    """
    gateway = await ready
    # The introduction offers a `sunslat set` to paste, which works only once MQTT is connected.
    while not gateway.link.connected:  # noqa: ASYNC110
        await asyncio.sleep(0.02)
    for warning in scenery.warnings:
        print(printable(warning), file=sys.stderr)
    with contextlib.suppress(OSError):
        print(_introduction(gateway, scenery, mqtt_port, http_port), flush=True)
        console = Console()
        await (
            _draw_live(gateway, scenery, console)
            if console.is_interactive
            else _print_lines(gateway, scenery)
        )
    # Python flushes at exit, and would complain of the closed output once more.
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _introduction(gateway: Gateway, scenery: DemoWeather, mqtt_port: int, http_port: int) -> str:
    def if_taken(wanted: int, got: int | None) -> str:
        return f" (port {wanted} is taken)" if wanted not in (0, got) else ""

    speed, port = gateway.clock.speed, gateway.config.mqtt.port
    web = f"http://127.0.0.1:{gateway.http_port}"
    lines = [
        f"sunslat demo: the virtual rig under {printable(scenery.name)}, at {speed:g} times real time.",
        "Ctrl-C ends it.",
        "",
        f"  Page     {web}/#token={gateway.config.http.read_token()}{if_taken(http_port, gateway.http_port)}",
        f"  Metrics  {web}/metrics",
        f"  MQTT     127.0.0.1:{port}, under {gateway.link.base}/{if_taken(mqtt_port, port)}",
        "",
    ]
    for name, station in gateway.stations.items():
        if axis := station.unit.axes.get(main_axis(station.unit.axes) or ""):
            angle = 30 if axis.min <= 30 <= axis.max else (axis.min + axis.max) / 2
            unit = f"demo/{name}" if name.startswith("-") else name
            override = ["set", unit, f"{angle:g}", "--for", "1h", "--broker", f"127.0.0.1:{port}"]
            lines += [f"Override it for a simulated hour ({3600 / speed:.0f} s), from another terminal:", ""]
            lines += ["  " + shlex.join([*_this_program(), *override]), ""]
            break
    return "\n".join(lines)


def _this_program() -> list[str]:
    """How another terminal, where this virtual environment may not be active, can start sunslat."""
    script = Path(sys.argv[0]).absolute()
    if script.name != "sunslat":
        return [sys.executable, "-m", "sunslat"]
    always_on_path = shutil.which("sunslat") == str(script) and Path(sys.prefix) not in script.parents
    return ["sunslat" if always_on_path else str(script)]


def _states(gateway: Gateway) -> dict[str, dict[str, Any]]:
    zone = ZoneInfo(gateway.config.site.timezone)
    return {name: snapshot.to_json(zone) for name, snapshot in gateway.snapshots().items()}


def _weather_ended_note(gateway: Gateway, scenery: DemoWeather) -> str | None:
    ended = scenery.ends is not None and gateway.clock().wall > scenery.ends
    return f"{printable(scenery.name)} has ended, so it stays dark from here on." if ended else None


async def _print_lines(gateway: Gateway, scenery: DemoWeather) -> None:
    printed = None
    while True:
        for name, state in _states(gateway).items():
            print(f"{clock_time(state['time'])}  {headline(name, state)}  {reason(state)}", flush=True)
        if (ending := _weather_ended_note(gateway, scenery)) != printed:
            print(printed := ending, flush=True)
        await asyncio.sleep(_PLAIN_EVERY)


async def _draw_live(gateway: Gateway, scenery: DemoWeather, console: Console) -> None:
    with Live(console=console, auto_refresh=False) as live:
        while True:
            states = _states(gateway)
            sky = _weather_ended_note(gateway, scenery) or _describe_sky(next(iter(states.values())))
            now = datetime.fromtimestamp(gateway.clock().wall, ZoneInfo(gateway.config.site.timezone))
            heading = Text.assemble((f"{now:%Y-%m-%d %H:%M}", "bold"), "  ", sky)
            live.update(
                Group(heading, *(summary(name, state) for name, state in states.items())), refresh=True
            )
            await asyncio.sleep(_LIVE_EVERY)


def _describe_sky(state: dict[str, Any]) -> str:
    sun, light, parts = state["sun"], state["light"], []
    if sun["elevation"] is not None:
        parts.append(
            f"sun {sun['elevation']:.0f}° high at {sun['azimuth']:.0f}°" if sun["elevation"] > 0 else "night"
        )
    if light["dni"] is not None:
        parts.append(f"beam {light['dni']:.0f} W/m², diffuse {light['dhi']:.0f} W/m²")
    return ", ".join(parts)
