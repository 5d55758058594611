"""Opens the real motors and sensors of a config, runs their threads, and switches them off at the end."""

from __future__ import annotations

import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from sunslat.config.devices.wiring import all_motors, claims
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat_hardware.board import Board, BoardError, PinFactory, Unsupported
from sunslat_hardware.motion.fixed import FixedAxis
from sunslat_hardware.off import Outputs, switch_off
from sunslat_hardware.protocols import Devices, Sensor
from sunslat_hardware.timing import Worker

if TYPE_CHECKING:
    from sunslat.assembly.motors import Motors
    from sunslat.assembly.sensors import Sensors
    from sunslat_hardware.bus import Bus
    from sunslat_hardware.motion.axis import Motion

log = logging.getLogger(__name__)

Positions = Mapping[str, Mapping[str, float | None]]
"""By unit and axis, the motor's own position as stored by the last run; None if it is unknown."""

OUTPUTS_FILE = "outputs.json"
"""In systemd's runtime directory: the outputs that `sunslat-motors-off` switches off after a kill."""


@dataclass(frozen=True)
class Hardware:
    units: dict[str, Devices]
    """The devices of each real unit."""
    inputs: dict[str, Sensor[float]]
    """The gateway's own sensors, from `hardware.inputs`."""


@cache
def this_board(pin_factory: PinFactory) -> Board:
    """The process' one board, so that a pin stays claimed, and at its off level, across a reload.

    It opens nothing, and imports no GPIO library, until a device asks it for a pin or a bus.
    """
    return Board(pin_factory)


def outputs_of(config: Config) -> Outputs:
    """Every output that must be switched off to stop the config's motors."""
    outputs = Outputs(config.wiring.pin_factory)
    for motor in all_motors(config.units):
        outputs.pins.extend(pin for pin in motor.outputs().values() if pin not in outputs.pins)
        motor.kind.add_pulse_outputs(outputs)
    return outputs


def build_hardware(config: Config, positions: Positions, sensors: Sensors, motors: Motors) -> Hardware:
    """Build every device. No bus is read, and nothing moves, until the buses and the motion are run."""
    units = {}
    for name, unit in config.units.items():
        if table := unit.hardware:
            axes, known = unit.axes.travels(), positions.get(name, {})
            units[name] = Devices(
                motors={
                    axis: motors.axis(
                        f"{name} {axis}", table.motors[axis], span, known.get(axis), is_lift=axis == "lift"
                    )
                    if axis in table.motors
                    else FixedAxis(span.min)
                    for axis, span in axes.items()
                },
                sun=sensors.sun(f"{name} sun sensor", table.sun) if table.sun else None,
                pv=sensors.pv(f"{name} PV", table.pv) if table.pv else None,
                cell_temperature=table.thermometer.build(f"{name} cells", sensors)
                if table.thermometer
                else None,
            )
    return Hardware(units, {name: sensors.input(name, table) for name, table in config.wiring.inputs.items()})


@contextmanager
def open_hardware(config: Config, positions: Positions) -> Iterator[Hardware]:
    """Build the devices, start their threads, and wait up to 2 s for readings. Leaving stops every motor."""
    if not config.wiring.inputs and not any(unit.hardware for unit in config.units.values()):
        yield Hardware({}, {})
        return
    # Imported here, so that a daemon with only simulated units does not load the motion code.
    from sunslat.assembly.motors import Motors
    from sunslat.assembly.sensors import Sensors

    board, outputs = this_board(config.wiring.pin_factory), outputs_of(config)
    sensors = Sensors(board, config.wiring)
    motors = Motors(sensors, config.wiring.max_running)
    with ExitStack() as cleanup:
        cleanup.callback(sensors.close)
        try:
            # Fail now if GPIO is missing: before any output is recorded, and not later on the SPI thread.
            if outputs.pins or any(claim.kind == "spi" for claim in claims(config.wiring, config.units)):
                board.factory()
            if folder := os.environ.get("RUNTIME_DIRECTORY"):
                outputs.save(Path(folder, OUTPUTS_FILE))
            hardware = build_hardware(config, positions, sensors, motors)
        except Unsupported as error:
            raise InputError(f"hardware: {error}. To try the config here, use `sunslat replay`") from None
        except BoardError as error:
            # Not exit code 2: a pin that is busy now may be free when systemd tries again.
            raise SystemExit(f"hardware: {error}. `sunslat doctor` says more") from None
        cleanup.enter_context(running(sensors.buses.values(), motors.motion))
        # These run in reverse order: first the motors on pins go off, and then any with its own controller.
        for unit in hardware.units.values():
            for motor in unit.motors.values():
                cleanup.callback(motor.stop)
        # This also releases direction relays, which a stop leaves as they are.
        cleanup.callback(switch_off, Outputs(pins=outputs.pins), board)
        cleanup.callback(motors.motion.close)
        yield hardware


@contextmanager
def running(buses: Iterable[Bus], motion: Motion, patience: float = 2.0) -> Iterator[None]:
    """Run a thread for each bus and one for the motion. Wait up to `patience` seconds for first readings."""
    buses = list(buses)
    # By default a busy thread keeps the interpreter for 5 ms, which is several steps of a motor.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)
    workers = [*map(Worker, buses), Worker(motion)]
    try:
        _wait(lambda: all(bus.started() for bus in buses), patience)
        yield
    finally:
        motion.close()
        if not _wait(lambda: all(bus.written() for bus in buses), 0.5):
            log.error("a servo could not be told to switch off, as its bus does not answer")
        for worker in workers:
            worker.end(timeout=0.1)
        sys.setswitchinterval(interval)


def _wait(condition: Callable[[], bool], seconds: float) -> bool:
    """Wait up to `seconds` for the condition, and return whether it holds."""
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.005)
    return condition()
