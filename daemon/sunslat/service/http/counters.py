"""Where each unit's Prometheus counters start.

Prometheus takes any fall of a counter for a reset to zero. The lifetime totals fall whenever they are
restored from an earlier save, so the counters leave out what was restored, and really do start at zero.
"""

from typing import Self

from sunslat.control.snapshot import Totals
from sunslat.control.station import Station
from sunslat.service.gateway import Gateway


class CounterStarts:
    """Follows reloads while it is entered. A unit that a reload builds anew counts from zero again."""

    def __init__(self, gateway: Gateway) -> None:
        self.totals: dict[str, Totals] = {}
        """Replaced and never changed in place, because a scrape reads it on another thread."""
        self._gateway = gateway
        self._stations: dict[str, Station] = {}

    def __enter__(self) -> Self:
        self._follow_config()
        self._gateway.on_config.append(self._follow_config)
        return self

    def __exit__(self, *_: object) -> None:
        self._gateway.on_config.remove(self._follow_config)

    def _follow_config(self) -> None:
        before, self._stations = self._stations, dict(self._gateway.stations)
        self.totals = {
            name: self.totals[name] if self._stations[name] is before.get(name) else snapshot.totals
            for name, snapshot in self._gateway.snapshots().items()
        }
