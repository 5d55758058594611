"""The [clock] and [simulation] tables: whether to trust the computer's time, or to simulate another."""

from datetime import datetime
from typing import TYPE_CHECKING, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from sunslat.config.table import Mistakes, RelativePath, Table
from sunslat.physics.sun import Site

if TYPE_CHECKING:
    from sunslat.weather.options import WeatherOptions


class ClockTable(Table):
    trusted: bool = False


class SimulationTable(Table):
    weather: RelativePath | None = None
    weather_columns: dict[str, str | int] | None = None
    weather_zone: str | None = None
    weather_stamps: Literal["instant", "start", "end"] | None = None
    weather_shift: float | None = None
    start: datetime | None = None
    speed: float = Field(default=1, gt=0, le=1_000_000)

    @field_validator("start", mode="before")
    @classmethod
    def _parse_quoted(cls, start: object) -> object:
        try:
            return datetime.fromisoformat(start) if isinstance(start, str) else start
        except ValueError:
            raise ValueError("write a date and time such as 2025-03-21T11:00:00+01:00") from None

    @field_validator("start")
    @classmethod
    def _within_the_ephemeris(cls, start: datetime) -> datetime:
        if not 1900 <= start.year <= 2200:
            raise ValueError("use a year from 1900 to 2200")
        return start

    @model_validator(mode="after")
    def _describes_a_file(self) -> Self:
        options = self.weather_options()
        if self.weather is None:
            given = [key for key, value in options.items() if value is not None]
            wrong = dict.fromkeys(given, "it describes the file in `weather`; name that file too")
        else:
            # Imported here, so that a daemon without a weather file does not load the readers.
            from sunslat.weather.options import mistakes_in

            wrong = mistakes_in(options)
        if wrong:
            raise Mistakes({f"weather_{key}": mend for key, mend in wrong.items()})
        return self

    def weather_options(self) -> "WeatherOptions":
        """How to read `weather`, as keyword arguments for `read_weather`."""
        return {
            "columns": self.weather_columns,
            "zone": self.weather_zone,
            "stamps": self.weather_stamps,
            "shift": self.weather_shift,
        }

    def build_start(self, site: Site) -> float | None:
        """The start in Unix seconds, if one is given. A time without an offset is the site's local time."""
        if self.start is None:
            return None
        return self.start.replace(tzinfo=self.start.tzinfo or ZoneInfo(site.timezone)).timestamp()
