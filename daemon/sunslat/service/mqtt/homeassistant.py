"""Build the discovery payload that presents a unit as a Home Assistant device.

Its Jinja templates read and write the unit's ordinary `state` and `set` topics, so it needs no others.

Energy is the lifetime total, which a power cut sets back by up to four minutes' yield. Home Assistant
subtracts such a dip, and may log a warning. It takes a fall of over 10 % for a new meter, which is right
after a lost state file, but wrong after a power cut in a unit's first 40 minutes of yield.

A cover that loses its lift keeps its last position as an attribute until Home Assistant restarts.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, get_args

from sunslat import __version__
from sunslat.config.service.homeassistant import HomeAssistantTable
from sunslat.control.commands import main_axis
from sunslat.control.decide import Mode
from sunslat.physics.unit import AxisRange, Unit
from sunslat.tracking.strategies import STRATEGY_NAMES, why_unsuited

Component = dict[str, Any]

OWN_ATTRIBUTE = "sunslat_unit"
"""Marks our covers, for a Home Assistant whose entity registry cannot be asked."""
PLATFORMS = {
    **dict.fromkeys(("power", "energy", "expected_power", "saving"), "sensor"),
    **dict.fromkeys(("mode", "reason", "override_until"), "sensor"),
    **dict.fromkeys(("problem", "stowed", "stow_failed"), "binary_sensor"),
    **dict.fromkeys(("tilt", "yaw", "roll"), "number"),
    "cover": "cover",
    "strategy": "select",
    "auto": "button",
}
"""Every component that a unit may have, with its platform."""
_CLOSED_BELOW = 0.05
"""The openness under which a cover reports itself closed."""
_POWER = ("power", "energy", "expected_power")


def device_id(gateway: str, name: str) -> str:
    """The unit's id in Home Assistant.

    An id may have only a few kinds of character, so a digest keeps apart the names that differ in others.
    """
    path = f"{gateway}/{name}"
    return f"sunslat_{re.sub(r'[^A-Za-z0-9]+', '_', path)}_{hashlib.sha256(path.encode()).hexdigest()[:8]}"


def is_own_id(unique_id: str) -> bool:
    """Whether an entity's unique id is one that any sunslat gateway announces."""
    return bool(re.fullmatch(r"sunslat_\w*_[0-9a-f]{8}_[a-z_]+", unique_id))


def discovery_topic(table: HomeAssistantTable, gateway: str, name: str) -> str:
    return "/".join(filter(None, (table.prefix, "device", table.node_id, device_id(gateway, name), "config")))


def device(
    gateway: str,
    name: str,
    unit: Unit,
    *,
    has_pv: bool,
    cover_range: Sequence[float] | None = None,
    has_twin: bool = False,
    has_saving: bool = False,
) -> dict[str, Any]:
    """The payload of device discovery. `cover_range` has the angles at 0 % and 100 % of the cover's tilt.

    With `has_twin`, Home Assistant may already know the unit's actuator or meter by the unit's name. Entity
    ids come from the device's name, so ours then gets a suffix.
    """
    id, base = device_id(gateway, name), f"sunslat/{gateway}/{name}"
    components = _sensors(f"{base}/state", has_pv)
    if not unit.has_cells:
        components = {key: each for key, each in components.items() if key not in _POWER}
    if has_saving:
        components["saving"] = _saving(f"{base}/state")
    if unit.axes:
        components |= _stow(f"{base}/state") | _controls(f"{base}/state", f"{base}/set", unit, cover_range)
        components["cover"] |= {
            "json_attributes_topic": f"{base}/info",
            "json_attributes_template": json.dumps({OWN_ATTRIBUTE: id}),
        }
    shown = f"{name} (sunslat)" if has_twin else name
    return {
        "device": {"identifiers": [id], "name": shown, "manufacturer": "sunslat", "sw_version": __version__},
        "origin": {"name": "sunslat", "sw_version": __version__},
        "availability_topic": f"sunslat/{gateway}/status",
        "components": {
            key: each | {"unique_id": f"{id}_{key}", "qos": 1} for key, each in components.items()
        },
    }


def removing(payload: Mapping[str, Any], lost: Iterable[str]) -> dict[str, Any]:
    """The `device` payload, which also removes the components `lost`. Leaving one out does not do that."""
    # They come first, since Home Assistant drops the rest of a message at a component that it is busy with.
    removals = {key: {"platform": PLATFORMS[key]} for key in sorted(lost)}
    return {**payload, "components": removals | payload["components"]}


def _sensors(state: str, has_pv: bool) -> dict[str, Component]:
    """The read-only entities. Here and below, `state` and `set` are the unit's topics."""

    def sensor(name: str, value: str, **more: Any) -> Component:
        template = "{{ value_json." + value + " }}"
        return {"platform": "sensor", "name": name, "state_topic": state, "value_template": template, **more}

    watts = {"device_class": "power", "state_class": "measurement", "unit_of_measurement": "W"}
    watt_hours = {"device_class": "energy", "state_class": "total_increasing", "unit_of_measurement": "Wh"}
    measured = {
        "power": sensor("Power", "power_w", **watts),
        "energy": sensor("Energy", "energy_wh", **watt_hours),
    }
    trouble = "{{ 'ON' if value_json.alerts or value_json.mode == 'fault' else 'OFF' }}"
    return (measured if has_pv else {}) | {
        "expected_power": sensor("Expected power", "expected_power_w", **watts),
        "mode": sensor("Mode", "mode", device_class="enum", options=list(get_args(Mode))),
        # Home Assistant refuses a longer state.
        "reason": sensor("Reason", "reason[:255]", icon="mdi:comment-question-outline"),
        "override_until": sensor("Override ends", "override_until", device_class="timestamp"),
        "problem": {
            "platform": "binary_sensor",
            "name": "Problem",
            "device_class": "problem",
            "entity_category": "diagnostic",
            "state_topic": state,
            "value_template": trouble,
            "json_attributes_topic": state,
            "json_attributes_template": "{{ value_json.alerts | tojson }}",
        },
    }


def _saving(state: str) -> Component:
    """It has no device class, so that nothing in Home Assistant takes it for measured power."""
    return {
        "platform": "sensor",
        "name": "Estimated saving",
        "icon": "mdi:home-lightning-bolt-outline",
        "unit_of_measurement": "W",
        "state_class": "measurement",
        "suggested_display_precision": 0,
        "state_topic": state,
        "value_template": "{{ (value_json.get('room') or {}).get('saving_w') }}",
    }


def _stow(state: str) -> dict[str, Component]:
    return {
        "stowed": {
            "platform": "binary_sensor",
            "name": "Stowed",
            "icon": "mdi:weather-windy",
            "state_topic": state,
            # Home Assistant shows None as unknown.
            "value_template": "{{ {true: 'ON', false: 'OFF'}.get(value_json.get('stowed')) }}",
        },
        "stow_failed": {
            "platform": "binary_sensor",
            "name": "Stow failed",
            "device_class": "problem",
            "state_topic": state,
            "value_template": "{{ 'ON' if 'stow_failed' in value_json.alerts else 'OFF' }}",
            "json_attributes_topic": state,
            "json_attributes_template": "{{ {'cause': value_json.alerts.get('stow_failed')} | tojson }}",
        },
    }


def _controls(state: str, set: str, unit: Unit, cover_range: Sequence[float] | None) -> dict[str, Component]:
    controls = {
        "cover": _cover(state, set, unit, cover_range),
        "strategy": {
            "platform": "select",
            "name": "Strategy",
            "options": [name for name in STRATEGY_NAMES if not why_unsuited(name, has_cells=unit.has_cells)],
            "state_topic": state,
            "value_template": "{{ value_json.strategy }}",
            "command_topic": set,
            "command_template": _command("strategy", "value | tojson"),
        },
        "auto": {"platform": "button", "name": "Back to auto", "command_topic": set, "payload_press": "auto"},
    }
    for name, axis in unit.axes.items():
        if name != "lift" and axis.min < axis.max:
            controls[name] = {
                "platform": "number",
                "name": name.capitalize(),
                "min": axis.min,
                "max": axis.max,
                "step": 0.1,
                "unit_of_measurement": "°",
                "state_topic": state,
                "value_template": _reading(name, f"{_clamp('at | round(1)', axis)}", unknown="none"),
                "command_topic": set,
                "command_template": _command(name, "value"),
            }
    return controls


def _cover(state: str, set: str, unit: Unit, cover_range: Sequence[float] | None) -> Component:
    """The cover entity. Open and close work the lift if there is one; else, behind a wall, the slats."""
    cover: Component = {"platform": "cover", "name": None, "command_topic": set, "payload_stop": "STOP"}
    turning = {name: axis for name, axis in unit.axes.items() if name != "lift" and axis.min < axis.max}
    if main := main_axis(turning):
        ends = cover_range or (turning[main].min, turning[main].max)
        cover |= {
            "tilt_status_topic": state,
            "tilt_status_template": _as_percent(main, *ends),
            "tilt_command_topic": set,
            "tilt_command_template": _from_percent(main, "tilt_position", *ends),
        }
    if (lift := unit.axes.get("lift")) and lift.min < lift.max:
        return cover | {
            "device_class": "blind",
            "payload_open": json.dumps({"lift": lift.max}),
            "payload_close": json.dumps({"lift": lift.min}),
            "position_topic": state,
            "position_template": _as_percent("lift", lift.min, lift.max),
            "set_position_topic": set,
            "set_position_template": _from_percent("lift", "position", lift.min, lift.max),
        }
    if not (main and unit.has_wall):
        return cover | {"payload_open": None, "payload_close": None}
    shut = f"'closed' if value_json.openness < {_CLOSED_BELOW} else 'open'"
    return cover | {
        "device_class": "blind",
        "payload_open": _clamped_command(
            turning, {main: 90 if turning[main].max >= -turning[main].min else -90}
        ),
        "payload_close": _clamped_command(turning, {}),
        "state_topic": state,
        "value_template": "{{ none if value_json.openness is none else (" + shut + ") }}",
    }


def _clamped_command(axes: Mapping[str, AxisRange], pose: Mapping[str, float]) -> str:
    """A command for `pose`, clamped to the axes' ranges. An axis that it leaves out is taken as 0."""
    return json.dumps({name: float(axis.clamp(pose.get(name, 0))) for name, axis in axes.items()})


def _as_percent(axis: str, zero: float, full: float) -> str:
    """A template that reads the axis from the state, as 0 % at `zero` and 100 % at `full`."""
    percent = f"((at - ({zero})) * 100 / ({full - zero})) | round | int"
    # An empty text leaves the cover's last value in place; anything else but a number is logged as an error.
    return _reading(axis, _clamp(percent, AxisRange(0, 100)), unknown="''")


def _from_percent(axis: str, variable: str, zero: float, full: float) -> str:
    """A template that commands the axis from the percentage in the Jinja `variable`."""
    angle = f"({zero} + {variable} * ({full - zero}) / 100) | round(2)"
    return _command(axis, _clamp(angle, AxisRange(min(zero, full), max(zero, full))))


def _reading(axis: str, expression: str, unknown: str) -> str:
    """A template for `expression`, in which `at` is the axis' position; for `unknown` if that is null.

    When a unit gains or loses an axis, its state and this template are out of step for a moment.
    """
    at = f"value_json.pose.get('{axis}')"
    return f"{{% set at = {at} %}}{{{{ {unknown} if at is none else {expression} }}}}"


def _command(key: str, expression: str) -> str:
    """A template for the JSON command that sets `key` to `expression`."""
    return f'{{"{key}": {{{{ {expression} }}}} }}'


def _clamp(expression: str, span: AxisRange) -> str:
    """A Jinja expression that clamps `expression` to `span`, as the median of three."""
    return f"([{span.min}, {expression}, {span.max}] | sort)[1]"
