"""`sunslat align`: find a frame's mounting errors from sightings of the sun.

A sighting is a time, and the pose in which the user saw the unit face the sun. It comes from a dialog that
jogs a unit of the running daemon, or from the user's notes, which go straight into the state database.
"""

import asyncio
import re
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import typer

from sunslat.cli.client.command import ANSWER_WITHIN, UnitArgument, read_values
from sunslat.cli.client.connection import BrokerOption, Connection, fail, find_connection, find_unit
from sunslat.cli.client.remote import Remote
from sunslat.cli.options import DEFAULT_CONFIG, JsonOption, print_json
from sunslat.cli.options.output import store_record
from sunslat.cli.text.states import printable
from sunslat.config.load import load_config
from sunslat.config.unit.policy import pose_mistakes
from sunslat.errors import InputError
from sunslat.physics.sun import Site
from sunslat.physics.unit import Unit
from sunslat.storage.database import Database, Key
from sunslat.tracking.calibration.align import align, with_sighting
from sunslat.tracking.calibration.correction import FRAME_ERRORS
from sunslat.tracking.calibration.evidence import Evidence, Measurement
from sunslat.tracking.calibration.memory import pack

STATE_POLLS = 20
"""How many times to read the state, half a second apart, while waiting for it to count a new sighting."""
FAR_OFF = 20.0
"""Degrees. An error this large is plain to the eye, so a slip in the config or the notes is more likely."""
GUIDE = """Turn the unit until a pin that stands upright on an element casts no shadow.
Type angles (tilt=40 yaw=-3), or steps (tilt+1 yaw-0.5). Then type ok, or quit to record nothing."""


def command(
    unit: UnitArgument,
    sighting: Annotated[
        list[str] | None,
        typer.Option(
            metavar="'TIME tilt=40,yaw=3'",
            help="A sighting from your notes. Give two or more, with the daemon stopped.",
        ),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", envvar="SUNSLAT_CONFIG", help="The TOML config."),
    ] = None,
    broker: BrokerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find a crooked frame's azimuth, slope and twist errors: face the sun by hand, at two or more times."""
    if sighting and broker:
        raise InputError("--sighting writes the state file and needs no broker; leave --broker out")
    if sighting:
        report = _from_notes(config or DEFAULT_CONFIG, unit, sighting)
    else:
        report = _by_jogging(_RunningUnit(find_connection(config, broker), unit))
    if any(abs(error) > FAR_OFF for error in report["learned"].values()):
        _say(
            f"warning: by these sightings the frame is over {FAR_OFF:g}° off its config. Unless it looks so, "
            f"check the site, the clock and the axes' directions, and `sunslat set {unit} relearn`."
        )
    if as_json:
        print_json({"units": {unit: report}})
    elif not report["learned"]:
        print("Recorded. Run this again in an hour or more; morning, noon and evening are best.")
    else:
        print(f"Stored, from {report['sightings']} sightings:")
        for name, error in report["learned"].items():
            print(f"  {name:14} {error:+6.2f}° ± {report['uncertainty'][name]:.2f}°")


def _from_notes(path: Path, name: str, notes: list[str]) -> dict[str, Any]:
    """Fit the errors to the `--sighting` notes, and store them in place of all that the unit had learned."""
    config = load_config(path)
    if name not in config.units:
        raise InputError(f"{path}: no unit is named {name!r}; choose from {', '.join(config.units)}")
    site, unit = config.site.build(), config.units[name].build_unit()
    sightings: tuple[Measurement, ...] = ()
    for note in notes:
        try:
            sightings = with_sighting(sightings, site, unit, *_read_note(note, site, unit))
        except ValueError as cause:
            raise InputError(f"--sighting {note!r}: {cause}") from None
    try:
        found = align(unit, sightings)
    except ValueError as cause:
        raise InputError(f"--sighting: {cause}") from None
    with Database(config.state.directory) as database:
        key = Key("calibration", name, simulated=config.units[name].simulated is not None)
        store_record(database, key, pack(Evidence(found.errors.values, sightings=sightings), site, unit, 0))
    errors = found.errors
    return {
        "sightings": len(sightings),
        "learned": errors.values,
        "uncertainty": errors.sigmas,
        "misses": found.misses,
    }


def _read_note(note: str, site: Site, unit: Unit) -> tuple[float, dict[str, float]]:
    """The note's Unix time, and its pose with a value for every axis."""
    parts = re.fullmatch(r"\s*(.*?)[\s,]+([a-z]+=.*)", note)
    try:
        moment = datetime.fromisoformat(parts[1] if parts else "")
    except ValueError:
        raise ValueError(
            "write an ISO time and the angles, such as '2025-03-21T09:30 tilt=24,yaw=-45'"
        ) from None
    assert parts
    if not 1900 <= moment.year <= 2200:
        raise ValueError("give a year from 1900 to 2200")
    pose = read_values(parts[2].replace(", ", ",").split())
    if wrong := pose_mistakes(pose, dict(unit.axes)):
        raise ValueError("; ".join(f"{axis}: {advice}" for axis, advice in wrong.items()))
    if missing := [axis for axis in ("tilt", "yaw") if axis in unit.axes and axis not in pose]:
        raise ValueError(f"give {missing[0]} too")
    time = moment.replace(tzinfo=moment.tzinfo or ZoneInfo(site.timezone)).timestamp()
    return time, dict.fromkeys(unit.axes, 0.0) | pose


class _RunningUnit:
    """One unit of a running gateway. It connects anew for each exchange, since the user may take minutes."""

    def __init__(self, connection: Connection, name: str) -> None:
        self._connection, self._name = connection, name

    def state(self, *, old_count: object = None) -> dict[str, Any]:
        """The latest state. With `old_count`, first wait for its count of sightings to differ from that."""

        async def read(remote: Remote) -> dict[str, Any]:
            for _ in range(STATE_POLLS):
                units = await remote.survey(gateway)
                self._connection.require_units(units, gateway)
                self._address = find_unit(self._name, units)
                seen = units[self._address]
                if not seen.online:
                    fail(f"gateway {self._address.gateway!r} is offline; start it, or use --sighting")
                if old_count is None or seen.state.get("sightings") != old_count:
                    break
                await asyncio.sleep(0.5)
            return seen.state

        gateway = self._connection.scope(self._name)
        return self._connection.run(read)

    def send(self, fields: dict[str, Any]) -> bool:
        """Send a command, and return whether it was accepted. `state` must have found the unit first."""
        address = self._address
        topic = f"sunslat/{address}/set"
        results = self._connection.run(lambda remote: remote.command(topic, fields, [address], ANSWER_WITHIN))
        if address not in results:
            fail(f"no answer in {ANSWER_WITHIN:g} s; check that this login may write to {topic}")
        if not results[address].get("ok"):
            _say(f"refused: {results[address].get('error')}")
        return bool(results[address].get("ok"))


def _by_jogging(unit: _RunningUnit) -> dict[str, Any]:
    """Let the user jog the unit to face the sun, record one sighting, and go back to tracking."""
    before = unit.state()
    pose = {axis: angle for axis, angle in (before.get("target") or {}).items() if angle is not None}
    # Hold the unit, or tracking could move it after the user has checked the shadow and before they type ok.
    if not unit.send(pose or {"mode": "stop"}):
        raise typer.Exit(1)
    _say(*GUIDE.splitlines())
    try:
        while True:
            print(
                printable(" ".join(f"{axis}={angle:.1f}" for axis, angle in pose.items())),
                end=" > ",
                file=sys.stderr,
                flush=True,
            )
            line = sys.stdin.readline()
            if not line or line.strip().lower() in ("q", "quit"):
                fail("nothing was recorded")
            if line.strip().lower() == "ok":
                if unit.send({"mode": "sighted"}):
                    break
            elif (wanted := _read_jog(line, pose)) and unit.send(wanted):
                pose = wanted
    finally:
        unit.send({"mode": "auto"})
    after = unit.state(old_count=before.get("sightings"))
    frame = [
        name for name in FRAME_ERRORS if name in after.get("learned", {}) and after.get("sightings", 0) > 1
    ]
    return {
        "sightings": after.get("sightings"),
        **{key: {name: after[key][name] for name in frame} for key in ("learned", "uncertainty")},
    }


def _read_jog(line: str, pose: dict[str, float]) -> dict[str, float] | None:
    """The pose after a line of angles and steps; None, with a message, if the line cannot be read."""
    wanted = dict(pose)
    for word in line.replace(",", " ").split():
        step = re.fullmatch(r"([a-z]*)(=-?|[+-])(\d{1,3}(?:\.\d*)?|\.\d+)", word.lower())
        axis = step and (step[1] or next(iter(pose), None))
        if not step or not axis or (axis not in pose and "=" not in step[2]):
            _say(f"{word!r} is neither an angle such as tilt=40 nor a step such as tilt+1")
            return None
        size = float(step[3]) * (-1 if "-" in step[2] else 1)
        wanted[axis] = size if "=" in step[2] else round(wanted[axis] + size, 3)
    return wanted


def _say(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)
