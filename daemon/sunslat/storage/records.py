"""Convert a station's Record to and from its key and JSON in the state file, and merge two Records."""

import json
import logging
from dataclasses import asdict, replace
from typing import Any

from pydantic import TypeAdapter, ValidationError

from sunslat.control.record import Record
from sunslat.storage.database import Database, Key
from sunslat.storage.locks import Owner

log = logging.getLogger(__name__)

_KIND = "station"
_RECORD = TypeAdapter(Record)


def key_of(unit: str, simulated: bool) -> Key:
    return Key(_KIND, unit, simulated)


def owners(database: Database) -> list[Owner]:
    """Each unit that has a station record, as its name and whether it is simulated."""
    return [(key.unit, key.simulated) for key in database.records if key.kind == _KIND]


def encode(record: Record) -> dict[str, Any]:
    return asdict(record)


def decode(database: Database, owner: Owner, *, locked_in_doubt: bool) -> Record:
    """Read a unit's record. Unknown fields are skipped, and missing or damaged ones take their defaults.

    If a damaged record has no sound `locked` field, that becomes `locked_in_doubt`.
    """
    fields = database.records.get(key_of(*owner), {})
    try:
        return _RECORD.validate_python(fields)
    except ValidationError as error:
        damaged = {str(each["loc"][0]) for each in error.errors() if each["loc"]}
    lost = ", ".join(sorted(damaged)) or "all of it"
    log.error("%s: the record of %s is damaged, and this is lost: %s", database.path, owner[0], lost)
    sound = {name: value for name, value in fields.items() if name not in damaged} if damaged else {}
    return _RECORD.validate_python({"locked": locked_in_doubt} | sound)


def is_stored_as_locked(database: Database, owner: Owner) -> bool:
    """Whether the record on the disk, as opposed to the one in memory, says that the unit is locked."""
    fields = json.loads(database.stored.get(key_of(*owner), "{}"))
    return isinstance(fields, dict) and fields.get("locked") is True


def merge(found: Record, ours: Record) -> Record:
    """Merge a record `found` in a file that appeared while the unit ran with `ours`, the running unit's.

    The result describes the unit as it is now, but keeps a lock from either, and the larger of each total.
    """
    travel = {axis: max(at, ours.travel_deg.get(axis, 0.0)) for axis, at in found.travel_deg.items()}
    commanded_otherwise = ours.strategy is not None and ours.strategy[0] != ours.strategy[1]
    locked = found.locked or ours.locked
    return replace(
        ours,
        locked=locked,
        override=None if locked else ours.override or found.override,
        fault=ours.fault or found.fault,
        strategy=ours.strategy if commanded_otherwise else found.strategy,
        energy_wh=max(found.energy_wh, ours.energy_wh),
        moves=max(found.moves, ours.moves),
        travel_deg=ours.travel_deg | travel,
    )
