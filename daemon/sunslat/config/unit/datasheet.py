"""The `datasheet` of a unit's cells, and the slips that are made in copying one."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.physics.datasheet import Datasheet, Technology, fit, unmet
from sunslat.physics.unit import Cells

CELL_VOLTS: dict[Technology | None, tuple[float, float]] = {
    None: (0.3, 3.5),
    "silicon": (0.5, 0.8),
    "cdte": (0.6, 1.1),
    "cigs": (0.45, 0.85),
    "amorphous": (0.5, 2.6),
}
"""The range of one cell's Voc. Amorphous cells are often stacks of two or three junctions."""
_ONE_JUNCTION = (0.45, 1.15)
"""The range of Voc outside which a cell of unknown technology is doubtful."""
_AMORPHOUS_FILL = 0.7
"""Stacked amorphous cells, whose Voc is higher, have a fill factor below this."""
_TO_PERCENT = "if it is in {unit} per kelvin, divide it by the rated value and multiply by {factor}"


def _falls_in_percent(value: float) -> float:
    if value > 0:
        raise ValueError(f"{value:g} would rise with the temperature; write it with a minus sign")
    if -0.02 < value < 0:
        share = f"if it is a share per kelvin, write {100 * value:.4g}"
        absolute = _TO_PERCENT.format(unit="volts or watts", factor=100)
        raise ValueError(f"{value:g} is too small for percent per kelvin; {share}; {absolute}")
    if value < -1:
        milli = _TO_PERCENT.format(unit="mV or mW", factor=0.1)
        raise ValueError(f"{value:g} is too large for percent per kelvin, which is 0 to -1; {milli}")
    return value


def _rises_in_percent(value: float) -> float:
    if not -0.1 <= value <= 0.5:
        milli = _TO_PERCENT.format(unit="mA", factor=0.1)
        raise ValueError(f"{value:g} is not in percent per kelvin, which is -0.1 to 0.5; {milli}")
    return value


def _is_relative(value: float) -> float:
    if not 30 <= value <= 115:
        raise ValueError(
            f"{value:g} is not the efficiency at 200 W/m² in percent of that at 1000, such as 96.5; "
            "it is not a share, a loss, or the efficiency itself"
        )
    return value


FallingCoefficient = Annotated[float, AfterValidator(_falls_in_percent)]
IscCoefficient = Annotated[float, AfterValidator(_rises_in_percent)]


class DatasheetTable(Table):
    """A module or a cell at 1000 W/m² and 25 °C."""

    isc: float = Field(ge=1e-6, le=1e5)
    voc: float = Field(gt=0)
    imp: float = Field(gt=0)
    vmp: float = Field(gt=0)
    cells: int | None = Field(default=None, ge=1)
    """How many cells the values describe, of both halves if half-cut. None: as many as one element has."""
    isc_coefficient: IscCoefficient = 0.05
    voc_coefficient: FallingCoefficient = -0.3
    pmp_coefficient: FallingCoefficient | None = None
    technology: Technology | None = None
    efficiency_200: Annotated[float, AfterValidator(_is_relative)] | None = None

    @model_validator(mode="after")
    def _peaks_inside(self) -> Self:
        pairs = {"imp": ("isc", self.imp, self.isc), "vmp": ("voc", self.vmp, self.voc)}
        if wrong := {
            key: f"{part:g} must lie between half of {other} and all of it, {whole:g}; "
            "check that the two are not swapped, and are in amperes and volts, not mA or mV"
            for key, (other, part, whole) in pairs.items()
            if not whole / 2 < part < whole
        }:
            raise Mistakes(wrong)
        return self

    def of_one_cell(self, count: int, halves: int) -> Datasheet:
        """For an element of `count` cells, in `halves` parallel paths."""
        cells = max((self.cells or count) // halves, 1)
        shared = {"isc": halves, "imp": halves, "voc": cells, "vmp": cells}
        values = self.model_dump(exclude={"cells"})
        return Datasheet(**values | {key: values[key] / among for key, among in shared.items()})

    def fit(self, count: int, halves: int = 1) -> Cells:
        sheet, (least, most) = self.of_one_cell(count, halves), CELL_VOLTS[self.technology]
        if self.cells and self.cells > 1 and self.cells % halves:
            raise Mistakes({"datasheet.cells": f"{self.cells} half-cut cells do not make two equal halves"})
        if not least <= sheet.voc <= most:
            if least <= sheet.voc / 1000 <= most:
                raise Mistakes({"datasheet.voc": f"{self.voc:g} looks like mV; give voc and vmp in volts"})
            real = f"{self.technology or 'real'} ones give {least:g} to {most:g}"
            raise Mistakes({"datasheet.cells": self._miscounted(sheet, halves, real)})
        try:
            return fit(sheet)
        except ValueError as error:
            raise Mistakes(
                {"datasheet": f"{error}; check that all four are for 1000 W/m² and 25 °C"}
            ) from None

    def warnings(self, cells: Cells) -> list[str]:
        """What is doubtful in the datasheet, and what of it the finished `cells` do not meet."""
        sheet, found = self.of_one_cell(cells.count, cells.halves), []
        stacked = (
            self.technology == "amorphous" or self.imp * self.vmp < _AMORPHOUS_FILL * self.isc * self.voc
        )
        if sheet.voc < _ONE_JUNCTION[0] or (sheet.voc > _ONE_JUNCTION[1] and not stacked):
            found.append(f"cells.datasheet: {self._miscounted(sheet, cells.halves, 'most give 0.5 to 0.9')}")
        if -0.2 < self.voc_coefficient < 0:
            found.append(_doubtful("voc_coefficient", self.voc_coefficient, "volts", self.voc))
        # CIGS alone hardly gains current with heat.
        if 0 < self.isc_coefficient < 0.008 and self.technology != "cigs":
            found.append(_doubtful("isc_coefficient", self.isc_coefficient, "amperes", self.isc))
        for name, value in unmet(sheet, cells).items():
            found.append(
                f"cells.datasheet.{name} = {getattr(self, name):g} cannot be met, and the model gives "
                f"{value:.3g}; check the datasheet's other values, and any keys that override them"
            )
        return found

    def _miscounted(self, sheet: Datasheet, halves: int, usual: str) -> str:
        found = (
            f"voc over {self.voc / sheet.voc:.0f} cells in series is {sheet.voc:.3g} V a cell, and {usual}"
        )
        if halves == 1 and 0.5 <= 2 * sheet.voc <= 0.9:
            return f"{found}; if the cells are half-cut, set half_cut = true beside `count`"
        keys = "datasheet.cells" if self.cells else "`count`, or datasheet.cells if that differs,"
        return f"{found}; {keys} is the number of all cells in the datasheet's module"


def _doubtful(key: str, value: float, unit: str, rated: float) -> str:
    share = f"; if it is a share per kelvin, {100 * value:.3g}" * (abs(value) < 0.002)
    return (
        f"cells.datasheet.{key} = {value:g} is small for percent per kelvin; "
        f"if it is in {unit} per kelvin, write {100 * value / rated:.3g}{share}"
    )
