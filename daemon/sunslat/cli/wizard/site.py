"""The [site] table of a new config."""

from pathlib import Path

from sunslat.cli.wizard.answers import Answers, Misfit, check_keys, number
from sunslat.config.site import SiteTable, check_time_zone

OPTIONS = ("latitude", "longitude", "timezone")


def ask_site(answers: Answers) -> SiteTable:
    """The three are checked together at once, since later questions take their defaults from them."""
    keys = {
        "latitude": answers.ask("latitude", "Latitude (north is positive)", None, number(-90, 90)),
        "longitude": answers.ask("longitude", "Longitude (east is positive)", None, number(-180, 180)),
        "timezone": answers.ask("timezone", "Time zone", _local_zone(), _zone),
    }
    try:
        check_keys(SiteTable, **keys)
    except ValueError as error:
        raise Misfit(f"The longitude {error}", "longitude", "timezone") from None
    site = SiteTable.model_validate(keys)
    for warning in site.warnings():
        answers.confirm(warning, *OPTIONS)
    return site


def _zone(text: str) -> str:
    try:
        return check_time_zone(text)
    except ValueError as error:
        raise ValueError(str(error).removeprefix(f"{text!r} ")) from None


def _local_zone() -> str:
    return str(Path("/etc/localtime").resolve()).partition("zoneinfo/")[2] or "UTC"
