"""The controller for photovoltaic blinds and small solar trackers."""

from sunslat import aliases

__version__ = "0.1.0"

aliases.install()
