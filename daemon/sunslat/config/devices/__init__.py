"""The `hardware` tables: motors, sensors, and how they are wired."""
