"""The irradiance and weather that a unit is exposed to."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

CELL_TEMP_RANGE = (-90, 150)
"""The least and the most °C that are accepted as a cell's temperature."""


@dataclass(frozen=True)
class Light:
    """Irradiance and weather, at one instant or at many. All fields broadcast against each other.

    They may be numbers or arrays, so a type checker wants `np.asarray` around one that is read.

    Parameters
    ----------
    dni : array_like
        Direct normal irradiance, in W/m². `predict` takes a negative value or NaN as 0.
    dhi : array_like
        Diffuse horizontal irradiance, in W/m², with the same rule.
    ghi : array_like or None
        Global horizontal irradiance, in W/m². It is used only for the light that the ground reflects. None
        means dni · sin(elevation) + dhi.
    temp_air : array_like
        The outdoor air's temperature, in °C.
    wind_speed : array_like
        In m/s. It cools only cells that are not behind glass.
    albedo : array_like
        The share of `ghi` that the ground reflects, 0 to 1.
    cell_temp : array_like or None
        The cells' temperature in °C, if it is known. With None, a unit with "physical" optics computes it
        from the light, the air and the wind, and other units take 25 °C.
    """

    dni: ArrayLike
    dhi: ArrayLike
    ghi: ArrayLike | None = None
    temp_air: ArrayLike = 20.0
    wind_speed: ArrayLike = 1.0
    albedo: ArrayLike = 0.2
    cell_temp: ArrayLike | None = None
