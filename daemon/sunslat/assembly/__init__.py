"""From a config to devices, and from a unit's devices to its station."""
