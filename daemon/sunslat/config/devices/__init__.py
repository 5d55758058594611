"""The `hardware` tables: motors, sensors, and how they are wired.

Each kind of device has one file, with its keys, the pins and addresses that it claims, how its driver is
built, and what `sunslat doctor` shows of it. It is registered in motors/table.py or sensors/tables.py, and
the rest of sunslat only calls the methods of its base class.

Every config loads all these files, so each imports its driver only in the method that needs it.
"""
