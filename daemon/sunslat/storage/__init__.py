"""What outlives the process: one SQLite file, and a second copy of the locks."""
