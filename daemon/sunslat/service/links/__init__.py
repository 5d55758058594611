"""The real connections behind `sunslat_hardware.network.links`. Only a config that uses them loads them.

- broker.py: the devices' view of the daemon's MQTT link.
- websocket.py: one connection to Home Assistant: logging in, requests and pings.
- homeassistant.py: its entities and services, through reconnections.
- devices.py: the `Links` of the daemon's units, and those of a command that runs beside it.
"""
