"""The daemon's MQTT interface. docs/mqtt.md lists its topics.

- link.py: the connection that the rest of the daemon uses. It reconnects, queues and dispatches.
- client.py: one aiomqtt client: the choice of protocol version, and workarounds for the library.
- retained.py: tells a new retained message from an old one that a broker or a bridge replays.
- command_topics.py: takes commands from the `set` topics, and publishes their results.
- telemetry.py: publishes each unit's state.
- history.py: buffers states through an outage, and sends them afterwards.
- announcer.py: publishes and clears each unit's `info` and discovery topics.
- homeassistant.py: builds the discovery payload.
"""
