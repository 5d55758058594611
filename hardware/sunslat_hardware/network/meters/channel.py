"""One number of a meter, from a topic or an entity: its latest value, and how often and finely it changes."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from sunslat_hardware.network.links import EntityState, Report
from sunslat_hardware.network.values import NoValue, ValueReader

MAX_AGE = 300.0, 3600.0
"""The least and the most seconds for which a value lasts, where the config does not say."""
_CHANGES = 64
"""So many changes are remembered."""
_ENOUGH = 4
"""Fewer changes do not show a pace or a resolution."""


@dataclass(frozen=True)
class MeterSource:
    """Where a number comes from: a `topic` or an `entity`."""

    origin: str
    """In words, for an alert."""
    topic: str | None = None
    entity: str | None = None
    reader: ValueReader = field(default_factory=ValueReader)
    max_age: float | None = None
    """Seconds; None to go by the sender's own pace."""


class MeterChannel:
    """`units` are the factors of the units that an entity may have. Above `most`, a value is an error.

    A value within `jitter` of the one before is the same.
    """

    def __init__(
        self,
        source: MeterSource,
        units: Mapping[str, float] | None = None,
        most: float = math.inf,
        jitter: float = 0.0,
    ) -> None:
        self.source, self._units, self._most, self._jitter = source, units, most, jitter
        self.value: float | None = None
        self.heard_at = self.changed_at = -math.inf
        """When a value last came, and last differed. A retained one is of no known time."""
        self.error: str | None = None
        """What was wrong with the latest message."""
        self.absent: str | None = None
        """The sender's own word that it has no value."""
        self._factor = 1.0
        self._gaps: deque[float] = deque(maxlen=_CHANGES)
        self._steps: deque[float] = deque(maxlen=_CHANGES)
        self._pauses: deque[float] = deque(maxlen=3)

    @property
    def max_age(self) -> float:
        """Seconds within which the next message is due."""
        return self._allowance(self._pauses)

    @property
    def max_unchanged(self) -> float:
        """Seconds within which the next change is due, of a value that each measurement changes."""
        return self._allowance(list(self._gaps)[-3:])

    def _allowance(self, gaps: Iterable[float]) -> float:
        """One may be missed. The shortest gap counts, since a longer one may have been an outage."""
        least, most = MAX_AGE
        return self.source.max_age or min(max(2.5 * min(gaps, default=0.0), least), most)

    @property
    def interval(self) -> float:
        """Seconds between measurements, by the quickest changes: a sender may repeat a value, or skip it."""
        return sorted(self._gaps)[len(self._gaps) // 8] if len(self._gaps) >= _ENOUGH else math.inf

    @property
    def step(self) -> float:
        """The least change that it shows. Until that is seen: 1, or two decimals of a larger unit."""
        if len(self._steps) >= _ENOUGH:
            return min(self._steps)
        return max(1.0, 0.01 * abs(self._factor * self.source.reader.scale))

    def take(self, now: float, news: Report | EntityState) -> None:
        reader = self.source.reader
        try:
            if isinstance(news, EntityState):
                raw: float | None = reader.from_entity(news)
                self._factor = self._factor_of(news)
            else:
                raw = reader.from_payload(news.payload) if news.payload else None
            if raw is None:
                return
            if not abs(value := reader.convert(raw * self._factor)) <= self._most:
                raise ValueError(
                    f"a value beyond {self._most:.0f} is impossible for this unit; check `scale`"
                )
        except NoValue as cause:
            self.value, self.error, self.absent = None, None, str(cause)
        except ValueError as cause:
            self.error = str(cause)
        else:
            self._accept(now, value, is_retained=isinstance(news, Report) and news.old, is_old=news.old)

    def _accept(self, now: float, value: float, *, is_retained: bool, is_old: bool) -> None:
        before, self.error, self.absent = self.value, None, None
        if before is not None and abs(value - before) <= self._jitter:
            value = before
        if is_retained:
            # It may be older than the value that it replaces, and so cannot take over that one's age.
            self.value, self.heard_at = value, self.heard_at if value == before else -math.inf
            return
        if not is_old and self.heard_at > -math.inf:
            self._pauses.append(now - self.heard_at)
        self.value, self.heard_at = value, now
        if before is not None and value != before:
            if not is_old and self.changed_at > -math.inf:
                self._gaps.append(now - self.changed_at)
                self._steps.append(abs(value - before))
            self.changed_at = now

    def _factor_of(self, entity: EntityState) -> float:
        unit = entity.attributes.get("unit_of_measurement")
        if not (self._units and unit) or self.source.reader.field:
            return 1.0
        if (factor := self._units.get(str(unit))) is None:
            raise ValueError(f"its unit is {str(unit)[:20]}, and not {' or '.join(self._units)}")
        # Somebody who has written scale = 1000 for kW does not mean it twice.
        return 1.0 if abs(self.source.reader.scale) == factor else factor
