"""What a station keeps across a restart. These fields are part of the state file's format."""

from dataclasses import dataclass, field, replace

from sunslat.control.decide import Override, State
from sunslat.control.homing import Drift
from sunslat.control.instant import Instant
from sunslat.control.station import Restart, Station


@dataclass(frozen=True)
class KeptOverride:
    """An override in the form that is stored."""

    target: dict[str, float]
    reason: str
    seconds_left: float
    until: float | None
    """Unix seconds; None if the clock was not trusted."""

    @classmethod
    def of(cls, override: Override, now: Instant) -> "KeptOverride":
        left = override.until - now.elapsed
        return cls(
            dict(override.target),
            override.reason,
            left,
            now.wall + left if now.trusted else override.deadline,
        )

    def resume(self, now: Instant) -> Override:
        """The time spent down counts once the clock is trusted. A wrong clock never extends an override."""
        return Override(self.target, now.elapsed + self.seconds_left, self.reason, self.until)


@dataclass(frozen=True)
class Record:
    positions: dict[str, float | None] = field(default_factory=dict)
    """The motors' own angles. None for one that is moving or about to: a crash may stop it anywhere."""
    commanded: dict[str, float] = field(default_factory=dict)
    drifted: bool = False
    """It has moved by day since it was last homed."""
    locked: bool = False
    override: KeptOverride | None = None
    fault: str | None = None
    protecting: tuple[str, ...] = ()
    """The hazards that have tripped."""
    strategy: tuple[str, str] | None = None
    """The configured strategy, and the one that a command put in its place."""
    energy_wh: float = 0.0
    moves: int = 0
    travel_deg: dict[str, float] = field(default_factory=dict)
    drift: dict[str, Drift] = field(default_factory=dict)
    """For each axis that has moved since it was last homed."""
    uncertain: tuple[str, ...] = ()
    """The axes whose motors have not seen a switch or stop since they last moved."""
    relearning: bool = False
    points: dict[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    """The axes' tables, under which `commanded` holds."""


def durable_state(station: Station) -> object:
    """What must be on the disk before a motor starts or a command is acknowledged.

    It is only for comparing with an earlier one: they are equal while there is nothing new to store.
    """
    state = station.state
    return (
        _settled(station),
        state.locked,
        state.override,
        station.drive.fault,
        tuple(station.trips),
        station.policy.strategy,
        station.relearning,
    )


def record_of(station: Station, now: Instant) -> Record:
    drive, state, settled = station.drive, station.state, _settled(station)
    return Record(
        positions={
            name: status.own_position if name in settled else None for name, status in drive.status.items()
        },
        commanded=settled,
        drifted=station.drifted,
        locked=state.locked,
        override=KeptOverride.of(state.override, now) if state.override else None,
        fault=drive.fault,
        protecting=tuple(station.trips),
        strategy=(station.configured_strategy, station.policy.strategy),
        energy_wh=station.energy_wh,
        moves=drive.moves,
        travel_deg=dict(drive.travel_deg),
        drift=dict(station.mover.homing.drift),
        uncertain=tuple(name for name, status in drive.status.items() if status.drifted),
        relearning=station.relearning,
        points={name: axis.points for name, axis in station.unit.axes.items() if axis.points},
    )


def restore(station: Station, record: Record, now: Instant, *, totals_complete: bool = True) -> None:
    """Bring a new station to where the record left off, as far as its config still allows."""
    drive, axes = station.drive, station.unit.axes

    def reachable(pose: dict[str, float]) -> dict[str, float]:
        return {
            name: at for name, at in pose.items() if name in axes and axes[name].min <= at <= axes[name].max
        }

    commanded = {
        name: at
        for name, at in reachable(record.commanded).items()
        if (name in drive.covers or _stayed(drive.status[name].own_position, record.positions.get(name)))
        and axes[name].points == record.points.get(name, ())
    }
    drive.restore(commanded, fault=record.fault, moves=record.moves, travel_deg=record.travel_deg)
    drive.expect(record.positions)
    under_way = [name for name in drive.covers if record.positions.get(name, 0.0) is None]
    drive.assume_drift([*record.uncertain, *under_way])
    station.mover.homing.restore(record.drift, drifted=record.drifted)
    override = record.override and replace(record.override, target=reachable(record.override.target))
    configured, commanded_strategy = record.strategy or (None, None)
    station.restore(
        Restart(
            state=State(locked=record.locked, override=override.resume(now) if override else None),
            tripped=record.protecting,
            strategy=commanded_strategy if configured == station.configured_strategy else None,
            energy_wh=record.energy_wh,
            totals_complete=totals_complete,
            resumed=bool(record.positions),
            relearning=record.relearning,
        )
    )


def _settled(station: Station) -> dict[str, float]:
    """Where each axis that is at rest, and is to stay so, was last sent."""
    drive, due = station.drive, station.due()
    if any(cover.one_motor and (cover.moving or name in due) for name, cover in drive.covers.items()):
        return {}  # Its lift turns the slats too.
    at_rest = {
        name: at for name, at in drive.known.items() if name not in due and not drive.status[name].moving
    }
    sent = {name: at for name, at in drive.commanded.items() if name not in drive.displaced}
    return {name: sent.get(name, at) for name, at in at_rest.items()}


def _stayed(position: float | None, recorded: float | None) -> bool:
    """Whether an axis stands where it was recorded. An encoder shows if it was turned by hand meanwhile."""
    return position is not None and recorded is not None and abs(position - recorded) < 1
