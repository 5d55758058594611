"""A unit's [room] table."""

import re
from datetime import time, timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes
from sunslat.config.unit.room_model import RoomModelTable

_OFFSET = re.compile(r"(?:([+-])(?:(\d\d?):([0-5]\d)|(\d{1,3}(?:\.\d+)?)(h|min|m)))?")
_LONGEST_OFFSET = timedelta(hours=6)


def _read_moment(given: str | time, event: str) -> time | timedelta:
    """A local time, or the offset in a text such as "sunset+30min", whose first word is `event`."""
    text = str(given).replace(" ", "").lower()
    if text.startswith(event) and (found := _OFFSET.fullmatch(text.removeprefix(event))):
        sign, hours, minutes, count, unit = found.groups("0")
        offset = timedelta(hours=int(hours), minutes=int(minutes) + float(count) * (60 if unit == "h" else 1))
        if offset > _LONGEST_OFFSET:
            raise ValueError(f"{given!r} is more than 6 h from {event}; give a time of day")
        return -offset if sign == "-" else offset
    if re.fullmatch(r"([01]\d|2[0-3]):[0-5]\d(:[0-5]\d)?", text):
        return time.fromisoformat(text)
    forms = f'"{event}", "{event}+30min" or "{event}-1h"'
    raise ValueError(f'{str(given)!r} is neither a local time such as "06:30", nor {forms}')


class RoomTable(RoomModelTable):
    occupancy: str | None = None
    temperature: str | None = None
    heat_below: float | None = None
    quiet_hours: list[Annotated[time, Field(strict=False)]] | None = Field(
        default=None, min_length=2, max_length=2
    )
    night: dict[str, float] | None = None
    night_hours: list[str | time] | None = Field(default=None, min_length=2, max_length=2)
    door: str | None = None

    def night_bounds(self) -> tuple[time | timedelta, time | timedelta]:
        begin, end = self.night_hours or ("sunset", "sunrise")
        return _read_moment(begin, "sunset"), _read_moment(end, "sunrise")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        wrong = {}
        if self.heat_below is not None and not self.temperature:
            wrong["temperature"] = "missing; `heat_below` needs the input that gives the room's temperature"
        if self.quiet_hours and (
            len(set(self.quiet_hours)) < 2 or any(each.tzinfo for each in self.quiet_hours)
        ):
            wrong["quiet_hours"] = 'give two different local times, such as ["22:00", "07:00"]'
        try:
            begin, end = self.night_bounds()
            if isinstance(begin, time) and begin == end:
                wrong["night_hours"] = "give two different times"
        except ValueError as error:
            wrong["night_hours"] = str(error)
        if wrong:
            raise Mistakes(wrong)
        return self
