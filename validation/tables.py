"""What all tables share: third-party files, and Markdown."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path


class NoData(Exception):
    """A table's third-party files are not at hand."""


def data_file(name: str) -> Path:
    path = Path(os.environ.get("SUNSLAT_DATA", ""), name)
    if not path.is_file():
        raise NoData(f"SUNSLAT_DATA names no folder with {name}")
    return path


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """A table whose first `labels` columns are aligned left, and the rest right, as numbers."""
    rule = ["---" if index < labels else "--:" for index in range(len(headings))]
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, rule, *rows])


def against(label: str, paper: float, ours: float, digits: int = 0) -> list[str]:
    """A table row with the paper's figure, ours and their difference, for the headings COMPARED."""
    return [label, f"{paper:,.{digits}f}", f"{ours:,.{digits}f}", f"{ours - paper:+z,.{digits}f}"]


COMPARED = ("figure", "paper", "ours", "difference")
