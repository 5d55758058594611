"""From photodiodes to the sun and its light; cloud; and the health of the sensors and the string."""
