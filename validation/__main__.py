"""python -m validation [TABLE ...]: rewrite those tables in docs/validation.md, or all of them."""

import re
import sys
import time
from collections.abc import Callable
from pathlib import Path

from validation import cities, gao, hong, huang, modules, planes, radiance, sun_sensor, tatu
from validation.tables import NoData

PAGE = Path(__file__).parents[1] / "docs" / "validation.md"
TABLES: dict[str, Callable[[], str]] = {
    "modules": modules.table,
    "presets": modules.presets,
    "planes": planes.table,
    "sun-sensor": sun_sensor.table,
    "optics": radiance.optics_table,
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
"""By name, the function that gives the Markdown between `<!-- name -->` and `<!-- end -->` on the page."""


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in TABLES]:
        sys.exit(f"{unknown[0]} is not a table; there are {', '.join(TABLES)}")
    for name in names or TABLES:
        start = time.monotonic()
        try:
            text = TABLES[name]()
        except NoData as reason:
            print(f"{name}: left as it is, since {reason}")
            continue
        before, _, after = re.split(
            rf"(?s)<!-- {name} -->(.*?)<!-- end -->", PAGE.read_text(encoding="utf-8")
        )
        PAGE.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end -->{after}", encoding="utf-8")
        print(f"{name}: {time.monotonic() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
