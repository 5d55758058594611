"""How long inputs and anemometers have been silent, kept so that no restart ends an alarm or puts it off.

Time spent down does not count, since nothing was listening.
"""

import logging
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

from pydantic import TypeAdapter, ValidationError

from sunslat.config.root import Config
from sunslat.service.store import Store
from sunslat_hardware.protocols import Sensor
from sunslat_hardware.sensors.anemometer import Anemometer

log = logging.getLogger(__name__)

EARLY_SAVES = (5, 10, 20, 40, 80, 160)
"""Seconds after a start. A daemon that keeps dying before its first regular save still counts half its time.
"""
RECOVERY_EVERY = 240.0
"""The end of an alarm is saved at once only this often, so that an input that flaps does not wear the card.
"""


@dataclass(frozen=True)
class Wait:
    """An input that has no value."""

    source: str
    seconds: float | None
    """How long its first value has been awaited; None if it is silent."""
    raw: float | None = None
    """The last number that it gave."""


@dataclass(frozen=True)
class _Kept:
    inputs: dict[str, Wait] = field(default_factory=dict)
    anemometers: dict[int, float] = field(default_factory=dict)
    """Seconds since the last pulse, by pin."""


_KEPT = TypeAdapter(_Kept)


class Silences:
    def __init__(
        self, store: Store, config: Config, sensors: Mapping[str, Sensor[float]], now: float
    ) -> None:
        self._store = store
        self._simulated = not (config.has_hardware or config.wiring.inputs)
        self._anemometers = [
            (table, sensor)
            for name, sensor in sensors.items()
            if isinstance(sensor, Anemometer) and (table := config.wiring.inputs[name].anemometer)
        ]
        self._early_saves = [now + seconds for seconds in EARLY_SAVES]
        self._saved_alarms: set[str | int] = set()
        self._recovered_at = -math.inf

    def resume(self) -> dict[str, Wait]:
        """Hand each anemometer its silence, and return the inputs that had no value."""
        try:
            kept = _KEPT.validate_python(self._store.silences(self._simulated) or {})
        except ValidationError:
            log.error("%s: the record of silent inputs is damaged", self._store.database.path)
            return {}
        for table, anemometer in self._anemometers:
            if table.pin in kept.anemometers:
                anemometer.resume(kept.anemometers[table.pin])
        self._saved_alarms = self._alarms(kept)
        return kept.inputs

    def save_if_due(self, waits: dict[str, Wait], now: float) -> None:
        alarms = self._alarms(self._now(waits))
        if self._early_saves and now >= self._early_saves[0]:
            del self._early_saves[0]
            self.save(waits)
        elif alarms - self._saved_alarms:
            self.save(waits)
        elif alarms != self._saved_alarms and now >= self._recovered_at + RECOVERY_EVERY:
            self._recovered_at = now
            self.save(waits)

    def save(self, waits: dict[str, Wait]) -> None:
        kept = self._now(waits)
        self._saved_alarms = self._alarms(kept)
        if kept != _Kept() or self._store.silences(self._simulated):
            self._store.put_silences(self._simulated, asdict(kept))

    def _now(self, waits: dict[str, Wait]) -> _Kept:
        # In whole seconds, so that nothing changes, and nothing is written, while the cups turn.
        return _Kept(waits, {table.pin: int(each.silence()) for table, each in self._anemometers})

    def _alarms(self, kept: _Kept) -> set[str | int]:
        silent = (name for name, wait in kept.inputs.items() if wait.seconds is None)
        cut = (t.pin for t, _ in self._anemometers if kept.anemometers.get(t.pin, 0) > t.silent_after)
        return {*silent, *cut}
