"""Where tracking would put a unit now: by the ephemeris, by the sensors, and while it learns."""
