"""A unit's [meter] table, and the input that says whether it is sunny."""

from typing import Literal, Self, get_args

from pydantic import model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.geometry import GeometryTable
from sunslat.tracking.sensing.sky_input import SkyInput, SkyKind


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

    sunny: SunnyTable | None = None

    def inputs_used(self) -> dict[str, tuple[str, str]]:
        used = super().inputs_used()
        if self.sunny:
            source = self.sunny.build()
            used = used | {f"sunny.{source.kind}": (source.name, source.kind)}
        return used
