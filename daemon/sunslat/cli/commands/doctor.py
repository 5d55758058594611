"""`sunslat doctor`: check the computer, its wiring and its links, or jog a motor or a cover."""

import contextlib
import time
from dataclasses import asdict
from typing import Annotated

import typer
from rich.console import Console
from rich.live import Live

from sunslat.assembly import devices
from sunslat.assembly.sensors import Sensors
from sunslat.cli.doctor import machine
from sunslat.cli.doctor.cover_jog import find_cover, jog_cover
from sunslat.cli.doctor.jog_dialog import jog as jog_motor
from sunslat.cli.doctor.network import check_network, uses_broker
from sunslat.cli.doctor.readings import build_probes
from sunslat.cli.doctor.report import Finding, render
from sunslat.cli.doctor.services import check_broker, check_clock
from sunslat.cli.installer import CONFIG
from sunslat.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, print_json
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.service.units import unrunnable
from sunslat_hardware.motion.axis import Motion


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    watch: Annotated[bool, typer.Option("--watch", help="Keep showing the readings, until Ctrl-C.")] = False,
    jog: Annotated[
        str | None, typer.Option(metavar="UNIT.AXIS", help="Move this motor or cover, to calibrate it.")
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long to listen for a meter or an input.")
    ] = 15.0,
) -> None:
    """Probe the buses, chips, permissions, clock, broker and networked devices. Only --jog moves any."""
    if as_json + watch + (jog is not None) > 1:
        raise InputError("give only one of --json, --watch and --jog")
    if not 0 < wait <= 86400:
        raise InputError("--wait: give the seconds, up to 86400")
    if config == DEFAULT_CONFIG and not config.exists() and CONFIG.exists():
        config = CONFIG
    loaded = load_config(config)
    if jog is not None:
        if name := find_cover(loaded, jog):
            jog_cover(loaded, name, config)
        else:
            jog_motor(loaded, jog)
        return

    board = devices.this_board(loaded.wiring.pin_factory)
    findings = [Finding("ok", "config", str(config))]
    findings += [Finding("warn", "config", warning) for warning in loaded.warnings()]
    findings += [
        # With no device at all, the unit may be meant for `simulate` alone.
        Finding("fail" if loaded.units[name].is_real else "warn", "config", cause)
        for name, cause in unrunnable(loaded).items()
    ]
    findings += machine.check_machine(loaded, board)
    wrong_computer = any(each.subject == "computer" and each.status == "fail" for each in findings)
    findings += [check_clock(loaded), check_broker(loaded.mqtt, needed=uses_broker(loaded))]
    findings += check_network(loaded, wait, has_broker=findings[-1].status == "ok")

    sensors, probes = Sensors(board, loaded.wiring), []
    has_chips = loaded.wiring.inputs or any(unit.hardware for unit in loaded.units.values())
    if wrong_computer:
        findings.append(Finding("skip", "chips", "not probed on this computer"))
    elif has_chips and machine.service_is_running():
        mend = "`sunslat status` shows its readings; to probe them, first: sudo systemctl stop sunslat"
        findings.append(Finding("skip", "chips", "the running service has them", mend))
    else:
        probes = build_probes(loaded, sensors)

    with contextlib.closing(sensors), devices.running(sensors.buses.values(), Motion(), patience=5):
        readings = [probe() for probe in probes]
        if as_json:
            print_json({"findings": [asdict(each) for each in findings + readings]})
        elif not (watch and probes):
            Console().print(render(findings + readings))
        else:
            Console().print(render(findings), "")
            with contextlib.suppress(KeyboardInterrupt), Live(auto_refresh=False) as live:
                while True:
                    readings = [probe() for probe in probes]
                    live.update(render(readings), refresh=True)
                    time.sleep(0.25)
    if any(each.status == "fail" for each in findings + readings):
        raise typer.Exit(1)
