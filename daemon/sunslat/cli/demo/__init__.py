"""The parts of `sunslat demo`: its config, its MQTT broker and its view."""
