"""The [cells] table that `sunslat init` writes for a module of the CEC list, as text for `str.format`."""

from sunslat.cli.catalogue import Module

_ON_SLATS = """
[{unit}.cells]  # The module's cells, cut to the size of these.
layout = "{layout}"
count = {cells}  # in series on each element
wiring = "parallel"  # how the elements are joined, or "series"
"""


def whole_modules(module: Module) -> str:
    """For elements that are each one such module."""
    across = module.across
    # A diode usually lies across two lines of cells.
    diodes = across // 2 if across and across % 2 == 0 else 1
    lines = [
        "\n[{unit}.cells]  # The list gives no layout, halves or diodes: check these on your module.",
        f'layout = "module"\nacross = {across}' if across else 'layout = "vertical-stripes"',
        f"count = {module.in_series * module.halves}",
        f"half_cut = {str(module.halves == 2).lower()}  # two halves in parallel; `count` is of both",
        'wiring = "series"  # how the modules are joined',
        f"bypass_volts = 0.5\nbypass_diodes = {diodes}\n",
    ]
    return "\n".join(lines) + _datasheet(module, module.datasheet)


def cut_to_size(module: Module, cell_area: float) -> str:
    """For cells of `cell_area` m² that are made as the module's are."""
    scale = cell_area * module.in_series / (module.length * module.width)
    currents = {key: scale * module.datasheet[key] for key in ("isc", "imp")}
    return _ON_SLATS + _datasheet(module, module.datasheet | currents | {"cells": module.in_series})


def _datasheet(module: Module, values: dict[str, float]) -> str:
    name = " ".join(module.name.split()).replace("{", "{{").replace("}", "}}")
    lines = [
        f"\n[{{unit}}.cells.datasheet]  # {name}, from the CEC list",
        *(f"{key} = {value:.4g}" for key, value in values.items()),
        f'technology = "{module.technology}"'
        if module.technology
        else '# technology = "cdte"  # or "cigs", "amorphous", "silicon"; the list does not say',
        "# efficiency_200 = 95  # if the maker states it: at 200 W/m², in percent of that at 1000\n",
    ]
    return "\n".join(lines)
