"""The [site] table."""

import difflib
import re
import zoneinfo
from datetime import UTC, datetime, timedelta
from importlib import resources
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.physics.sun import Site


class SiteTable(Table):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)
    timezone: str = "UTC"
    elevation: float = Field(default=0.0, ge=-500, le=9000)
    sun_model: Literal["precise", "ashrae"] = "precise"

    @field_validator("timezone")
    @classmethod
    def _is_a_time_zone(cls, name: str) -> str:
        return check_time_zone(name)

    @model_validator(mode="after")
    def _longitude_fits_the_time_zone(self) -> Self:
        expected = _longitude_of(self.timezone)
        as_written, mirrored = (abs((sign * self.longitude - expected + 180) % 360 - 180) for sign in (1, -1))
        if as_written > 18 and mirrored < min(as_written / 2, 45):
            mend = (
                f"{self.longitude} is far from the time zone {self.timezone}, so its sign is probably wrong: "
                f"east is positive and west negative. Write {-self.longitude}, or mend the timezone"
            )
            raise Mistakes({"longitude": mend})
        return self

    def build(self) -> Site:
        return Site(self.latitude, self.longitude, self.timezone, self.elevation, self.sun_model)


def check_time_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        nearest = difflib.get_close_matches(name, zoneinfo.available_timezones(), n=1, cutoff=0.5)
        mend = f'did you mean "{nearest[0]}"?' if nearest else 'write a name such as "Europe/Copenhagen"'
        raise ValueError(f"{name!r} is not a time zone; {mend}") from None
    return name


def _longitude_of(zone: str) -> float:
    """The longitude of a time zone's city. Failing that, its meridian, which can be far from its places."""
    cities = resources.files("tzdata").joinpath("zoneinfo/zone.tab").read_text(encoding="utf-8")
    if city := re.search(rf"\t[+-]\d+([+-]\d{{3}})\d+\t{re.escape(zone)}\s", cities):
        return float(city[1])
    moment = datetime(2025, 1, 1, tzinfo=UTC).astimezone(zoneinfo.ZoneInfo(zone))
    return ((moment.utcoffset() or timedelta()) - (moment.dst() or timedelta())).total_seconds() / 240
