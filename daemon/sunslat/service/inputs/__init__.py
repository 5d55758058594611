"""Wind, rain, frost, occupancy and room temperature, from MQTT topics and local sensors."""
