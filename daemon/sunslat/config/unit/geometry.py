"""The keys that say what a unit is: its frame, elements, axes and cells."""

from typing import Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from sunslat.config.table import Mistakes, Table
from sunslat.config.unit.cells import CellsTable
from sunslat.config.unit.points import MAX_POINTS, build_linkage, points_mistake
from sunslat.config.unit.surroundings import GlassTable, Horizon, OverhangTable, build_horizon
from sunslat.config.unit.warnings import unit_warnings
from sunslat.physics.unit import AXES, AxisRange, Elements, Frame, Optics, Pivot, Unit
from sunslat_hardware.motion.linkage import MeasuredLinkage

MAX_CELLS = 20_000
_MAX_OVERLAP = 5


def _millimetres(length: float) -> str:
    return f"lengths are in metres; if {length:g} means millimetres, write {length / 1000:g}"


class FrameTable(Table):
    width: float = Field(default=1.2, ge=0.001)
    height: float = Field(default=1.5, ge=0.001)
    recess: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _is_in_metres(self) -> Self:
        side = 500 if self.recess is None else 40
        sizes = {"width": (self.width, side), "height": (self.height, side), "recess": (self.recess or 0, 3)}
        if wrong := {
            key: f"{size:g} m is more than {most} m: {_millimetres(size)}"
            for key, (size, most) in sizes.items()
            if size > most
        }:
            raise Mistakes(wrong)
        return self


class ElementsTable(Table):
    """A size that is left out fills the element's share of the frame, and a count fills the frame."""

    rows: int = Field(default=30, ge=1, le=MAX_CELLS)
    columns: int = Field(default=1, ge=1, le=MAX_CELLS)
    width: float | None = Field(default=None, ge=0.001)
    height: float | None = Field(default=None, ge=0.001)
    pivot: Pivot = "center"
    thickness: float = Field(default=0.0, ge=0)
    reflectance: float = Field(default=0.5, ge=0, le=1)

    def build(self, frame: FrameTable) -> Elements:
        width, height = self.width or frame.width / self.columns, self.height or frame.height / self.rows
        return Elements(self.rows, self.columns, width, height, self.pivot, self.thickness, self.reflectance)


class AxisTable(Table):
    min: float = Field(ge=-180, le=180)
    max: float = Field(ge=-180, le=180)
    points: list[list[float]] | None = Field(default=None, max_length=MAX_POINTS)

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.min > self.max:
            raise Mistakes({"min": f"{self.min:g} is above max, {self.max:g}; swap them"})
        if self.points is not None and (mend := points_mistake(self.points, self.min, self.max)):
            raise Mistakes({"points": mend})
        return self

    def travel(self) -> AxisRange:
        """The motor's travel, in its own angles. No table of points changes it."""
        return AxisRange(self.min, self.max)

    def linkage(self) -> MeasuredLinkage | None:
        return build_linkage(self.points, self.min, self.max) if self.points else None

    def build(self) -> AxisRange:
        """The true angles that are within the limits, and that the motor's travel reaches."""
        if (linkage := self.linkage()) is None:
            return self.travel()
        lowest, highest = linkage.reach
        return AxisRange(max(self.min, lowest), min(self.max, highest), linkage.points)


class LiftTable(AxisTable):
    min: float = Field(default=0.0, ge=0, le=100)
    max: float = Field(default=100.0, ge=0, le=100)

    @field_validator("points")
    @classmethod
    def _has_no_points(cls, points: object) -> None:
        if points is not None:
            raise ValueError("only an axis that turns has points; remove this key")


class AxesTable(Table):
    tilt: AxisTable | None = None
    yaw: AxisTable | None = None
    roll: AxisTable | None = None
    lift: LiftTable | None = None

    def given(self) -> dict[str, AxisTable]:
        return {name: axis for name in AXES if (axis := getattr(self, name))}

    def build(self) -> dict[str, AxisRange]:
        return {name: axis.build() for name, axis in self.given().items()}

    def travels(self) -> dict[str, AxisRange]:
        """By axis, the range to which its motor's keys refer."""
        return {name: axis.travel() for name, axis in self.given().items()}

    def linkages(self) -> dict[str, MeasuredLinkage]:
        return {name: linkage for name, axis in self.given().items() if (linkage := axis.linkage())}

    def warnings(self) -> list[str]:
        return [
            f"by its points, {name} reaches only {true.min:g} to {true.max:g} "
            f"while its motor goes from {axis.min:g} to {axis.max:g}"
            for name, axis in self.given().items()
            if ((true := axis.build()).min, true.max) != (axis.min, axis.max)
        ]


_BLINDS_AXES = AxesTable.model_construct(tilt=AxisTable.model_construct(min=0.0, max=170.0))


class GeometryTable(Table):
    azimuth: float = Field(default=180.0, ge=0, le=360)
    slope: float = Field(default=90.0, ge=0, le=180)
    twist: float = Field(default=0.0, ge=-180, le=180)
    optics: Optics = "physical"
    outer_axis: Literal["yaw", "tilt"] = "yaw"
    frame: FrameTable = Field(default_factory=lambda: FrameTable(recess=0.03))
    elements: ElementsTable = Field(default_factory=ElementsTable, validate_default=True)
    axes: AxesTable = Field(default_factory=lambda: _BLINDS_AXES, validate_default=True)
    cells: CellsTable = Field(default_factory=CellsTable, validate_default=True)
    glass: GlassTable = Field(default_factory=GlassTable)
    overhang: OverhangTable | None = None
    horizon: Horizon = Field(default_factory=list)
    reflector_gain: float = Field(default=1.0, ge=1, le=3)

    # Checks across keys are field validators, so that a mistake elsewhere does not hide them.
    @field_validator("elements")
    @classmethod
    def _fit_the_frame(cls, table: ElementsTable, info: ValidationInfo) -> ElementsTable:
        if (frame := info.data.get("frame")) is None:
            return table
        louvers = frame.recess is not None and table.width and table.width < (table.height or 0)
        if "columns" not in table.model_fields_set and table.width and louvers:
            table = table.model_copy(update={"columns": max(round(frame.width / table.width), 1)})
        if "rows" not in table.model_fields_set and (table.height or table.columns > 1):
            rows = round(frame.height / table.height) if table.height else 1
            table = table.model_copy(update={"rows": max(rows, 1)})
        elements = table.build(frame)
        sizes = {
            "width": (elements.width, frame.width / table.columns),
            "height": (elements.height, frame.height / table.rows),
        }
        if wrong := {
            key: f"{size:g} m is {size / slot:.0f} times its slot in the frame, {slot:.3g} m: "
            + (_millimetres(size) if size >= 5 else "check this size, the frame's, rows and columns")
            for key, (size, slot) in sizes.items()
            if size > _MAX_OVERLAP * slot
        }:
            raise Mistakes(wrong)
        if table.thickness > (most := min(*sizes["width"], *sizes["height"]) / 3):
            mend = f"{table.thickness:g} m is too thick for these elements, which may have {most:.2g} m"
            raise Mistakes(
                {"thickness": f"{mend}: {_millimetres(table.thickness)}" if table.thickness >= 0.1 else mend}
            )
        return table.model_copy(update={"width": elements.width, "height": elements.height})

    @field_validator("axes")
    @classmethod
    def _none_for_a_bare_panel(cls, axes: AxesTable, info: ValidationInfo) -> AxesTable:
        """Where no axes are named, a window is a venetian blind, and a unit without a wall is fixed."""
        frame = info.data.get("frame")
        return AxesTable() if axes is _BLINDS_AXES and frame and frame.recess is None else axes

    @field_validator("cells")
    @classmethod
    def _fit_the_elements(cls, cells: CellsTable, info: ValidationInfo) -> CellsTable:
        elements, frame = info.data.get("elements"), info.data.get("frame")
        if not cells.count and frame and frame.recess is None:
            raise ValueError("a unit without cells is a window's blind; give the frame a recess")
        if elements and (total := elements.rows * elements.columns * max(cells.count, 1)) > MAX_CELLS:
            parts = "cells" if cells.count else "elements"
            mend = (
                f"the unit has {total:,} {parts}, and the limit is {MAX_CELLS:,}; split it into several units"
            )
            raise Mistakes({"count": mend})
        if (
            elements
            and elements.rows * elements.columns > 1
            and cells.bypass_diodes > 1
            and cells.wiring != "series"
        ):
            raise Mistakes({"bypass_diodes": 'several diodes on an element need wiring = "series"'})
        return cells.filled(elements.width, elements.height) if elements and "frame" in info.data else cells

    @field_serializer("cells", mode="wrap")
    def _false_for_no_cells(self, cells: CellsTable, dump: SerializerFunctionWrapHandler) -> Any:
        return dump(cells) if cells.count else False

    @field_validator("overhang")
    @classmethod
    def _has_a_wall(cls, overhang: OverhangTable | None, info: ValidationInfo) -> OverhangTable | None:
        if overhang and (frame := info.data.get("frame")) and frame.recess is None:
            raise ValueError("an overhang needs a wall; give the frame a recess, or use `horizon`")
        return overhang

    @property
    def has_cells(self) -> bool:
        return self.cells.count > 0

    def build_unit(self) -> Unit:
        return Unit(
            azimuth=self.azimuth,
            slope=self.slope,
            twist=self.twist,
            frame=Frame(self.frame.width, self.frame.height, self.frame.recess),
            elements=self.elements.build(self.frame),
            axes=self.axes.build(),
            cells=self.cells.build(),
            optics=self.optics,
            outer_axis=self.outer_axis,
            glass=self.glass.build(),
            overhang=self.overhang.build() if self.overhang else None,
            horizon=build_horizon(self.horizon),
            reflector_gain=self.reflector_gain,
        )

    def inputs_used(self) -> dict[str, tuple[str, str]]:
        """For each key that names an input: that name, and what it measures."""
        return {}

    def warnings(self) -> list[str]:
        """What is allowed, but probably not wanted."""
        unit = self.build_unit()
        return unit_warnings(unit) + self.axes.warnings() + self.cells.warnings(unit.cell_area)
