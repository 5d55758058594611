"""The keys of a unit's [room] table that describe the room's use of energy."""

from sunslat.config.table import Table


class RoomModelTable(Table):
    """Every key has a default."""
