"""The [state] table: where the daemon keeps what must survive a restart."""

import os
from pathlib import Path

from pydantic import Field

from sunslat.config.table import RelativePath, Table


def _state_directory() -> Path:
    if systemd := os.environ.get("STATE_DIRECTORY"):
        return Path(systemd.partition(":")[0])
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state"), "sunslat")  # noqa: PTH111


class StateTable(Table):
    directory: RelativePath = Field(default_factory=_state_directory)
    history_days: float = Field(default=7, ge=0, le=366)
