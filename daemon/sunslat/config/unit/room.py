"""A unit's [room] table."""

from datetime import time
from typing import Annotated, Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes
from sunslat.config.unit.room_model import RoomModelTable


class RoomTable(RoomModelTable):
    occupancy: str | None = None
    temperature: str | None = None
    heat_below: float | None = None
    quiet_hours: list[Annotated[time, Field(strict=False)]] | None = Field(
        default=None, min_length=2, max_length=2
    )
    night: dict[str, float] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        wrong = {}
        if self.heat_below is not None and not self.temperature:
            wrong["temperature"] = "missing; `heat_below` needs the input that gives the room's temperature"
        if self.quiet_hours and (
            len(set(self.quiet_hours)) < 2 or any(each.tzinfo for each in self.quiet_hours)
        ):
            wrong["quiet_hours"] = 'give two different local times, such as ["22:00", "07:00"]'
        if wrong:
            raise Mistakes(wrong)
        return self
