"""The questions of `sunslat init`, and the tables that it writes for devices on the network."""
