"""One driver for each chip. Their calls block on the bus, so only the bus's thread makes them."""
