"""The [site] table."""

import difflib
import re
import zoneinfo
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.config.zones import city_of, degrees_apart, meridian_of, zone_warnings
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
        city = city_of(self.timezone)
        expected = city[1] if city else meridian_of(self.timezone)
        as_written, mirrored = (degrees_apart(sign * self.longitude, expected) for sign in (1, -1))
        if as_written > 18 and mirrored < min(as_written / 2, 45):
            mend = (
                f"{self.longitude} is far from the time zone {self.timezone}, so its sign is probably wrong: "
                f"east is positive and west negative. Write {-self.longitude}, or mend the timezone"
            )
            if self.timezone.startswith("Etc/GMT") and expected:
                mend += f", whose sign is the reverse of the usual one: it is UTC{expected / 15:+g}"
            raise Mistakes({"longitude": mend})
        return self

    def warnings(self) -> list[str]:
        """What is possible, but probably a slip."""
        found = zone_warnings(self.latitude, self.longitude, self.timezone)
        if "timezone" not in self.model_fields_set and (hours := round(abs(self.longitude) / 15)) > 1:
            found.append(f"without a timezone, times are UTC, {hours} hours from the sun here; add one")
        return [f"site: {text}" for text in found]

    def build(self) -> Site:
        return Site(self.latitude, self.longitude, self.timezone, self.elevation, self.sun_model)


def check_time_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        nearest = difflib.get_close_matches(name, zoneinfo.available_timezones(), n=1, cutoff=0.5)
        mend = 'write a name such as "Europe/Copenhagen"'
        if nearest and not re.search(r"[-+]\s*\d", name):  # The nearest to an offset is another offset.
            mend = f'did you mean "{nearest[0]}"?'
        raise ValueError(f"{name!r} is not a time zone; {mend}") from None
    return name
