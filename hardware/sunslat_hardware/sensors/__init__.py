"""Sensors that turn volts and pulses into light, wind speed, current or position."""
