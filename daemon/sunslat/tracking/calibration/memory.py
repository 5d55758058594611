"""Pack the estimator's evidence for the state file, and read it back. The keys are a stored format."""

import base64
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sunslat.physics.sun import Site
from sunslat.physics.unit import Array, Unit, floats
from sunslat.tracking.calibration.estimate import Estimate
from sunslat.tracking.calibration.evidence import Evidence, FitResult, Measurement
from sunslat.tracking.calibration.mechanism import is_angle

VERSION = 2
"""Version 1 has no `runs` and no `ranges`, and its fit has a full covariance in place of `root`."""
_LONGEST_RUN = 12.7
"""Degrees: the most that a stored run can be, which is more than any backlash that matters."""


def pack(evidence: Evidence, site: Site, unit: Unit, diodes: int) -> dict[str, Any]:
    """The evidence as data for JSON, of at most about 9 KiB. `diodes` is the number of photodiodes."""
    return {
        "version": VERSION,
        "for": _signature(site, unit, diodes),
        "anchor": {name: round(value, 4) for name, value in evidence.prior_means.items()},
        "conclusion": _pack_fit(evidence.last_fit) if evidence.last_fit else None,
        "samples": _pack_measurements(evidence.samples, unit),
        "probes": _pack_measurements([each for probe in evidence.probes for each in probe], unit),
        "runs": _pack_runs([each for probe in evidence.probes for each in probe], unit),
        "ranges": _ranges(unit),
        "probe_sizes": [len(probe) for probe in evidence.probes],
        "sightings": _pack_measurements(evidence.sightings, unit),
    }


def unpack(memory: Mapping[str, Any], site: Site, unit: Unit, diodes: int) -> Evidence:
    """The evidence that `pack` stored. Raises ValueError, with the cause, if it is damaged or does not suit.

    If only the number of photodiodes has changed, the angles' prior means and the sightings are kept.
    """
    try:
        if memory["version"] not in (1, VERSION):
            raise ValueError(f"its version is {memory['version']!r}")
        now, then = _signature(site, unit, diodes), memory["for"]
        if now["mount"] != then["mount"] or now["points"] != then.get("points", {}):
            raise ValueError("the site, or the unit's orientation or axes, have changed in the config")
        prior_means = _numbers(memory["anchor"])
        sightings = tuple(_unpack_measurements(memory["sightings"], unit, 0))
        # The terms of a curve are those of one range of its axis, so another range needs a new fit.
        if not (same_ranges := memory.get("ranges", _ranges(unit)) == _ranges(unit)):
            prior_means = {name: mean for name, mean in prior_means.items() if "_bend_" not in name}
        if now["diodes"] != then["diodes"]:
            angles = {
                name: mean for name, mean in prior_means.items() if is_angle(name) and "sensor" not in name
            }
            return Evidence(angles, sightings=sightings)
        measurements, sizes = _unpack_measurements(memory["probes"], unit, diodes), memory["probe_sizes"]
        if sum(sizes) != len(measurements) or not all(2 <= size <= 4 for size in sizes):
            raise ValueError("it is damaged")
        if "runs" in memory:
            measurements = _with_runs(measurements, memory["runs"], unit)
        probes = tuple(
            tuple(measurements[end - size : end]) for size, end in zip(sizes, accumulate(sizes), strict=True)
        )
        last_fit = _unpack_fit(memory["conclusion"]) if memory["conclusion"] and same_ranges else None
        samples = tuple(_unpack_measurements(memory["samples"], unit, diodes))
        return Evidence(prior_means, samples=samples, probes=probes, sightings=sightings, last_fit=last_fit)
    except (KeyError, TypeError, AttributeError):
        raise ValueError("it is damaged") from None


def _numbers(stored: Mapping[str, Any]) -> dict[str, float]:
    values = {name: float(value) for name, value in stored.items()}
    if not all(abs(value) <= 360 for value in values.values()):
        raise ValueError("it is damaged")
    return values


def _pack_fit(fit: FitResult) -> dict[str, Any]:
    """The covariance is stored as its Cholesky factor, which stays valid when it is rounded."""
    root = np.linalg.cholesky(fit.estimate.covariance)
    return {
        "names": list(fit.estimate.names),
        "values": fit.estimate.values,
        "root": _encode(root[np.tril_indices(len(root))], "<f4"),
        "optics": {name: round(value, 4) for name, value in fit.optics.items()},
        "applied": fit.applied,
    }


def _unpack_fit(stored: Mapping[str, Any]) -> FitResult:
    names, values = tuple(stored["names"]), _numbers(stored["values"])
    if "root" in stored:
        root = np.zeros((len(names), len(names)))
        root[np.tril_indices(len(names))] = _decode(stored["root"], "<f4", len(names) * (len(names) + 1) // 2)
        covariance = root @ root.T
    else:
        covariance = _decode(stored["covariance"], "<f8").reshape(len(names), len(names))
    if not (np.isfinite(covariance).all() and np.linalg.eigvalsh(covariance).min() > 0):
        raise ValueError("it is damaged")
    estimate = Estimate(names, floats([values[name] for name in names]), floats(covariance))
    return FitResult(estimate, _numbers(stored["optics"]), bool(stored["applied"]))


def _signature(site: Site, unit: Unit, diodes: int) -> dict[str, Any]:
    """What the evidence is valid for. Once a user corrects the config, the stored errors no longer hold."""
    place = [site.latitude, site.longitude, site.sun_model]
    mount = [*place, unit.azimuth, unit.slope, unit.twist, unit.outer_axis, *sorted(unit.axes)]
    points = {name: list(map(list, axis.points)) for name, axis in unit.axes.items() if axis.points}
    return {"mount": mount, "diodes": diodes, "points": points}


def _ranges(unit: Unit) -> dict[str, list[float]]:
    return {name: [axis.min, axis.max] for name, axis in unit.axes.items()}


def _pack_runs(measurements: Sequence[Measurement], unit: Unit) -> str:
    """Base64 of 8-bit integers, in tenths of a degree: a row of axes for each measurement."""
    runs = floats([[each.runs.get(axis, 0) for axis in sorted(unit.axes)] for each in measurements])
    return _encode(10 * np.clip(runs, -_LONGEST_RUN, _LONGEST_RUN), "i1")


def _with_runs(measurements: Sequence[Measurement], text: str, unit: Unit) -> list[Measurement]:
    rows = (
        _decode(text, "i1", len(measurements) * len(unit.axes)).reshape(len(measurements), len(unit.axes))
        / 10
    )
    return [
        replace(each, runs=dict(zip(sorted(unit.axes), row, strict=True)))
        for each, row in zip(measurements, rows.tolist(), strict=True)
    ]


def _encode(values: ArrayLike, dtype: str) -> str:
    rounded = np.round(floats(values)) if "i" in dtype else floats(values)
    return base64.b64encode(rounded.astype(dtype).tobytes()).decode()


def _decode(text: str, dtype: str, count: int | None = None) -> Array:
    values = np.frombuffer(base64.b64decode(text), dtype)
    if count not in (None, len(values)):
        raise ValueError("it is damaged")
    return floats(values)


def _pack_measurements(measurements: Sequence[Measurement], unit: Unit) -> str:
    """Base64 of 16-bit integers, a row for each measurement.

    Angles are in hundredths of a degree, light in tenths of a W/m², and ln(watts) and ln(volts) in
    thousandths.
    """
    rows = [
        [
            each.serial - measurements[-1].serial,
            1000 * math.log(max(each.power_w, 1e-9)),
            1000 * math.log(max(each.voltage_v, 1e-9)),
            100 * each.elevation,
            100 * (each.azimuth - 180),
            *(100 * each.pose[axis] for axis in sorted(unit.axes)),
            *(10 * value for value in each.diodes),
        ]
        for each in measurements
    ]
    return _encode(np.clip(floats(rows), -32767, 32767), "<i2")


def _unpack_measurements(text: str, unit: Unit, diodes: int) -> list[Measurement]:
    axes = sorted(unit.axes)
    rows = _decode(text, "<i2").reshape(-1, 5 + len(axes) + diodes).tolist()
    return [
        Measurement(
            elevation=elevation / 100,
            azimuth=azimuth / 100 + 180,
            pose={axis: value / 100 for axis, value in zip(axes, rest, strict=False)},
            diodes=tuple(value / 10 for value in rest[len(axes) :]),
            power_w=math.exp(log_power / 1000),
            voltage_v=math.exp(log_voltage / 1000),
            serial=int(serial),
        )
        for serial, log_power, log_voltage, elevation, azimuth, *rest in rows
    ]
