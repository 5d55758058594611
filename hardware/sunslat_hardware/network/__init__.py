"""Covers and meters that have a controller of their own, and are reached over MQTT or Home Assistant."""
