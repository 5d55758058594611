"""The figure of a room's electricity."""

import numpy as np
from matplotlib.figure import Figure

from sunslat.study.report.drawing import legend, panels
from sunslat.study.verdict import Verdict

_USES = {"lighting": "#E69F00", "heating": "#D55E00", "cooling": "#56B4E9"}


def balance(verdict: Verdict) -> Figure:
    """Draw a bar for each variant: what is used to the right of 0, what is made to the left, and the net."""
    entries = verdict.ranked
    figure, (axis,) = panels(1, 1, max(0.3 * len(entries) + 0.8, 2))
    axis.use_sticky_edges = False
    rows, rooms = np.arange(len(entries)), [entry.variant.sums["room"] for entry in entries]
    used = [(use, colour, [room[f"{use}_kwh"] for room in rooms]) for use, colour in _USES.items()]
    used.append(("motor and gateway", "#777777", [entry.running.kwh for entry in entries]))
    left = np.zeros(len(entries))
    for label, colour, kwh in used:
        axis.barh(rows, kwh, left=left, color=colour, label=label)
        left += kwh
    if any(room["pv_kwh"] for room in rooms):
        axis.barh(rows, [-room["pv_kwh"] for room in rooms], color="#009E73", label="the cells' yield")
    axis.plot([entry.net_kwh for entry in entries], rows, "D", color="black", mec="white", label="net")
    labels = [entry.variant.title + ("" if entry.keeps_limits else " *") for entry in entries]
    axis.set_yticks(rows, labels)
    axis.set(xlabel="Estimated electricity (kWh)", ylim=(len(entries) - 0.4, -0.6))
    axis.axvline(0, color="black", linewidth=0.8)
    legend(figure, axis)
    return figure
