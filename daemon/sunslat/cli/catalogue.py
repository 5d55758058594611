"""Modules from the California Energy Commission's list, which pvlib ships."""

import csv
import difflib
import math
import re
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from sunslat.config.unit.datasheet import CELL_VOLTS
from sunslat.errors import InputError
from sunslat.physics.datasheet import Technology

_TECHNOLOGIES: dict[str, Technology] = {
    "Mono-c-Si": "silicon",
    "Multi-c-Si": "silicon",
    "CdTe": "cdte",
    "CIGS": "cigs",
}
"""The list's other kind, "Thin Film", holds all four."""
_USUAL_SHAPE = 1.65
"""Length over width, for the modules of which the list has only the area."""
_MOST_NAMED = 12


@dataclass(frozen=True)
class Module:
    """One module, in metres, and with the keys of a config's `datasheet`."""

    name: str
    length: float
    width: float
    technology: Technology | None
    in_series: int
    halves: int
    datasheet: dict[str, float]

    @property
    def across(self) -> int | None:
        """Cells across the width, such that whole cells are about square. None for thin film's stripes."""
        if self.technology != "silicon":
            return None
        square = math.sqrt(self.in_series * self.width / self.length)
        divisors = (count for count in range(1, self.in_series + 1) if self.in_series % count == 0)
        return min(divisors, key=lambda count: abs(math.log(count / square)))


def find_module(wanted: str) -> Module:
    """The one module whose name holds all these words. Raises ValueError, which names the candidates."""
    rows = _rows()
    words = [_plain(word) for word in wanted.split()]
    found = [name for name in rows if all(word in _plain(name) for word in words)]
    # One name often begins another: CS6K-300M is in CS6K-300MS too.
    for whole in (wanted.casefold(), words[-1] if words else ""):
        ending = [name for name in found if name.casefold() == whole or _plain(name).endswith(whole)]
        found = ending if len(ending) == 1 else found
    if len(found) == 1:
        return module_from(rows[found[0]])
    if found:
        more = f"\n  and {len(found) - _MOST_NAMED:,} more" if len(found) > _MOST_NAMED else ""
        raise ValueError(f"fits {len(found):,} modules; give more of the name:{_listed(found)}{more}")
    models = {_plain(name.split()[-1]): name for name in rows}
    near = [models[model] for model in difflib.get_close_matches(words[-1], models, 5, 0.75)]
    missing = "is not in the CEC list, which lacks recent modules: for one of those, write its `datasheet`"
    raise ValueError(missing + (f". The nearest are:{_listed(near)}" if near else ""))


def module_from(row: dict[str, str]) -> Module:
    keys = ("I_sc_ref", "V_oc_ref", "I_mp_ref", "V_mp_ref", "alpha_sc", "beta_oc", "gamma_r", "A_c")
    isc, voc, imp, vmp, amperes_a_kelvin, volts_a_kelvin, pmp_coefficient, area = (
        float(row[k]) for k in keys
    )
    sides = float(row["Length"] or 0), float(row["Width"] or 0)
    if not 0.8 < math.prod(sides) / area < 1.25:
        sides = math.sqrt(area * _USUAL_SHAPE), math.sqrt(area / _USUAL_SHAPE)

    # The list's count is of all cells for some half-cut modules, and plainly wrong for a few others.
    technology, count = _TECHNOLOGIES.get(row["Technology"]), int(row["N_s"])
    least, most = CELL_VOLTS[technology or "amorphous"]  # That range holds all thin films.
    halves = 2 if count % 2 == 0 and voc / count < least <= 2 * voc / count <= most else 1
    if not least <= voc * halves / count <= most:
        count = round(voc / 0.65)
    datasheet = {
        "isc": isc,
        "voc": voc,
        "imp": imp,
        "vmp": vmp,
        "isc_coefficient": 100 * amperes_a_kelvin / isc,
        "voc_coefficient": 100 * volts_a_kelvin / voc,
        "pmp_coefficient": pmp_coefficient,
    }
    length, width = (round(side, 3) for side in sorted(sides, reverse=True))
    return Module(row["Name"], length, width, technology, count // halves, halves, datasheet)


def has_list() -> bool:
    return bool(_lists())


def _lists() -> list[Path]:
    """The list's editions, found without importing pvlib, which takes seconds on a Pi."""
    package = find_spec("pvlib")
    folder = Path(package.origin).with_name("data") if package and package.origin else None
    return sorted(folder.glob("sam-library-cec-modules-*.csv")) if folder else []


def _rows() -> dict[str, dict[str, str]]:
    if not (lists := _lists()):
        raise InputError("the CEC list comes with pvlib, which is in the `study` extra; install that")
    with lists[-1].open(encoding="utf-8", newline="") as file:
        # Two rows of units and of other names follow the header.
        return {row["Name"]: row for row in list(csv.DictReader(file))[2:]}


def _plain(text: str) -> str:
    """Letters and digits alone, so that pvlib's own names, with their underscores, are found too."""
    return re.sub(r"[\W_]", "", text.casefold())


def _listed(names: list[str]) -> str:
    return "".join(f"\n  {name}" for name in names[:_MOST_NAMED])
