"""Learning how a unit is really mounted."""
