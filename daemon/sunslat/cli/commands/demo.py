"""`sunslat demo`: run the daemon on the virtual rig, with its own broker and a live view."""

import asyncio
import contextlib
import signal
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from sunslat.cli.demo.broker import embedded_broker
from sunslat.cli.demo.config import demo_config, with_ports
from sunslat.cli.demo.view import show
from sunslat.cli.options.weather_file import (
    ColumnsOption,
    ShiftOption,
    StampsOption,
    ZoneOption,
    weather_options,
)
from sunslat.config.root import Config
from sunslat.service.daemon import serve
from sunslat.service.eventloop import race, run
from sunslat.service.gateway import Gateway
from sunslat.service.http.server import PortUnavailable


def command(
    weather: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Measured weather. Default: a clear sky.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="Your site and units; no hardware is touched."),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="N", help="Simulated seconds in a real one. Default: 60.")
    ] = None,
    mqtt_port: Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="If it is free.")] = 1883,
    http_port: Annotated[int, typer.Option(min=0, max=65535, metavar="PORT", help="If it is free.")] = 9810,
    weather_columns: ColumnsOption = None,
    weather_zone: ZoneOption = None,
    weather_stamps: StampsOption = None,
    weather_shift: ShiftOption = None,
) -> None:
    """Run a simulated blind with its own broker and a fast clock. Needs no config and no hardware."""
    options = weather_options(weather_columns, weather_zone, weather_stamps, weather_shift)
    with tempfile.TemporaryDirectory(prefix="sunslat-demo-") as state:
        settings, scenery = demo_config(config, weather, speed, Path(state), options)

        async def serve_and_show(settings: Config) -> None:
            ready: asyncio.Future[Gateway] = asyncio.get_running_loop().create_future()

            async def show_then_stop() -> None:
                await show(ready, scenery, mqtt_port, http_port)
                # The output was closed. A signal lets the daemon stop cleanly, as cancelling it would not.
                signal.raise_signal(signal.SIGTERM)
                await asyncio.Event().wait()

            await race(serve(settings, on_ready=ready.set_result), show_then_stop())

        async def on_free_ports() -> None:
            async with contextlib.AsyncExitStack() as stack:
                try:
                    broker = await stack.enter_async_context(embedded_broker(mqtt_port))
                except OSError:
                    broker = await stack.enter_async_context(embedded_broker(0))
                try:
                    await serve_and_show(with_ports(settings, broker, http_port))
                except PortUnavailable:
                    await serve_and_show(with_ports(settings, broker, 0))

        run(on_free_ports())
