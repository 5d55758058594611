"""Commissioning: what is wrong with this computer and its wiring, and how to mend it."""
