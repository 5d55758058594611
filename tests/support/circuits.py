"""Strings solved by other means: PVMismatch, ngspice, and a dense sweep of the cell's own equation."""

import itertools
import re
import subprocess

import numpy as np
from pvmismatch import pvcell, pvconstants, pvmodule

from sunslat.physics.unit import Cells
from support.tools import need

THERMAL_VOLTS = 0.025692579

SILICON = {"iph": 6.308, "i01": 2.286e-11, "i02": 1.117e-6, "rs": 0.004267, "rp": 10.01}


def like_pvmismatch(count, bypass_volts=0.5):
    """PVMismatch's default cell, with `count` of them across each bypass diode."""
    cell = pvcell.PVcell()
    return Cells(
        count=count,
        wiring="series",
        bypass_volts=bypass_volts,
        iph=float(np.squeeze(cell.Igen)),
        i01=cell.Isat1_T0,
        i02=cell.Isat2_T0,
        rs=cell.Rs,
        rp=cell.Rsh,
        breakdown_volts=-cell.VRBD,
        breakdown_fraction=cell.aRBD,
        breakdown_exponent=cell.nRBD,
    )


def pvmismatch_power(irradiance, points=101):
    """Watts of one module with a bypass diode across each row of irradiance[row, cell]."""
    constants = pvconstants.PVconstants(npts=points)
    rows, count = irradiance.shape
    cells = [pvcell.PVcell(Ee=light / 1000, pvconst=constants) for light in irradiance.ravel()]
    layout = pvmodule.standard_cellpos_pat(count, [1] * rows)
    return float(pvmodule.PVmodule(cell_pos=layout, pvcells=cells, pvconst=constants).Pmod.max())


def diode_values(cells, irradiance):
    """Each cell's photocurrent, shunt resistance and second saturation current, by docs/physics.md."""
    light = np.asarray(irradiance, dtype=float)
    shunt = ((light + 10) / 1010) ** cells.shunt_exponent
    return light / 1000 * cells.iph, cells.rp / shunt, cells.i02 * shunt ** (1 - cells.n1 / cells.n2)


def groups_of(cells, irradiance):
    """For each bypass diode, the one or two runs of cells across it."""
    for element in np.asarray(irradiance):
        halves = [np.split(half, cells.bypass_diodes) for half in np.split(element, 1 + cells.half_cut)]
        yield from zip(*halves, strict=True)


def swept_power(cells, irradiance, points=20_001):
    """The highest of very many points on the curve, at 25 °C."""
    breakdown = cells.breakdown_volts
    reverse = breakdown * (1 - np.geomspace(1e-6, 1, 4000)) if breakdown else np.geomspace(1e12, 1e-9, 400)
    junction = np.r_[-reverse[:-1], np.linspace(0, 1.2 * cells.n1, 12_000)]
    avalanche = (
        cells.breakdown_fraction * (1 + junction / breakdown) ** -cells.breakdown_exponent if breakdown else 0
    )
    first, second = (np.expm1(junction / (n * THERMAL_VOLTS)) for n in (cells.n1, cells.n2))
    most = np.max(irradiance) / 1000 * cells.iph

    def volts(run, amperes):
        return sum(
            np.interp(
                iph - amperes, cells.i01 * first + i02 * second + junction / rp * (1 + avalanche), junction
            )
            - amperes * cells.rs
            for iph, rp, i02 in zip(*diode_values(cells, run), strict=True)
        )

    def curve(run):
        knees = np.unique(run)[:3, None] / 1000 * cells.iph - np.geomspace(1e-9, 1, 700) * most
        amperes = np.union1d(np.linspace(-most, 3 * most, points), knees)[::-1]
        return volts(run, amperes), amperes

    def in_parallel(curves, across):
        return sum(np.interp(across, *each) for each in curves)

    groups = list(groups_of(cells, irradiance))
    if cells.wiring == "parallel" and len(groups) > 1:
        curves = [curve(run) for group in groups for run in group]
        across = np.linspace(0, max(np.interp(0, -amperes, at) for at, amperes in curves), points)
        return (across * in_parallel(curves, across)).max()

    amperes = np.union1d(np.linspace(0, 1, points), np.geomspace(1e-9, 1, 2000)) * most * len(groups[0])
    knees = np.unique(irradiance)[:3, None] / 1000 * cells.iph * (1 - np.geomspace(1e-6, 1, 700))
    amperes, total = np.union1d(amperes, knees), 0
    for group in groups:
        if len(group) == 1:
            each = volts(group[0], amperes)
        else:
            curves = [curve(run) for run in group]
            across = np.union1d(curves[0][0], curves[1][0])
            each = np.interp(-amperes, -in_parallel(curves, across), across)
        total = total + np.maximum(each, -np.inf if cells.bypass_volts is None else -cells.bypass_volts)
    return (amperes * total).max()


def spice_power(cells, irradiance, folder, points=1500):
    """The highest point of ngspice's sweep of the circuit, at 25 °C."""
    lines, numbers = ["string", ".options temp=25 tnom=25 reltol=1e-6 gmin=1e-15"], itertools.count()
    groups = list(groups_of(cells, irradiance))
    parallel = cells.wiring == "parallel"
    for index, group in enumerate(groups):
        low = "0" if parallel or index == 0 else f"g{index}"
        high = "out" if parallel or index == len(groups) - 1 else f"g{index + 1}"
        if cells.bypass_volts is not None:
            lines.append(f"Bg{index} {low} {high} I=1e4*uramp(V({low},{high})-{cells.bypass_volts})")
        for run in group:
            minus = low
            for place, (iph, rp, i02) in enumerate(zip(*diode_values(cells, run), strict=True)):
                n = next(numbers)
                plus = high if place == len(run) - 1 else f"c{n}"
                lines += [
                    f"I{n} {minus} j{n} {iph}",
                    f"Rp{n} j{n} {minus} {rp}",
                    f"Rs{n} j{n} {plus} {cells.rs}",
                ]
                for name, saturation, ideality in (("a", cells.i01, cells.n1), ("b", i02, cells.n2)):
                    model = f".model {name}{n} D(IS={saturation} N={ideality})"
                    lines += [f"D{name}{n} j{n} {minus} {name}{n}", model] if saturation else []
                minus = plus
    top = 0.9 * cells.count / (1 + cells.half_cut) * (1 if parallel else len(irradiance))
    sweep = [f"dc Vload 0 {top} {top / points}", "print vecmax(V(out)*I(Vload))", "quit"]
    path = folder / "string.cir"
    path.write_text("\n".join([*lines, "Vload out 0 0", ".control", *sweep, ".endc", ".end", ""]))
    printed = subprocess.run([need("ngspice"), "-b", path], capture_output=True, text=True, check=True).stdout
    return float(re.search(r"vecmax.* = (\S+)", printed)[1])
