"""What passes a window and its blind, against pywincalc's ISO 15099."""

from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from sunslat.physics.light import Light
from sunslat.physics.room.glazing import solar_transmittance
from sunslat.physics.room.model import Glazing, RoomModel
from sunslat.physics.room.slats import Slats
from sunslat.physics.room.window import window_gains
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Array, Cells, Elements, Frame, Glass, Unit, floats
from sunslat.study.cores import on_all_cores
from validation.tables import NoData, markdown


class Pane(NamedTuple):
    """Each field is (outer face, inner face), after the transmittance where there is one."""

    solar: tuple[float, float, float]
    visible: tuple[float, float, float]
    emissivity: tuple[float, float] = (0.84, 0.84)


_CLEAR = Pane((0.82, 0.075, 0.075), (0.89, 0.08, 0.08))
GLAZINGS = {
    "low-e double": (_CLEAR, Pane((0.6, 0.26, 0.22), (0.87, 0.06, 0.07), (0.04, 0.84))),
    "clear single": (_CLEAR,),
    "solar-control double": (Pane((0.33, 0.35, 0.45), (0.7, 0.08, 0.06), (0.84, 0.03)), _CLEAR),
}
"""The panes, from the outside in."""

_PV = Unit(frame=Frame(1, 1, 0.0), elements=Elements(20, 1, 1, 0.05, reflectance=0.6))
_PLAIN = replace(_PV, cells=Cells(count=0))
BLINDS = {
    "PV": _PV,
    "white, overlapping": replace(_PLAIN, elements=Elements(24, 1, 1, 0.05, reflectance=0.8)),
    "grey, far apart": replace(_PLAIN, elements=Elements(14, 1, 1, 0.05, reflectance=0.4)),
}
TILTS = (0, 30, 60, 90, 120, 150)

# pywincalc's "quarter" basis: rings of patches round the normal, with the rings' limits in degrees.
_RINGS, _COUNTS, _LIMITS = (0, 18, 36, 54, 76.5), (1, 8, 12, 12, 8), (0, 9, 27, 45, 63, 90)
_THETA = np.repeat(_RINGS, _COUNTS)
_PHI = np.concatenate([np.arange(count) * 360 / count for count in _COUNTS])
_WEIGHTS = np.repeat(np.pi * np.diff(np.sin(np.radians(_LIMITS)) ** 2) / _COUNTS, _COUNTS)
_FROM_ABOVE = (_PHI == 0) | (_PHI >= 180)
_IN_PROFILE = ((_THETA == 0) | (_PHI == 270))[_FROM_ABOVE]


class Figures(NamedTuple):
    """A transmittance is for the sun in each patch of `_FROM_ABOVE`, and then for diffuse light."""

    solar: Array
    visible: Array
    g: Array
    """For the sun in the patches `_IN_PROFILE`."""
    u_value: float


def _system(glazing: str, band: str, slats: Slats | None = None, tilt: float = 0, inside: bool = True) -> Any:
    """The layers are grey, with the properties that they have in this band."""
    try:
        import pywincalc as peer
    except ImportError:
        raise NoData("pywincalc is not installed") from None

    def sheet(optics: tuple[float, ...], emissivity: tuple[float, float], thickness: float) -> Any:
        spectrum = [peer.WavelengthData(microns, *optics) for microns in (0.3, 0.38, 0.78, 2.5)]
        kind = peer.MaterialType.COATED if min(emissivity) < 0.5 else peer.MaterialType.MONOLITHIC
        return peer.ProductDataOpticalNBand(
            kind, thickness, spectrum, peer.CoatedSide.NEITHER, 0, 0, *emissivity
        )

    layers = [
        peer.ProductDataOpticalAndThermal(
            sheet(getattr(pane, band), pane.emissivity, 0.004), peer.ProductDataThermal(1, 0.004)
        )
        for pane in GLAZINGS[glazing]
    ]
    gaps = [peer.Layers.gap(0.016, peer.create_gas([[1, peer.PredefinedGasType.ARGON]])) for _ in layers[1:]]
    if slats:
        blind = peer.create_venetian_blind(
            peer.VenetianGeometry(90 - tilt, 0.05, 0.05 / slats.width, 0),
            sheet((0, slats.front, slats.back), (0.84, 0.84), 0.001),
            peer.ProductDataThermal(100, 0.001),
        )
        layers.insert(len(layers) * inside, blind)
        gaps.insert(len(gaps) * inside, peer.Layers.gap(0.05))
    return peer.GlazingSystem(
        layers,
        gaps,
        environment=peer.nfrc_shgc_environments(),
        bsdf_hemisphere=peer.BSDFHemisphere.create(peer.BSDFBasisType.QUARTER),
        spectral_data_wavelength_range_method=peer.SpectalDataWavelengthRangeMethodType.CONDENSED,
        number_visible_bands=1,
        number_solar_bands=1,
    )


def _transmittances(system: Any) -> Array:
    found = system.optical_method_results("SOLAR").system_results.front.transmittance
    return np.r_[(_WEIGHTS @ floats(found.matrix))[_FROM_ABOVE], found.diffuse_diffuse]


@cache
def datasheet(glazing: str) -> Glazing:
    """The bare window's three figures, which are all that our model is told of it."""
    bare = _system(glazing, "solar")
    return Glazing(bare.shgc(), _transmittances(_system(glazing, "visible"))[0], bare.u())


def by_pywincalc(glazing: str, blind: str, inside: bool, tilt: float) -> Figures:
    solar, visible = (
        _system(glazing, band, Slats.of(BLINDS[blind]), tilt, inside) for band in Pane._fields[:2]
    )
    u_value = solar.u()
    g = [solar.shgc(theta, 270) for theta in _THETA[_FROM_ABOVE][_IN_PROFILE]]
    return Figures(_transmittances(solar), _transmittances(visible), floats(g), u_value)


def by_model(window: Glazing, blind: str, inside: bool, tilt: float) -> Figures:
    unit, room = replace(BLINDS[blind], glass=Glass(int(inside))), RoomModel(window=window)
    theta, phi = np.radians(_THETA[_FROM_ABOVE]), np.radians(_PHI[_FROM_ABOVE])
    elevation = np.maximum(np.degrees(np.arcsin(-np.sin(theta) * np.sin(phi))), 1e-6)
    sun = Sun(elevation, 180 + np.degrees(np.arctan(np.tan(theta) * np.cos(phi))))
    beam = window_gains(unit, room, sun, Light(1 / np.cos(theta), 0, albedo=0), {"tilt": tilt})
    # All that is below the skyline is as bright as the ground, so this light is the same from everywhere.
    walled_in = replace(unit, horizon=((0.0, 100.0),))
    even = window_gains(walled_in, room, Sun(45, 0), Light(0, 0, ghi=1, albedo=1), {"tilt": tilt})
    solar = np.r_[beam.transmitted_w, even.transmitted_w]
    # The model has one set of reflectances, so light and heat differ only by the glass' transmittance.
    visible = solar * window.light / solar_transmittance(window)
    return Figures(solar, visible, (beam.radiant_w + beam.convected_w)[_IN_PROFILE], float(even.conductance))


def errors(glazing: str, blind: str, inside: bool, tilt: float) -> list[Array]:
    """Ours less pywincalc's, for each field of `Figures`."""
    ours, theirs = (
        by_model(datasheet(glazing), blind, inside, tilt),
        by_pywincalc(glazing, blind, inside, tilt),
    )
    return [floats(one - other) for one, other in zip(ours, theirs, strict=True)]


def table() -> str:
    first, *others = GLAZINGS
    windows = [(first, blind) for blind in BLINDS] + list(product(others, list(BLINDS)[:2]))
    cases = [(*window, inside) for window in windows for inside in (True, False)]
    datasheet(first)  # Without pywincalc, this stops before the workers start.
    found = iter(on_all_cores(errors, [(*case, tilt) for case in cases for tilt in TILTS]))
    rows = []
    for glazing, blind, inside in cases:
        fields = (np.ravel(field) for field in zip(*(next(found) for _ in TILTS), strict=True))
        worst = [f"{field[np.abs(field).argmax()]:+z.3f}" for field in fields]
        rows.append([glazing, blind, "inside" if inside else "outside", *worst])
    return markdown(["glazing", "slats", "blind", "solar", "visible", "g", "U, W/(m² K)"], rows, labels=3)
