"""The link to the broker, and all that the daemon sends and takes over it."""
