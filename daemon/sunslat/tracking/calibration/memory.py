"""The estimator's evidence in a compact form, for the state file."""

import base64
import math
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from sunslat.physics.sun import Site
from sunslat.physics.unit import Unit, floats
from sunslat.tracking.calibration.belief import Belief
from sunslat.tracking.calibration.evidence import Conclusion, Evidence, Look

VERSION = 1


def pack(evidence: Evidence, site: Site, unit: Unit, diodes: int) -> dict[str, Any]:
    """JSON of at most about 9 KiB."""
    return {
        "version": VERSION,
        "for": _signature(site, unit, diodes),
        "anchor": {name: round(value, 4) for name, value in evidence.anchor.items()},
        "conclusion": _pack_conclusion(evidence.conclusion) if evidence.conclusion else None,
        "samples": _pack(evidence.samples, unit),
        "probes": _pack([look for probe in evidence.probes for look in probe], unit),
        "probe_sizes": [len(probe) for probe in evidence.probes],
        "sightings": _pack(evidence.sightings, unit),
    }


def unpack(memory: Mapping[str, Any], site: Site, unit: Unit, diodes: int) -> Evidence:
    """Raises ValueError, with the cause, if the memory is damaged or does not suit this unit."""
    try:
        if memory["version"] != VERSION:
            raise ValueError(f"its version is {memory['version']!r}")
        now, then = _signature(site, unit, diodes), memory["for"]
        if now["mount"] != then["mount"]:
            raise ValueError("the site, or the unit's orientation or axes, have changed in the config")
        anchor = _numbers(memory["anchor"])
        sightings = tuple(_unpack(memory["sightings"], unit, 0))
        if now["diodes"] != then["diodes"]:
            return Evidence(
                {name: anchor[name] for name in anchor if name.endswith("_error")}, (), (), sightings
            )
        looks, sizes = _unpack(memory["probes"], unit, diodes), memory["probe_sizes"]
        if sum(sizes) != len(looks) or min(sizes, default=2) < 2:
            raise ValueError("it is damaged")
        probes = tuple(
            tuple(looks[end - size : end]) for size, end in zip(sizes, accumulate(sizes), strict=True)
        )
        conclusion = _unpack_conclusion(memory["conclusion"]) if memory["conclusion"] else None
        return Evidence(
            anchor, tuple(_unpack(memory["samples"], unit, diodes)), probes, sightings, conclusion
        )
    except (KeyError, TypeError, AttributeError):
        raise ValueError("it is damaged") from None


def _numbers(stored: Mapping[str, Any]) -> dict[str, float]:
    values = {name: float(value) for name, value in stored.items()}
    if not all(abs(value) <= 360 for value in values.values()):
        raise ValueError("it is damaged")
    return values


def _pack_conclusion(conclusion: Conclusion) -> dict[str, Any]:
    return {
        "names": list(conclusion.belief.names),
        "values": conclusion.belief.values,
        "covariance": base64.b64encode(conclusion.belief.covariance.astype("<f8").tobytes()).decode(),
        "optics": {name: round(value, 4) for name, value in conclusion.optics.items()},
        "applied": conclusion.applied,
    }


def _unpack_conclusion(stored: Mapping[str, Any]) -> Conclusion:
    names, values = tuple(stored["names"]), _numbers(stored["values"])
    covariance = np.frombuffer(base64.b64decode(stored["covariance"]), "<f8").reshape(len(names), len(names))
    if not (np.isfinite(covariance).all() and np.linalg.eigvalsh(covariance).min() > 0):
        raise ValueError("it is damaged")
    belief = Belief(names, floats([values[name] for name in names]), floats(covariance))
    return Conclusion(belief, _numbers(stored["optics"]), bool(stored["applied"]))


def _signature(site: Site, unit: Unit, diodes: int) -> dict[str, Any]:
    """Whoever mends the config by what was learned must not have the same errors corrected twice."""
    place = [site.latitude, site.longitude, site.sun_model]
    mount = [*place, unit.azimuth, unit.slope, unit.twist, unit.outer_axis, *sorted(unit.axes)]
    return {"mount": mount, "diodes": diodes}


def _pack(looks: Sequence[Look], unit: Unit) -> str:
    """Sixteen bits a number: hundredths of a degree, tenths of a W/m², and thousandths of ln(watts) and
    ln(volts).
    """
    rows = [
        [
            look.serial - looks[-1].serial,
            1000 * math.log(max(look.power_w, 1e-9)),
            1000 * math.log(max(look.voltage_v, 1e-9)),
            100 * look.elevation,
            100 * (look.azimuth - 180),
            *(100 * look.pose[axis] for axis in sorted(unit.axes)),
            *(10 * value for value in look.diodes),
        ]
        for look in looks
    ]
    return base64.b64encode(np.clip(np.round(floats(rows)), -32767, 32767).astype("<i2").tobytes()).decode()


def _unpack(text: str, unit: Unit, diodes: int) -> list[Look]:
    axes = sorted(unit.axes)
    rows = np.frombuffer(base64.b64decode(text), "<i2").reshape(-1, 5 + len(axes) + diodes).tolist()
    return [
        Look(
            elevation / 100,
            azimuth / 100 + 180,
            {axis: value / 100 for axis, value in zip(axes, rest, strict=False)},
            tuple(value / 10 for value in rest[len(axes) :]),
            math.exp(log_power / 1000),
            math.exp(log_voltage / 1000),
            serial,
        )
        for serial, log_power, log_voltage, elevation, azimuth, *rest in rows
    ]
