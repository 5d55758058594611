"""A unit's [meter] table, and the input that says whether it is sunny."""

from sunslat.config.unit.geometry import GeometryTable


class MeteredTable(GeometryTable):
    """The keys for what others measure."""
