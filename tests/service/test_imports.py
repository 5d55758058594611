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


@pytest.mark.parametrize("package", ["sunslat.simulation", "sunslat.weather", "sunslat.service.http.page"])
def test_the_rig_the_weather_readers_and_the_page_wait_until_they_are_used(loaded, package):
    assert find_spec(package).origin, "the package has moved, so this test would prove nothing"
    assert package not in loaded
