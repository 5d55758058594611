"""The colours, panels and encoding that the report's figures share."""

import base64
import io
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sunslat.study.compare import Variant
from sunslat.tracking.strategies import STRATEGY_NAMES

# Okabe and Ito's colours, which stay apart under colour blindness.
_PALETTE = ("#777777", "#E69F00", "#B8A800", "#0072B2", "#56B4E9", "#CC79A7", "#D55E00", "#009E73", "#000000")
COLOURS = dict(zip(STRATEGY_NAMES, cycle(_PALETTE)))
WIDTH = 10.0
"""The width of every figure, in inches, as are the heights here."""


def panels(rows: int, columns: int, height: float, **shared: Any) -> tuple[Figure, Any]:
    """A figure and its flat array of axes. It does not go through pyplot, so it needs no display."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for each in axes:
        each.spines[["top", "right"]].set_visible(False)
    return figure, axes


def grid_of(count: int, columns: int, row_height: float) -> tuple[Figure, Any]:
    """A figure of `count` panels on shared scales, and its flat array of axes."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure, axes = panels(rows, columns, rows * row_height + 0.5, sharex=True, sharey=True)
    for spare in axes[count:]:
        spare.remove()
    for last in axes[max(count - columns, 0) : count]:
        last.tick_params(labelbottom=True)
    return figure, np.array(axes[:count])


def line_style(variant: Variant, first: Variant) -> dict[str, Any]:
    """A variant's colour and label. Its line is dashed if its layout differs from that of `first`."""
    own = variant.layout == first.layout
    label = variant.strategy if own else f"{variant.strategy}, {variant.layout.replace('-', ' ')}"
    return {"color": COLOURS[variant.strategy], "linestyle": "-" if own else "--", "label": label}


def legend(figure: Figure, axis: Any) -> None:
    figure.legend(*axis.get_legend_handles_labels(), loc="outside right upper", frameon=False)


def data_uri(figure: Figure) -> str:
    figure.savefig(image := io.BytesIO(), format="png", dpi=140, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
