"""The tables that set up the daemon itself."""
