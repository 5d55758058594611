"""A unit's [cells] table."""

from typing import Self

from pydantic import Field, model_validator

from sunslat.config.table import Mistakes, Table
from sunslat.physics.datasheet import PRESETS, Datasheet, Preset, fit, resized
from sunslat.physics.unit import Cells, Layout, Wiring

_ELECTRICAL = ("iph", "i01", "i02", "n1", "n2", "rs", "rp", "isc_coefficient", "voc_coefficient")


class DatasheetTable(Table):
    """A module or a cell at 1000 W/m² and 25 °C."""

    isc: float = Field(ge=1e-6, le=1000)
    voc: float = Field(gt=0)
    imp: float = Field(gt=0)
    vmp: float = Field(gt=0)
    cells: int | None = Field(default=None, ge=1)
    """How many cells in series the values describe. None: as many as one element has."""
    isc_coefficient: float = Field(default=0.05, ge=-0.1, le=0.5)
    voc_coefficient: float = Field(default=-0.3, ge=-1, le=0)
    pmp_coefficient: float | None = Field(default=None, ge=-1, le=0)

    @model_validator(mode="after")
    def _peaks_inside(self) -> Self:
        pairs = {"imp": ("isc", self.imp, self.isc), "vmp": ("voc", self.vmp, self.voc)}
        if wrong := {
            key: f"{part:g} must lie between half of {other} and all of it, {whole:g}; "
            "check that the two are not swapped, and are in amperes and volts"
            for key, (other, part, whole) in pairs.items()
            if not whole / 2 < part < whole
        }:
            raise Mistakes(wrong)
        return self

    def fit(self, count: int) -> Cells:
        cells = self.cells or count
        if not 0.3 <= self.voc / cells <= 3.5:
            mend = f"voc over {cells} cells is {self.voc / cells:.3g} V a cell, and real ones give 0.3 to 3.5"
            raise Mistakes(
                {"datasheet.cells": f"{mend}; give the number of cells in series in the datasheet's module"}
            )
        coefficients = self.isc_coefficient, self.voc_coefficient, self.pmp_coefficient
        try:
            return fit(Datasheet(self.isc, self.voc / cells, self.imp, self.vmp / cells, *coefficients))
        except ValueError as error:
            raise Mistakes(
                {"datasheet": f"{error}; check that all four are for 1000 W/m² and 25 °C"}
            ) from None


class CellsTable(Table):
    """Diode values that are left out come from the datasheet, or else from the preset."""

    layout: Layout = "horizontal-stripes"
    count: int = Field(default=10, ge=1)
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
    isc_coefficient: float | None = Field(default=None, ge=-0.1, le=0.5)
    voc_coefficient: float | None = Field(default=None, ge=-1, le=0)
    breakdown_volts: float | None = Field(default=None, ge=0.5, le=1000)
    breakdown_fraction: float = Field(default=1e-4, ge=1e-9, le=1)
    breakdown_exponent: float = Field(default=3.3, ge=1, le=10)

    @model_validator(mode="after")
    def _diodes_share_the_cells(self) -> Self:
        if self.bypass_diodes > 1 and self.bypass_volts is None:
            raise Mistakes({"bypass_volts": "missing; give the diodes' forward voltage, such as 0.5"})
        if self.count % self.bypass_diodes:
            raise Mistakes(
                {"bypass_diodes": f"{self.count} cells do not divide evenly among {self.bypass_diodes}"}
            )
        return self

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.datasheet and self.preset:
            raise Mistakes({"preset": "a datasheet is given too; keep one of the two"})
        if self.datasheet:
            self.datasheet.fit(self.count)
        return self

    def filled(self, width: float, height: float) -> Self:
        """This table with every diode value filled in, for elements of that size in metres."""
        if 2 * self.blank_ends > 0.99 * width:
            mend = f"two ends of {self.blank_ends:g} m leave no cells on an element {width:g} m wide"
            raise Mistakes({"blank_ends": f"{mend}; lengths are in metres"})
        if self.datasheet:
            source = self.datasheet.fit(self.count)
        else:
            area, source = PRESETS[self.preset or "thin-film"]
            cut = (width - 2 * self.blank_ends) * height / self.count
            source = resized(source, self.iph / source.iph if self.iph else cut / area)
        missing = [name for name in _ELECTRICAL if getattr(self, name) is None]
        return self.model_copy(update={name: float(f"{getattr(source, name):.6g}") for name in missing})

    def build(self) -> Cells:
        return Cells(**self.model_dump(exclude={"preset", "datasheet"}))
