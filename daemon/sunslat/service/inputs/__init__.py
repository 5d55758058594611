"""The weather and the rooms' state, from MQTT topics, Home Assistant's entities and local sensors.

- sources.py: `Inputs` collects the values, tracks their age, and gives the stations their signals.
- state.py: one input's value and age, and the rules for retained messages and for doors.
- rain.py: the recent rise of a running total.
- once.py: reads one input once, for `doctor`.
- plausible.py: rejects error codes and impossible values.
- silences.py: stores how long each input has been silent, so that a restart does not reset that.
"""
