"""Wind, rain, frost, occupancy and room temperature, from MQTT topics and local sensors.

- sources.py: `Inputs` collects the values, tracks their age, and gives the stations their signals.
- plausible.py: rejects error codes and impossible values.
- silences.py: stores how long each input has been silent, so that a restart does not reset that.
"""
