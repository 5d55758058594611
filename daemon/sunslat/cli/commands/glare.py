"""`sunslat glare`: render the view from a seat behind a unit, and rate its glare."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from sunslat.cli.options import (
    DEFAULT_CONFIG,
    ConfigOption,
    JsonOption,
    UnitOption,
    chosen_units,
    print_json,
    split_names,
)
from sunslat.cli.options.instant import (
    DhiOption,
    DniOption,
    SunOption,
    TimeOption,
    complete_pose,
    parse_pose,
    scene_of,
)
from sunslat.cli.options.output import check_output, write_output
from sunslat.cli.text.terminal import print_table, progress_bar
from sunslat.config.load import load_config
from sunslat.errors import InputError
from sunslat.physics.unit import floats
from sunslat.study.cores import part_of
from sunslat.study.glare import DRAFT, FULL, glare, to_png
from sunslat.study.room import GlareRoom, Seat, check_room, room_for
from sunslat.study.scene import radiance
from sunslat.tracking.strategies.aiming import aim


def command(
    config: ConfigOption = DEFAULT_CONFIG,
    time: TimeOption = None,
    sun: SunOption = None,
    dni: DniOption = None,
    dhi: DhiOption = None,
    strategy: Annotated[
        list[str] | None, typer.Option(metavar="NAME,...", help="Rate these in place of the config's.")
    ] = None,
    pose: Annotated[
        str | None, typer.Option(metavar="tilt=40", help="Rate this pose in place of a strategy's.")
    ] = None,
    unit: UnitOption = None,
    room: Annotated[
        tuple[float, float, float] | None,
        typer.Option(
            metavar="WIDTH DEPTH HEIGHT", help="Metres. Default: 3.6 4.5 2.8, or what the window needs."
        ),
    ] = None,
    sill: Annotated[float, typer.Option(help="Metres from the floor to the window.")] = GlareRoom.sill,
    seat: Annotated[
        tuple[float, float],
        typer.Option(metavar="DISTANCE RIGHT", help="Metres from the window and its middle."),
    ] = (Seat.distance, Seat.right),
    eye: Annotated[float, typer.Option(help="Metres above the floor.")] = Seat.eye,
    facing: Annotated[
        float, typer.Option(help="Degrees to the right of straight at the window.")
    ] = Seat.facing,
    image: Annotated[
        Path, typer.Option("--image", "-o", metavar="FILE", help="The view, as .png or Radiance's .hdr.")
    ] = Path("sunslat-view.png"),
    draft: Annotated[bool, typer.Option("--draft", help="A quick look, with a coarser picture.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Daylight glare (DGP and UGR) for a seat in a simple room, by Radiance, with the rendered view."""
    loaded = load_config(config)
    tables = chosen_units(loaded, config, unit)
    built = {name: table.build_unit() for name, table in tables.items()}
    units = {name: each for name, each in built.items() if each.has_wall} or built
    if not all(map(math.isfinite, [*(room or ()), sill, *seat, eye, facing])):
        raise InputError("--room, --sill, --seat, --eye and --facing take finite numbers")
    sitting = Seat(*seat, eye, facing)
    rooms = {name: GlareRoom(*room, sill) if room else room_for(each, sill) for name, each in units.items()}
    for name, each in units.items():
        try:
            check_room(each, rooms[name], sitting)
        except InputError as error:
            raise InputError(f"{config}: units.{name}: {error}") from None
    if image.suffix.lower() not in (".png", ".hdr"):
        raise InputError(f"--image: {image} must end in .png or .hdr")
    check_output("--image", image)
    if pose and strategy:
        raise InputError("--pose and --strategy both place the elements; give only one")

    scene = scene_of(loaded.site.build(), time, sun, dni, dhi, cell_temp=None)
    elevation, beam, diffuse = (
        float(floats(v)) for v in (scene.sun.elevation, scene.light.dni, scene.light.dhi)
    )
    if elevation <= 0:
        raise InputError(f"the sun is {-elevation:.0f}° below the horizon; give --time or --sun by day")
    if diffuse < 1:
        raise InputError("--dhi: the sky model needs at least 1 W/m² of diffuse light")
    # Each view to render: the unit's name, the strategy's name and the pose.
    cases: list[tuple[str, str, dict[str, float]]] = []
    for name, each in units.items():
        if pose:
            cases.append((name, "given", complete_pose(each, parse_pose(pose, units, config))))
            continue
        for policy in map(tables[name].build_policy, split_names(strategy) or [tables[name].strategy]):
            cases.append((name, policy.strategy, complete_pose(each, aim(each, policy, scene).pose)))
    radiance()  # Fails here, before the progress bar starts, if Radiance is not installed.

    views: dict[str, list[dict[str, Any]]] = {name: [] for name in units}
    quality = DRAFT if draft else FULL
    with progress_bar("rendering") as progress:
        for number, (name, chosen, angles) in enumerate(cases):
            part = part_of(progress, number / len(cases), (number + 1) / len(cases))
            found = glare(units[name], angles, scene.sun, beam, diffuse, rooms[name], sitting, quality, part)
            path = image.with_stem(f"{image.stem}-{number + 1}") if len(cases) > 1 else image
            write_output(path, found.picture if image.suffix.lower() == ".hdr" else to_png(found.picture))
            rated = {key: getattr(found, key) for key in ("dgp", "rating", "ugr", "eye_lux", "sun_in_view")}
            views[name].append({"strategy": chosen, "pose": angles, **rated, "image": str(path)})
    for rough in (view["image"] for each in views.values() for view in each if draft and view["sun_in_view"]):
        print(f"warning: {rough}: the sun is in view, which a draft rates only roughly", file=sys.stderr)
    if as_json:
        print_json(
            {
                "sun": vars(scene.sun),
                "units": {name: each[0] | {"views": each} for name, each in views.items()},
            }
        )
        return
    for name, rated_views in views.items():
        title = f"{name}: the sun at elevation {elevation:.0f}°, azimuth {floats(scene.sun.azimuth):.0f}°"
        print_table(
            title,
            ["strategy", "pose", "view", "glare", "DGP", "UGR", "eye lux"],
            map(_row, rated_views),
            labels=4,
        )


def _row(view: dict[str, Any]) -> list[str]:
    pose = " ".join(f"{name} {angle:.0f}" for name, angle in view["pose"].items())
    rating = view["rating"] + (", sun in view" if view["sun_in_view"] else "")
    numbers = [f"{view['dgp']:.2f}", f"{view['ugr']:.0f}", f"{view['eye_lux']:,.0f}"]
    return [view["strategy"], pose, view["image"], rating, *numbers]
