"""The [homeassistant] table, and a unit's key for its cover."""

import re

from pydantic import Field, ValidationInfo, field_validator

from sunslat.config.table import Table
from sunslat.config.unit.geometry import GeometryTable
from sunslat.control.commands import main_axis


class HomeAssistantTable(Table):
    discovery: bool = True
    prefix: str = "homeassistant"
    node_id: str | None = None

    @field_validator("prefix")
    @classmethod
    def _is_a_topic(cls, prefix: str) -> str:
        if not (re.fullmatch(r"[^+#$/]{1,64}(/[^+#/]{1,64}){0,7}", prefix) and prefix.isprintable()):
            raise ValueError('write a topic such as "homeassistant", with no + or # and no / at either end')
        return prefix

    @field_validator("node_id")
    @classmethod
    def _is_an_id(cls, node_id: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", node_id):
            raise ValueError("Home Assistant allows only a to z, A to Z, digits, _ and - here")
        return node_id


class CoverTable(GeometryTable):
    cover_range: list[float] | None = Field(None, min_length=2, max_length=2)
    """The angles at 0 % and at 100 % of the cover's tilt, in either order."""

    @field_validator("cover_range")
    @classmethod
    def _cover_range_is_reachable(cls, ends: list[float], info: ValidationInfo) -> list[float]:
        if "axes" not in info.data:
            return ends
        axes = info.data["axes"].build()
        name = main_axis(axes)
        if name in (None, "lift"):
            raise ValueError("the unit has no axis that turns; remove this key")
        axis = axes[name]
        if ends[0] == ends[1] or not all(axis.min <= end <= axis.max for end in ends):
            raise ValueError(f"give two different {name} angles, from {axis.min:g} to {axis.max:g}")
        return ends
