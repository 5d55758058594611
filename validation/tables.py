"""Format results as Markdown tables."""

from collections.abc import Iterable, Sequence


class NoData(Exception):
    """A table's third-party files are not at hand."""


def markdown(headings: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """A table whose first `labels` columns are aligned left, and the rest right, as numbers."""
    rule = ["---" if index < labels else "--:" for index in range(len(headings))]
    return "\n".join(f"| {' | '.join(row)} |" for row in [headings, rule, *rows])


def against(label: str, paper: float, ours: float, digits: int = 0) -> list[str]:
    """A table row with the paper's figure, ours and their difference, for the headings COMPARED."""
    return [label, f"{paper:,.{digits}f}", f"{ours:,.{digits}f}", f"{ours - paper:+z,.{digits}f}"]


COMPARED = ("figure", "paper", "ours", "difference")
