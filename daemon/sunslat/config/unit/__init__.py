"""The keys of a [units.NAME] table."""
