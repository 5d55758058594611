"""PV power that others measure: on MQTT, in Home Assistant, or by a Victron charger."""
