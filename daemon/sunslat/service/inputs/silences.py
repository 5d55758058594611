"""Store how long inputs and anemometers have been silent, so that a restart neither ends nor delays an alarm.

Time while the daemon is down does not count, since nothing was listening.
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
"""Seconds after a start at which to save.

With these, a daemon that keeps dying before its first regular save still counts half of its running time.
"""
RECOVERY_EVERY = 240.0
"""Least seconds between saves for the end of an alarm, so that a flapping input does not wear the SD card."""


@dataclass(frozen=True)
class Wait:
    """The stored state of an input that has no fresh value."""

    source: str
    """Where its values come from. If the config changes that, the stored state no longer applies."""
    seconds: float | None
    """How long its first value has been awaited; None once it is stale, which is an alarm."""
    raw: float | None = None
    """The last number that it gave."""


@dataclass(frozen=True)
class _Stored:
    inputs: dict[str, Wait] = field(default_factory=dict)
    anemometers: dict[int, float] = field(default_factory=dict)
    """Seconds since the last pulse, by pin."""


_STORED = TypeAdapter(_Stored)


class Silences:
    """Saves and restores the silences. Each `now` is in elapsed seconds on the daemon's clock."""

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
        """Restore each anemometer's time without a pulse, and return the inputs that had no value."""
        try:
            stored = _STORED.validate_python(self._store.silences(self._simulated) or {})
        except ValidationError:
            log.error("%s: the record of silent inputs is damaged", self._store.database.path)
            return {}
        for table, anemometer in self._anemometers:
            if table.pin in stored.anemometers:
                anemometer.resume(stored.anemometers[table.pin])
        self._saved_alarms = self._alarms(stored)
        return stored.inputs

    def save_if_due(self, waits: dict[str, Wait], now: float) -> None:
        """Save at each of EARLY_SAVES, when an alarm begins, and, less eagerly, when one ends."""
        alarms = self._alarms(self._current(waits))
        if self._early_saves and now >= self._early_saves[0]:
            del self._early_saves[0]
            self.save(waits)
        elif alarms - self._saved_alarms:
            self.save(waits)
        elif alarms != self._saved_alarms and now >= self._recovered_at + RECOVERY_EVERY:
            self._recovered_at = now
            self.save(waits)

    def save(self, waits: dict[str, Wait]) -> None:
        stored = self._current(waits)
        self._saved_alarms = self._alarms(stored)
        if stored != _Stored() or self._store.silences(self._simulated):
            self._store.put_silences(self._simulated, asdict(stored))

    def _current(self, waits: dict[str, Wait]) -> _Stored:
        # In whole seconds, so that nothing changes, and nothing is written, while the cups turn.
        return _Stored(waits, {table.pin: int(each.silence()) for table, each in self._anemometers})

    def _alarms(self, stored: _Stored) -> set[str | int]:
        """The names of the stale inputs, and the pins of the anemometers that have been silent too long."""
        silent = (name for name, wait in stored.inputs.items() if wait.seconds is None)
        cut = (t.pin for t, _ in self._anemometers if stored.anemometers.get(t.pin, 0) > t.silent_after)
        return {*silent, *cut}
