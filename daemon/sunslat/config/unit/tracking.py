"""A unit's tracking method, and the `simulated` table of its virtual rig."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.flaws import FLAWS, possible_flaws
from sunslat.physics.unit import Unit
from sunslat.tracking.policy import Method, default_method


class SimulatedTable(Table):
    """The virtual rig's sensors and flaws, which the controller is not told.

    Each `*_error` is in degrees: the true angle minus the configured or reported one.
    """

    azimuth_error: float = Field(default=0.0, ge=-180, le=180)
    slope_error: float = Field(default=0.0, ge=-90, le=90)
    twist_error: float = Field(default=0.0, ge=-180, le=180)
    tilt_error: float = Field(default=0.0, ge=-90, le=90)
    yaw_error: float = Field(default=0.0, ge=-90, le=90)
    roll_error: float = Field(default=0.0, ge=-90, le=90)
    backlash: float = Field(default=0.2, ge=0, le=20)
    noise: float = Field(default=0.01, ge=0, le=1)
    seed: int = Field(default=1, ge=0)
    sun_sensor: Literal["quadrant", "pair", "plate", "none"] = "quadrant"
    pv_sensor: bool = True
    flawed: bool | list[str] = False
    """Whether to draw a workshop's flaws from the seed: all that the unit can have, or those named."""

    @field_validator("flawed", mode="before")
    @classmethod
    def _names_flaws(cls, value: object) -> object:
        named = isinstance(value, list) and all(isinstance(each, str) and each in FLAWS for each in value)
        if not (named or isinstance(value, bool)):
            raise ValueError(f"give true, false, or a list of some of {', '.join(FLAWS)}")
        return value

    def flaw_names(self, unit: Unit) -> list[str]:
        return possible_flaws(unit) if self.flawed is True else self.flawed or []


class TrackingTable(Table):
    tracking: Method | None = None
    simulated: SimulatedTable | None = None

    @model_validator(mode="after")
    def _suits_the_sensors(self) -> Self:
        if not getattr(self, "has_cells", True):
            self._has_no_pv_sensor()
        has_sensor = self._has_sensor()
        if has_sensor is None:
            return self  # The method depends on the devices that the unit is later given.
        if self.tracking == "direct" and not has_sensor:
            raise Mistakes(
                {"tracking": 'direct tracking needs a sun sensor or a PV sensor; add one, or use "indirect"'}
            )
        if self.tracking is None:
            # Filled in here, although the table is frozen, so that `check` prints it.
            object.__setattr__(self, "tracking", default_method(has_sensor=has_sensor))
        return self

    def _has_no_pv_sensor(self) -> None:
        mend = "the unit has no cells to measure; remove this, or describe its cells"
        if (hardware := getattr(self, "hardware", None)) and (hardware.pv or hardware.cell_temperature):
            raise Mistakes({"hardware.pv" if hardware.pv else "hardware.cell_temperature": mend})
        if getattr(self, "meter", None):
            raise Mistakes({"meter": mend})
        if rig := self.simulated:
            if rig.pv_sensor and "pv_sensor" in rig.model_fields_set:
                raise Mistakes({"simulated.pv_sensor": mend})
            object.__setattr__(self, "simulated", rig.model_copy(update={"pv_sensor": False}))

    def _has_sensor(self) -> bool | None:
        """Whether the unit has a sun or PV sensor; None if it has neither `simulated` nor real devices."""
        if getattr(self, "meter", None):
            return True
        if rig := self.simulated:
            return rig.sun_sensor != "none" or rig.pv_sensor
        if hardware := getattr(self, "hardware", None):
            return bool(hardware.sun or hardware.pv)
        return False if getattr(self, "cover", None) else None
