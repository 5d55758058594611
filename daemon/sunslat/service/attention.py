"""The order in which the page and `sunslat status` list units: trouble first."""

from collections.abc import Container


def rank(mode: object, stowed: object, alerts: Container[str]) -> int:
    """The lower, the sooner a unit needs someone's attention."""
    signs = (
        "stow_failed" in alerts,
        mode == "fault",
        bool(alerts),
        stowed is False,
        mode == "lock",
        mode == "protect",
        mode == "override",
        True,
    )
    return signs.index(True)
