"""A unit's [meter] table, and the input that says whether it is sunny."""

from typing import Literal, Self, get_args

from pydantic import model_validator

from sunslat.config.devices.meter import MeterTable
from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.geometry import GeometryTable
from sunslat.tracking.sensing.sky_input import SkyInput, SkyKind
from sunslat_hardware.network.links import Links
from sunslat_hardware.protocols import MeterReading, Sensor

FULL_SUN = 1400.0
"""W/m². A meter that shows more power than this light brings to the cells is wrong."""


class SunnyTable(Table):
    """Names one input, by what it measures: W/m², lux, or percent of the sky."""

    irradiance: str | None = None
    lux: str | None = None
    cloud_cover: str | None = None
    plane: Literal["horizontal", "window"] = "horizontal"

    @model_validator(mode="after")
    def _names_one_input(self) -> Self:
        if len(self._kinds()) != 1:
            raise ValueError('name one input, as `irradiance`, `lux` or `cloud_cover`: { lux = "outdoors" }')
        if self.cloud_cover and self.plane != "horizontal":
            raise Mistakes({"plane": "cloud cover has no plane; remove this key"})
        return self

    def _kinds(self) -> list[SkyKind]:
        return [kind for kind in get_args(SkyKind) if getattr(self, kind)]

    def build(self) -> SkyInput:
        (kind,) = self._kinds()
        return SkyInput(getattr(self, kind), kind, in_plane=self.plane == "window")


class MeteredTable(GeometryTable):
    """The keys for what others measure."""

    meter: MeterTable | None = None
    sunny: SunnyTable | None = None

    @model_validator(mode="after")
    def _has_one_pv_sensor(self) -> Self:
        if self.meter and (hardware := getattr(self, "hardware", None)) and hardware.pv:
            raise Mistakes({"meter": "the unit also has `hardware.pv`; remove one of them"})
        return self

    def build_meter(self, name: str, links: Links) -> Sensor[MeterReading]:
        """The meter of the unit `name`. It listens from now on."""
        assert self.meter is not None, f"{name} has no meter"
        return self.meter.build(links, most_watts=FULL_SUN * self.build_unit().pv_area)

    def inputs_used(self) -> dict[str, tuple[str, str]]:
        used = super().inputs_used()
        if self.sunny:
            source = self.sunny.build()
            used = used | {f"sunny.{source.kind}": (source.name, source.kind)}
        return used
