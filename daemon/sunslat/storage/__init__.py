"""The state that outlives the process: one SQLite file, and a second copy of the locks.

- database.py: opens, checks, reads and writes the SQLite file. schema.py: its tables and migrations.
- records.py: converts a station's Record to and from its row.
- locks.py: the second copy of the locks.
- positions.py: marks a stored position as unknown, for tools that move a motor.

Calls here block on the disk. The daemon writes in the background, through `sunslat.service.store`.
"""
