"""`sunslat doctor --jog` for a networked cover: turn it to both ends, and print its `tilt_range`."""

import re
from pathlib import Path

from sunslat.cli.doctor import machine
from sunslat.cli.doctor.covers import settle
from sunslat.cli.doctor.session import connected, until
from sunslat.cli.text.states import printable
from sunslat.config.load import parse_config, read_toml
from sunslat.config.messages import dotted
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.service.eventloop import run
from sunslat_hardware.network.covers.cover import Cover

LEAST_TURN = 10
"""Degrees. Ends that are nearer than this were misread, or the slats have not turned."""
OFF_THE_LINE = 10
"""Degrees by which the middle may miss the line between the ends without a caution."""
PAST_CLOSED = -20
"""Degrees. No slats in a window turn further, so a lower angle is a slope from level, as a phone shows it."""
_ANGLES = {
    "tilt": (
        "Give the slats' angle, by a phone's level: 0 is closed with the outer edge down, 90 is level,\n"
        "and 180 is closed with the outer edge up."
    ),
    "yaw": "Give the angle: 0 is closed, and it grows as the outer face turns left, seen from outside.",
    "roll": "Give the angle: 0 is square in the frame, and it grows clockwise, seen from outside.",
}


def find_cover(config: Config, which: str) -> str | None:
    """The unit whose cover `which` names, as "unit" or "unit.axis". None if it may be a motor's name."""
    covered = {name: unit for name, unit in config.units.items() if unit.cover}
    for name, unit in covered.items():
        parts = unit.cover_parts()
        axis = next((axis for axis, part in parts.items() if part == "tilt"), None)
        if axis and which in (name, f"{name}.{axis}"):
            return name
        if which in (name, f"{name}.lift"):
            raise InputError(
                "--jog: a cover's lift needs none; if up and down are swapped, set `invert_lift`"
            )
    if covered and not any(unit.hardware and unit.hardware.motors for unit in config.units.values()):
        raise InputError(f"--jog: there is no cover {which!r}; the config has {', '.join(covered)}")
    return None


def jog_cover(config: Config, name: str, path: Path) -> None:
    """With the user's consent, turn the slats and ask for their angles. `path` is the config's file."""
    unit = config.units[name]
    assert unit.cover is not None
    if machine.daemon_is_running(config):
        raise InputError("the daemon would take the jog for an override; first: sudo systemctl stop sunslat")
    axis = next(axis for axis, part in unit.cover_parts().items() if part == "tilt")
    (low, high), step = unit.cover.values_of("tilt"), unit.cover.step_of("tilt")
    least = PAST_CLOSED if axis == "tilt" and unit.build_unit().frame.recess is not None else -180
    middle = round((low + high) / 2 / step) * step
    try:
        start = run(_turn(config, name, None))
        print(
            f"Lower the blind first. This turns {unit.cover.address} to both ends of its tilt, whatever the"
        )
        print("config's range, then to the middle, and back. Ctrl-C stops it.")
        if input("Move it? [y/N] ").strip().lower() not in ("y", "yes"):
            print("Nothing was moved.")
            return
        print(_ANGLES[axis])
        angles = []
        for value, place in ((low, "one end"), (high, "the other end"), (middle, "the middle")):
            print(f"Turning to {value:g}, {place}…", flush=True)
            run(_turn(config, name, value))
            angles.append(_ask_angle(least))
        try:
            print("\n".join(findings(path, name, axis, angles, (middle - low) / (high - low))), flush=True)
        finally:
            if start is not None:
                run(_turn(config, name, start))
    except (EOFError, KeyboardInterrupt):
        print("\nStopped.")
        raise SystemExit(1) from None


def findings(path: Path, name: str, axis: str, angles: list[float], share: float) -> list[str]:
    """What to tell the user, from the angles at both ends and at this `share` of the way."""
    first, last, between = angles
    if abs(last - first) < LEAST_TURN:
        raise InputError(
            f"no range fits {first:g} and {last:g}: if both ends are closed, one is near 180; "
            "if they have not turned, set up the tilt in the device"
        )
    low, high = sorted((first, last))
    if not low - OFF_THE_LINE <= between <= high + OFF_THE_LINE:
        raise InputError(
            f"no range fits: the middle, {between:g}, is not between {first:g} and {last:g}; "
            "measure each angle from the same closed end, and jog again"
        )
    data, key = read_toml(path), dotted(["units", name])
    lines = [f"Set this in [{key}.cover]:", f"  tilt_range = [{first:g}, {last:g}]"]
    table = data["units"][name]
    table["cover"]["tilt_range"] = [first, last]
    given = table.get("axes", {}).get(axis)
    if given and not low <= given["min"] < given["max"] <= high:
        least, most = max(low, given["min"]), min(high, given["max"])
        least, most = (least, most) if least < most else (low, high)
        table["axes"][axis] = {"min": least, "max": most}
        lines += [f"And with it, in [{key}]:", f"  axes.{axis} = {{ min = {least:g}, max = {most:g} }}"]
    try:
        parse_config(data, path)
    except InputError as error:
        lines += ["Then these need a change too:", str(error)]
    if abs(between - (expected := first + share * (last - first))) > OFF_THE_LINE:
        lines.append(
            f"The middle is at {between:g} and should be near {expected:.0f}, so angles will be off. "
            "Correct the slats' turning time in the device, and jog again."
        )
    return lines


def _ask_angle(least: float) -> float:
    while True:
        text = input("angle> ").strip().lower().replace(",", ".").replace("−", "-")
        if text in ("done", "q", "quit", "exit"):
            raise EOFError
        found = re.fullmatch(r"(?:at +)?([+-]?\d{1,3}(?:\.\d+)?) ?°?", text)
        if not (found and abs(angle := float(found[1])) <= 180):
            print(f"Give degrees, from {least:g} to 180; or q to stop.")
        elif angle < least:
            print(
                "Level is 90, not 0: take a slope with the outer edge down from 90, and add one with it up."
            )
        else:
            return angle


async def _turn(config: Config, name: str, value: float | None) -> float | None:
    """Turn the slats to one of the device's own values, if one is given, and return where they are.

    Each call connects anew, as nothing would serve a connection while the user measures.
    """
    unit = config.units[name]
    by_entity = bool(unit.cover and unit.cover.entity)
    async with connected(config, broker=not by_entity, home_assistant=by_entity) as links:
        cover = unit.build_driver(name, links)
        trouble = await settle(cover, links)
        # A device that retains nothing and cannot be asked is silent until it has moved.
        is_mute = cover.device.answers == "never" and not by_entity and cover.status("tilt").ready
        if trouble and not is_mute:
            raise InputError(f"--jog: {printable(trouble)}")
        if value is not None:
            before = cover.status("tilt")
            cover.want("tilt", value, insist=True)
            try:
                await until(links, lambda: not cover.status("tilt").moving, 60 + cover.scales["tilt"].seconds)
            finally:
                if (status := cover.status("tilt")).moving and not status.by_hand:
                    cover.stop("tilt")
            _check_arrival(cover, value, before.hand_moves)
        return cover.values()["tilt"]


def _check_arrival(cover: Cover, value: float, hand_moves: int) -> None:
    status, scale, at = cover.status("tilt"), cover.scales["tilt"], cover.values()["tilt"]
    if status.trouble:
        raise InputError(f"--jog: {printable(status.trouble)}")
    if (
        at is None
        or status.hand_moves > hand_moves
        or abs(at - value) > max(scale.slack, cover.device.tilt_slack)
    ):
        raise InputError(f"--jog: {cover.device.name} has not got to {value:g}; has something else moved it?")
    if status.unconfirmed:
        print("It has not confirmed the move: see for yourself that the slats have turned, and are at rest.")
