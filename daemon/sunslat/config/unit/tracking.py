"""The keys that say how a unit finds the sun, and what its virtual rig hides."""

from typing import Literal, Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes, Table


class SimulatedTable(Table):
    """Errors are degrees, true minus configured or reported. The controller is not told them."""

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


class TrackingTable(Table):
    tracking: Literal["indirect", "direct", "hybrid"] | None = None
    simulated: SimulatedTable | None = None

    @model_validator(mode="after")
    def _suits_the_sensors(self) -> Self:
        rig, real = self.simulated, getattr(self, "hardware", None)
        # A unit with neither table can only be replayed, and then gets the rig's usual sensors.
        senses = (
            (rig.sun_sensor != "none" or rig.pv_sensor)
            if rig
            else bool(real.sun or real.pv)
            if real
            else True
        )
        if self.tracking == "direct" and not senses:
            raise Mistakes(
                {"tracking": 'direct tracking needs a sun sensor or a PV sensor; add one, or use "indirect"'}
            )
        if self.tracking is None and (rig or real):
            object.__setattr__(self, "tracking", "hybrid" if senses else "indirect")
        return self
