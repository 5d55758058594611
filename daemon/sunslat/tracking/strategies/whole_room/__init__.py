"""`whole-room`: the tilt and lift at which the room needs least electricity.

`needs` follows the room's temperature, and so knows what a watt of heat is worth. `options` works out what
each of a few poses would let in and yield, and scores them. `steering` picks one without fidgeting, and
`reasons` says why. A year, the running unit and `instant` all put these together in the same way.
"""
