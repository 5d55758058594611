"""The config as a whole, and the checks that span several of its tables."""

from typing import Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from sunslat.config.devices.hardware import GatewayHardwareTable
from sunslat.config.devices.wiring import adc_warnings, hardware_mistakes
from sunslat.config.messages import MAX_ERRORS, TOO_MANY, dotted
from sunslat.config.network import network_mistakes
from sunslat.config.service.clock import ClockTable, SimulationTable
from sunslat.config.service.homeassistant import HomeAssistantTable
from sunslat.config.service.http import HttpTable
from sunslat.config.service.inputs import InputTable
from sunslat.config.service.mqtt import MqttTable
from sunslat.config.service.state import StateTable
from sunslat.config.site import SiteTable
from sunslat.config.table import Mistakes, Name
from sunslat.config.unit.room_model import with_shared_rooms
from sunslat.config.unit.table import UnitTable
from sunslat.errors import InputError

MAX_UNITS = 256


class Config(GatewayHardwareTable):
    """A valid config file. Each attribute is one of its TOML tables."""

    site: SiteTable
    mqtt: MqttTable = Field(default_factory=MqttTable)
    http: HttpTable = Field(default_factory=HttpTable)
    homeassistant: HomeAssistantTable = Field(default_factory=HomeAssistantTable)
    state: StateTable = Field(default_factory=StateTable)
    simulation: SimulationTable = Field(default_factory=SimulationTable)
    clock: ClockTable = Field(default_factory=ClockTable)
    inputs: dict[Name, InputTable] = Field(default_factory=dict)
    units: dict[Name, UnitTable]

    @field_validator("units", mode="wrap")
    @classmethod
    def _unit_by_unit(cls, units: object, validate: ValidatorFunctionWrapHandler) -> object:
        """Give up early on a flood of errors, all of which pydantic would keep."""
        if not isinstance(units, dict):
            return validate(units)
        valid: dict[str, UnitTable] = {}
        errors = 0
        for name, unit in units.items():
            try:
                valid |= validate({name: unit})
            except ValidationError as error:
                if (errors := errors + error.error_count()) > MAX_ERRORS:
                    raise ValueError(TOO_MANY) from None
        return validate(units) if errors else valid

    @field_validator("units", mode="before")
    @classmethod
    def _check_unit_count(cls, units: object) -> object:
        if isinstance(units, dict) and not units:
            raise ValueError("add a unit, such as [units.office]")
        if isinstance(units, dict) and len(units) > MAX_UNITS:
            raise ValueError(
                f"{len(units)} units, and a gateway takes {MAX_UNITS}; split them among gateways"
            )
        return with_shared_rooms(units) if isinstance(units, dict) else units

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        wrong = {
            dotted(["units", name]): f"has both `{key}` and `simulated`; remove one"
            for name, unit in self.units.items()
            for key in (*unit.networked, "hardware")
            if unit.simulated and getattr(unit, key)
        }
        wrong |= self._input_mistakes() | hardware_mistakes(self.wiring, self.units)
        wrong |= network_mistakes(self.mqtt, self.homeassistant, self.inputs, self.units)
        if wrong:
            raise Mistakes(wrong)
        return self

    def _input_mistakes(self) -> dict[str, str]:
        wrong = {}
        for name, table in self.inputs.items():
            if table.sensor and table.sensor not in self.wiring.inputs:
                mend = (
                    f"there is no such sensor; add the table [{dotted(['hardware', 'inputs', table.sensor])}]"
                )
                wrong[dotted(["inputs", name, "sensor"])] = mend
        for unit_name, unit in self.units.items():
            for key, (name, _) in unit.inputs_used().items():
                if name not in self.inputs:
                    mend = f"there is no such input; add the table [{dotted(['inputs', name])}]"
                    wrong[f"{dotted(['units', unit_name])}.{key}"] = mend
        return wrong

    def unit_named(self, name: str) -> UnitTable:
        if name not in self.units:
            raise InputError(f"the config has no unit {name!r}; it has {', '.join(self.units)}")
        return self.units[name]

    @property
    def has_hardware(self) -> bool:
        """Whether any unit runs on real devices: on pins, or on the network."""
        return any(unit.is_real for unit in self.units.values())

    def warnings(self) -> list[str]:
        """What is allowed, but probably not meant."""
        found = self.site.warnings()
        for name, unit in self.units.items():
            found += [
                f"units.{name}: {text}" for text in unit.warnings() + unit.site_warnings(self.site.latitude)
            ]
        found += adc_warnings(self.wiring, self.units)
        if self.has_hardware and self.simulation != SimulationTable():
            found.append("simulation: real motors will follow this simulated clock; is that meant?")
        return found
