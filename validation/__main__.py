"""python -m validation [TABLE ...]: rewrite those tables, or all of them.

Each stands between its markers in docs/validation.md, for users, or else in validation/README.md.
The first word of a name, such as `room` or `gao`, stands for all the tables that begin with it.
"""

import re
import sys
import time
from collections.abc import Callable
from pathlib import Path

from validation import (
    cities,
    gao,
    hong,
    huang,
    modules,
    offices,
    planes,
    radiance,
    sun_sensor,
    tatu,
    window,
    window_desk,
)
from validation.tables import NoData

PAGES = Path(__file__).parents[1] / "docs" / "validation.md", Path(__file__).with_name("README.md")
TABLES: dict[str, Callable[[], str]] = {
    "modules": modules.table,
    "presets": modules.presets,
    "planes": planes.table,
    "sun-sensor": sun_sensor.table,
    "optics": radiance.optics_table,
    "window-glass": window.table,
    "window-desk": window_desk.table,
    "room-offices": offices.reference,
    "room-others": offices.others,
    "hong": hong.table,
    "tatu": tatu.table,
    "huang": huang.table,
    "gao-angles": gao.angles,
    "gao-facades": cities.facades,
    "gao-methods": cities.methods,
    "stripes": cities.stripes,
    "optimal": cities.optimal_gain,
    "gao-glare": radiance.glare_table,
}
"""By name, the function that gives the Markdown between `<!-- name -->` and `<!-- end -->` on a page."""


def page_of(name: str) -> Path:
    """The one page that has the table's marker."""
    (page,) = (page for page in PAGES if f"<!-- {name} -->" in page.read_text(encoding="utf-8"))
    return page


def main(names: list[str]) -> None:
    meant = {name: [each for each in TABLES if name in (each, each.partition("-")[0])] for name in names}
    if unknown := [name for name, tables in meant.items() if not tables]:
        sys.exit(f"{unknown[0]} is not a table; there are {', '.join(TABLES)}")
    for name in [each for tables in meant.values() for each in tables] or TABLES:
        page, start = page_of(name), time.monotonic()
        try:
            text = TABLES[name]()
        except NoData as reason:
            print(f"{name}: left as it is, since {reason}")
            continue
        before, _, after = re.split(
            rf"(?s)<!-- {name} -->(.*?)<!-- end -->", page.read_text(encoding="utf-8")
        )
        page.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}", encoding="utf-8")
        print(f"{name}: {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
