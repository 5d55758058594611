"""The MQTT client of the commands that talk to a running daemon."""
