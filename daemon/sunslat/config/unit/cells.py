"""A unit's [cells] table."""

from typing import Any, Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.datasheet import DatasheetTable, FallingCoefficient, IscCoefficient
from sunslat.physics.datasheet import PRESETS, Preset, rated_cell_power, resized
from sunslat.physics.unit import Cells, Layout, Wiring

_ELECTRICAL = ("iph", "i01", "i02", "n1", "n2", "rs", "rp", "isc_coefficient", "voc_coefficient")
_SLOPES = {"shunt_exponent": "rp", "rs_coefficient": "rs"}
"""What makes a resistance vary. One that the user gives stays constant, unless this is given too."""
_BEST_EFFICIENCY = 0.35
"""No flat cell does better."""
_ABSURD_EFFICIENCY = 10.0
"""Only currents in mA explain this: a thousand times 1 %."""


class CellsTable(Table):
    """Diode values that are left out come from the datasheet, or else from the preset."""

    layout: Layout = "horizontal-stripes"
    count: int = Field(default=10, ge=0)
    half_cut: bool = False
    across: int | None = Field(default=None, ge=1)
    blank_ends: float = Field(default=0.0, ge=0)
    wiring: Wiring = "parallel"
    bypass_volts: float | None = Field(default=None, ge=0, le=5)
    bypass_diodes: int = Field(default=1, ge=1)
    preset: Preset | None = None
    datasheet: DatasheetTable | None = None
    iph: float | None = Field(default=None, ge=1e-6, le=1e5)
    i01: float | None = Field(default=None, ge=1e-60, le=0.1)
    i02: float | None = Field(default=None, ge=0, le=0.1)
    n1: float | None = Field(default=None, ge=0.1, le=20)
    n2: float | None = Field(default=None, ge=0.1, le=20)
    rs: float | None = Field(default=None, ge=0, le=1e6)
    rp: float | None = Field(default=None, ge=1e-4, le=1e12)
    shunt_exponent: float | None = Field(default=None, ge=0, le=1)
    isc_coefficient: IscCoefficient | None = None
    voc_coefficient: FallingCoefficient | None = None
    rs_coefficient: float | None = Field(default=None, ge=-3, le=3)
    breakdown_volts: float | None = Field(default=None, ge=0.5, le=1000)
    breakdown_fraction: float = Field(default=1e-4, ge=1e-9, le=1)
    breakdown_exponent: float = Field(default=3.3, ge=1, le=10)

    @model_validator(mode="before")
    @classmethod
    def _half_cut_cells_make_a_module(cls, keys: Any) -> Any:
        return (
            {"layout": "module", **keys} if isinstance(keys, dict) and keys.get("half_cut") is True else keys
        )

    @model_validator(mode="before")
    @classmethod
    def _may_be_none(cls, keys: Any) -> Any:
        if keys is True:
            raise ValueError("give a table, or leave this key out for the default cells; false means none")
        return {"count": 0} if keys is False else keys

    @property
    def _halves(self) -> int:
        return 2 if self.half_cut else 1

    @model_validator(mode="after")
    def _describes_only_cells_that_exist(self) -> Self:
        if not self.count and (others := sorted(self.model_fields_set - {"count"})):
            raise Mistakes({"count": f"0 means no cells; remove {', '.join(others)}, or give their number"})
        return self

    @model_validator(mode="after")
    def _cells_divide_evenly(self) -> Self:
        if self.bypass_diodes > 1 and self.bypass_volts is None:
            raise Mistakes({"bypass_volts": "missing; give the diodes' forward voltage, such as 0.5"})
        if self.count % self._halves:
            raise Mistakes({"count": f"{self.count} half-cut cells do not make two equal halves"})
        if self.across and self.layout != "module":
            raise Mistakes({"across": 'this is for layout = "module"; stripes are one cell across'})
        each = self.count // self._halves
        cells = f"the {each} cells of each half" if self.half_cut else f"{each} cells"
        if each % self.bypass_diodes:
            mend = (
                f"{cells} do not divide evenly among {self.bypass_diodes}; take the nearest number that does"
            )
            raise Mistakes({"bypass_diodes": mend})
        if self.layout == "module" and each % (across := self.across or Cells.across):
            mend = "give the number of cells across the module's shorter side"
            raise Mistakes({"across": f"{cells} do not lie {across} across; {mend}"})
        return self

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.datasheet and self.preset:
            raise Mistakes({"preset": "a datasheet is given too; keep one of the two"})
        if self.datasheet:
            self.datasheet.fit(self.count, self._halves)
        return self

    def filled(self, width: float, height: float) -> Self:
        """This table with every diode value filled in, for elements of that size in metres."""
        if not self.count:
            return self
        if 2 * self.blank_ends > 0.99 * width:
            mend = f"two ends of {self.blank_ends:g} m leave no cells on an element {width:g} m wide"
            raise Mistakes({"blank_ends": f"{mend}; lengths are in metres"})
        cut = (width - 2 * self.blank_ends) * height / self.count
        if self.datasheet:
            source = self.datasheet.fit(self.count, self._halves)
        else:
            area, source = PRESETS[self.preset or "thin-film"]
            source = resized(source, self.iph / source.iph if self.iph else cut / area)
        values = {name: float(f"{getattr(source, name):.6g}") for name in (*_ELECTRICAL, *_SLOPES)}
        values |= {slope: 0.0 for slope, name in _SLOPES.items() if getattr(self, name) is not None}
        if self.layout == "module":
            values["across"] = Cells.across
        filled = self.model_copy(update={k: v for k, v in values.items() if getattr(self, k) is None})
        if (self.iph or self.datasheet) and (excess := filled._too_much_power(cut, _ABSURD_EFFICIENCY)):
            raise Mistakes({"iph" if self.iph else "datasheet.isc": excess})
        return filled

    def build(self) -> Cells:
        return Cells(**self.model_dump(exclude={"preset", "datasheet"}, exclude_none=True))

    def warnings(self, cell_area: float) -> list[str]:
        """What is doubtful in a filled table, for cells of that many m²."""
        if not self.count:
            return []
        excess = self._too_much_power(cell_area, _BEST_EFFICIENCY)
        return [*filter(None, [excess]), *(self.datasheet.warnings(self.build()) if self.datasheet else ())]

    def _too_much_power(self, cell_area: float, limit: float) -> str | None:
        watts, area = self.count * rated_cell_power(self.build()), self.count * cell_area
        if watts <= limit * 1000 * area:
            return None
        return (
            f"an element would give {watts:,.0f} W from {1e4 * area:,.0f} cm², an efficiency of "
            f"{watts / area / 10:,.0f} %; give currents in amperes, not mA, "
            "and for cells of this element's size"
        )
