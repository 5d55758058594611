"""The doctor's report: its findings, and the table that shows them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from rich.table import Table
from rich.text import Text

from sunslat.cli.text.states import printable

_STYLES = {"ok": "green", "warn": "yellow", "fail": "bold red", "skip": "dim"}


@dataclass(frozen=True)
class Finding:
    status: Literal["ok", "warn", "fail", "skip"]
    subject: str
    detail: str
    mend: str | None = None
    """What the user should do about it."""


def render(findings: Iterable[Finding]) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    table.add_column(overflow="fold")
    for finding in findings:
        # A detail may quote what a device has sent.
        detail = Text("\n".join(map(printable, finding.detail.split("\n"))))
        if finding.mend:
            detail.append(f"\n→ {printable(finding.mend)}", "cyan")
        table.add_row(Text(finding.status, _STYLES[finding.status]), Text(finding.subject), detail)
    return table
