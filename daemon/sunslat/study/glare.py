"""Render a seated person's view with Radiance, and rate its glare with evalglare."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sunslat.physics.sun import Sun
from sunslat.physics.unit import Pose, Unit
from sunslat.study import scene
from sunslat.study.cores import Progress, core_count, no_progress, part_of
from sunslat.study.room import GlareRoom, Seat, view

_SHARP_SUN = ["-dj", "0", "-dt", "0", "-dc", "1", "-u-", "-w"]
"""rtrace's options for exact, repeatable shadows from the sun, and no warnings."""
_CLASSES = ((0.35, "imperceptible"), (0.40, "perceptible"), (0.45, "disturbing"), (np.inf, "intolerable"))
"""The DGP below which each rating holds."""


@dataclass(frozen=True)
class Quality:
    """Radiance's settings, which trade accuracy for time."""

    pixels: int
    """The picture's width and height."""
    picture: str
    """rtrace's options for indirect light in the picture."""
    eye: str
    """rtrace's options for indirect light in the illuminance at the eye."""
    batches: int = 4
    """In how many calls the indirect light is traced, so that progress shows. At least 2."""


# The sun's disc is 0.53° wide, so a picture of 180° needs 700 pixels to give it two.
FULL = Quality(
    800,
    "-ab 2 -ad 2048 -as 256 -aa 0.3 -ar 16 -lw 4e-4",
    "-ab 5 -ad 65536 -aa 0 -lw 1e-5 -lr -10",
    batches=40,
)
# A draft takes few samples of indirect light, but good ones: many poor ones blotch the walls.
# With fewer pixels, the slats of a usual blind show as rings.
DRAFT = Quality(640, "-ab 2 -ad 4096 -as 0 -aa 0.6 -ar 2 -lw 2e-4", "-ab 4 -ad 8192 -aa 0 -lw 1e-4 -lr -10")


@dataclass(frozen=True)
class Glare:
    dgp: float
    """Daylight glare probability, Gao's Eq. 26."""
    ugr: float
    """Unified glare rating, Gao's Eq. 25."""
    eye_lux: float
    """The vertical illuminance at the eye."""
    sun_in_view: bool
    picture: bytes
    """A 180° fisheye in Radiance's HDR format."""

    @property
    def rating(self) -> str:
        return next(name for limit, name in _CLASSES if self.dgp < limit)


def glare(
    unit: Unit,
    pose: Pose,
    sun: Sun,
    dni: float,
    dhi: float,
    room: GlareRoom,
    seat: Seat,
    quality: Quality = FULL,
    progress: Progress = no_progress,
) -> Glare:
    """Render and rate the view from the seat, with the unit in `pose`. `dni` and `dhi` are in W/m²."""
    radiance = scene.radiance()
    eye, ahead = view(unit, room, seat)
    view_options = [
        "-vta",
        "-vp",
        *map(str, eye),
        "-vd",
        *map(str, ahead),
        "-vu",
        "0",
        "0",
        "1",
        "-vh",
        "180",
        "-vv",
        "180",
    ]
    parts = (
        scene.materials(backs=unit.elements.reflectance),
        scene.perez_sky(unit, sun, dni, dhi),
        scene.enclosure(unit, room),
    )
    with scene.octree(*parts, scene.elements(unit, pose)) as octree:

        def lux(options: str) -> float:
            ray = " ".join(map(str, [*eye, *ahead])).encode()
            found = radiance.rtrace(
                ray, octree, header=False, irradiance=True, params=options.split() + _SHARP_SUN
            )
            # Radiance's luminous efficacy in lm/W, and its weights for red, green and blue.
            return float(179 * np.array(found.split(), float) @ [0.265, 0.670, 0.065])

        # Pixels sample the sun's disc too coarsely to sum, so the light at the eye is traced by itself.
        eye_lux, sun_lux = lux(quality.eye), lux("-ab 0")
        progress(0.05)
        picture = _render(octree, view_options, quality, part_of(progress, 0.05, 0.95))
    names, _, values = (
        radiance.evalglare(picture, ev=eye_lux).decode().strip().splitlines()[-1].partition(":")
    )
    found = dict(zip(names.split(","), map(float, values.split()), strict=False))
    return Glare(found["dgp"], found["ugr"], eye_lux, sun_lux > 0, picture)


def _render(octree: Path, view_options: list[str], quality: Quality, progress: Progress) -> bytes:
    radiance, pixels = scene.radiance(), quality.pixels
    rays = np.frombuffer(
        radiance.vwrays(view=view_options, xres=pixels, yres=pixels, outform="f"), np.float32
    )
    rays = rays.reshape(-1, 6).copy()
    middles = np.arange(pixels) + 0.5 - pixels / 2
    rays[np.hypot(middles, middles[:, None]).ravel() > pixels / 2] = 0  # The corners lie behind the eye.
    options = [*quality.picture.split(), *_SHARP_SUN, "-af", str(octree.with_suffix(".amb"))]
    common = {"inform": "f", "nproc": core_count(), "params": options}
    # Radiance caches indirect light as it goes. Unless random rays fill that cache first, streaks show.
    # The fuller it is, the less a ray costs, so batches that grow take about equally long.
    scattered, count = np.random.default_rng(1).permutation(rays)[::8], quality.batches
    ends = (len(scattered) * np.linspace(0, 1, count + 1)[1:-1] ** 3).astype(int) + 1
    for done, batch in enumerate(np.split(scattered, ends), 1):
        radiance.rtrace(batch.tobytes(), octree, outform="f", **common)
        progress(0.7 * done / count)
    strips = []
    for done, strip in enumerate(np.array_split(rays.reshape(pixels, -1), count // 2), 1):
        traced = radiance.rtrace(strip.tobytes(), octree, outform="c", xres=pixels, yres=len(strip), **common)
        header, _, rest = traced.partition(b"\n\n")
        strips.append(rest.partition(b"\n")[2])  # Without its own line of width and height.
        progress(0.7 + 0.3 * done / (count // 2))
    size = f"\nVIEW= {' '.join(view_options)}\n\n-Y {pixels} +X {pixels}\n"
    return b"".join([header, size.encode(), *strips])


def to_png(picture: bytes) -> bytes:
    """Tone-map an HDR picture to a screen's contrast, as the eye would adapt to it, and encode it as PNG."""
    from PIL import Image

    radiance = scene.radiance()
    with scene.scratch() as folder:
        (folder / "view.hdr").write_bytes(picture)
        image = Image.open(io.BytesIO(radiance.ra_ppm(radiance.pcond(folder / "view.hdr", sense=True))))
    image.save(png := io.BytesIO(), "PNG")
    return png.getvalue()
