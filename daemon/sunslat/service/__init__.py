"""The daemon: the asyncio shell that runs the stations of `sunslat.control` and connects them to the world.

- daemon.py: the entry point, `serve`. Start-up, signals, restart and shutdown.
- gateway.py: the running units, their sensing and acting loops, and the handling of a command.
- units.py: builds the stations, and restores their stored state.
- reload.py: applies a changed config while running.
- rounds.py: schedules the units' sensing and planning.
- intake.py: parses and rate-limits commands.
- store.py: writes state to `sunslat.storage` in the background.
- health.py: the gateway's own status.
- mqtt/, http/: the two network interfaces.
- inputs/: wind, rain and the other inputs that the units share.
- clock.py, eventloop.py, logs.py, systemd.py: time, asyncio helpers, logging and sd_notify.
"""
