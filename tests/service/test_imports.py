"""The daemon loads only what its config uses."""

import subprocess
import sys
from importlib.util import find_spec

import pytest


@pytest.fixture(scope="module")
def loaded():
    code = "import sys, sunslat.cli.main, sunslat.cli.commands.run; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_run_imports_no_heavy_library(loaded):
    assert not {"amqtt", "gpiozero", "matplotlib", "pandas", "pvlib", "rich", "scipy", "smbus2"} & loaded


def test_networked_devices_wait_until_a_config_has_one(loaded):
    waiting = {"sunslat.service.links", "sunslat.assembly.network", "sunslat_hardware.network.meters"}
    assert all(map(find_spec, waiting)) and not waiting & loaded


@pytest.mark.parametrize("package", ["sunslat.simulation", "sunslat.weather", "sunslat.service.http.page"])
def test_the_rig_the_weather_readers_and_the_page_wait_until_they_are_used(loaded, package):
    assert find_spec(package).origin, "the package has moved, so this test would prove nothing"
    assert package not in loaded


UNUSED = [
    "sunslat.control.planning.whole_room",
    "sunslat.tracking.strategies.whole_room",
    "sunslat.physics.room.window",
    "sunslat.physics.room.thermal",
    "sunslat.service.links",
    "sunslat_hardware.network.covers.cover",
    "sunslat_hardware.network.meters",
    "serial",
    "numpy.ma",
    "numpy.polynomial",
]
RUN_UNTIL_READY = """
import asyncio, os, sys, sunslat.cli.commands.run
from sunslat import load_config
from sunslat.service.daemon import serve

def ready(gateway):
    print(*sys.modules, flush=True)
    os._exit(0)

asyncio.run(serve(load_config(sys.argv[1]), on_ready=ready))
"""


def test_a_plain_blind_runs_without_the_code_for_covers_meters_home_assistant_or_a_room(new_daemon):
    command = [sys.executable, "-c", RUN_UNTIL_READY, new_daemon().configure().config]
    running = subprocess.check_output(command, text=True, timeout=120).split()
    assert "sunslat.simulation.rig" in running
    assert all(find_spec(module) for module in UNUSED if module != "serial"), "a module has moved"
    assert [module for module in UNUSED if module in running] == []
