"""A unit's [cover] table: a networked actuator in place of motors on pins."""

from sunslat.config.unit.policy import PolicyTable


class CoveredTable(PolicyTable):
    """The key for the unit's cover."""
