"""Blinds behind a networked actuator: one driver, `cover.Cover`, and a small definition for each device."""
