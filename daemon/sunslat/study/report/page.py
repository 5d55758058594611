"""The report's text and layout. It has no script and loads nothing, so it can be mailed or printed."""

from collections.abc import Mapping, Sequence
from html import escape

from matplotlib.figure import Figure

from sunslat import __version__
from sunslat.physics.unit import Unit
from sunslat.study.climate import Climate
from sunslat.study.compare import Variant, best_of, example_day
from sunslat.study.report import instant, yearly
from sunslat.study.report.drawing import data_uri
from sunslat.study.report.room import balance
from sunslat.study.totals import HEADINGS as HEADINGS  # A released name.
from sunslat.study.totals import as_text, headings_for
from sunslat.study.verdict import Verdict, ranking
from sunslat.tracking.strategies import REGISTRY

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; background: white; max-width: 62rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { margin-bottom: 0 } h2 { border-top: 2px solid #1c2330; margin-top: 2.5rem; padding-top: .6rem }
h3 { margin: 2rem 0 0 } p, dl { max-width: 48rem } figure { margin: 0; break-inside: avoid }
figcaption, footer, .aside { color: #515b6b } img { width: 100% } .scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; width: 100% }
th, td { padding: .3rem .6rem; text-align: right; border-bottom: 1px solid #d8dce3; vertical-align: bottom }
tr > :nth-child(-n+2) { text-align: left } tr.best { background: #e8f6f0; font-weight: 600 }
.verdict { background: #eef3fb; border-left: 4px solid #0072B2; padding: .6rem .9rem }
.warning { background: #fff4d6; padding: .5rem .8rem } dt { font-weight: 600 } dd { margin: 0 0 .4rem }
"""
_TERMS = {
    "Horizontal and vertical stripes": (
        "How an element is cut into cells. The dimmest cell limits all the others."
    ),
    "Efficiency": "Electricity as a share of the light that reaches the cells.",
    "Mismatch loss": "What uneven light costs, against the same light spread evenly over the cells.",
    "Glare hours": "Hours in which more direct sun passes into the room than the unit's glare limit.",
    "Openness": (
        "The share of the window that can be seen through, straight on, averaged while the sun is up."
    ),
    "Travel": "How far the motors turn in all, which is what wears them.",
    "Net": (
        "All the electricity that is used, less all that the cells make. Heating and cooling count as the "
        "heat over their COP."
    ),
}
_OPTICS = {
    "physical": "Light is worked out with the losses in glass, and the part of the sky that each cell sees.",
    "isotropic": "These are isotropic optics: each cell sees the whole open sky, which flatters a blind.",
    "ideal": (
        "These are ideal optics: each cell gets all the sky's light in any pose, which flatters open slats."
    ),
}


def page(
    results: dict[str, list[Variant]],
    climate: Climate,
    warnings: Sequence[str],
    verdicts: Mapping[str, Verdict] | None = None,
) -> str:
    """The whole report as HTML, from each unit's variants and verdict by the unit's name."""
    site = climate.scene.site
    used = {variant.strategy for variants in results.values() for variant in variants}
    summaries = {name: strategy.summary for name, strategy in REGISTRY.items() if name in used}
    terms = "".join(f"<dt>{term}</dt><dd>{text}</dd>" for term, text in (summaries | _TERMS).items())
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Solar yield and comfort</title><link rel="icon" href="data:,"><style>{_STYLE}</style></head><body>
<h1>Solar yield and comfort</h1>
<p class="aside">{climate.days:.4g} day(s) under {escape(climate.name)}, at latitude {site.latitude:g} and
longitude {site.longitude:g}.</p>
{"".join(f'<p class="warning">{escape(warning)}</p>' for warning in warnings)}
{"".join(_section(name, variants, climate, (verdicts or {}).get(name)) for name, variants in results.items())}
<h2>Terms</h2><dl>{terms}</dl>
<footer><p>Made by sunslat {__version__}. The yield is direct current at the cells' best working point,
before any converter or cable. Each strategy holds its exact pose at all times.</p>
</footer></body></html>
"""


def _section(name: str, variants: list[Variant], climate: Climate, verdict: Verdict | None) -> str:
    strategies = [variant for variant in variants if not variant.searched]
    unit, best = variants[0].year.unit, best_of(strategies)
    parts = [f"<h2>{escape(name)}</h2>"]
    if verdict:
        parts += [_verdict(verdict), "<h3>The strategies</h3>"]
    aside = " The fixed poses in the last rows are not ranked here." * (len(strategies) < len(variants))
    parts.append(f"<p>{_finding(best, variants[0])}{aside}</p>{_totals(variants, best)}")
    parts.append(f'<p class="aside">{_description(unit)}</p>')
    if unit.has_cells:
        parts += _yield_figures(strategies, climate)
    return "\n".join(parts)


def _verdict(verdict: Verdict) -> str:
    answer, *grounds = map(escape, verdict.sentences())
    text = f'<p class="verdict"><b>Is a motor worth it? {answer}</b><br>{" ".join(grounds)}</p>'
    if verdict.fixed.variant.counts_electricity:
        title, headings, rows = ranking(verdict)
        text += f"<p>{escape(title)}.</p>{_table(headings, rows, best=0)}"
    if verdict.fixed.variant.sums["room"]:
        note = (
            "Estimates from a small model of the room. A saving on lighting needs lights that dim or get "
            "switched off. A star marks what breaks the limit on glare or view."
        )
        text += _figure("The room's electricity", note, balance(verdict))
    return text


def _yield_figures(variants: list[Variant], climate: Climate) -> list[str]:
    unit = variants[0].year.unit
    own = [variant for variant in variants if variant.layout == variants[0].layout]
    day, row = example_day(unit, climate)
    moment = climate.local[row].item()
    when = f"{moment:%H:%M} on {moment.day} {moment:%B}"
    stripes = f"With {_layout_name(own[0].layout)}."
    parts = [
        _figure(
            "Yield by month", f"Solid lines have {_layout_name(own[0].layout)}.", yearly.monthly(variants)
        ),
        _figure("When the power comes", f"Each column is a day. {stripes}", yearly.heat_maps(own, climate)),
    ]
    if unit.has_wall:
        note = "A closed blind yields well but has no view, so judge the energy together with both of these."
        parts.append(_figure("Energy against glare and view", note, yearly.trade_offs(variants)))
    note = (
        f"The top elements at {when}, laid flat, seen from outside and not to scale. "
        "Dark cells are in shadow."
    )
    parts.append(_figure("Shadows on the cells", note, instant.shadows(variants, climate, row)))
    note = f"At {when}. Dots mark the best working point; a shaded cell pulls the whole curve down."
    parts.append(_figure("Current and voltage", note, instant.curves(variants, climate, row)))
    if unit.axes.keys() - {"lift"}:
        span = f"at {when}" if len(unit.axes.keys() - {"lift"}) > 1 else f"through {moment.day} {moment:%B}"
        note = f"Every pose {span}; lighter is more, and dots are the strategies' choices. {stripes}"
        parts.append(_figure("All possible poses", note, instant.pose_maps(own, climate, day, row)))
    return parts


def _finding(best: Variant, first: Variant) -> str:
    """The sentences that name the best variant and compare it with the first."""
    sums, among = best.sums, ""
    if sums["room"] or not best.year.unit.has_cells:
        merit = "leaves the most view"
        if sums["room"]:
            merit = (
                f"leaves the room the least net electricity, an estimated <b>{best.net_kwh:z,.1f} kWh</b> "
                "before motor and gateway"
            )
        return (
            f"Of the strategies that keep a view out and glare the least, <b>{best.title}</b> {merit}, with "
            f"{best.comfort}.{' Glare and view count only occupied hours.' if sums['room'] else ''}"
        )
    text = (
        f"<b>{best.strategy}</b> with {_layout_name(best.layout)} yields the most: "
        f"<b>{sums['energy_kwh']:,.1f} kWh</b>"
    )
    if best.year.unit.has_wall:
        among = "Of the strategies that keep a view out and glare the least, "
        text += f", with {best.comfort}"
    if best is not first and first.sums["energy_kwh"] > 0:
        gain = sums["energy_kwh"] / first.sums["energy_kwh"] - 1
        text += (
            f". That is {abs(gain):.0%} {'more' if gain > 0 else 'less'} than {first.strategy} with "
            f"{_layout_name(first.layout)}"
        )
        if best.year.unit.has_wall:
            text += f", which keeps {first.sums['openness'] or 0:.0%} of the view"
    return f"{among}{text}."


def _description(unit: Unit) -> str:
    elements = unit.elements
    cells = f"{unit.pv_area:.2f} m² of" if unit.has_cells else "no"
    return (
        f"{elements.count} element(s) of {elements.width:g} by {elements.height:.3g} m, with {cells} cells, "
        f"face {unit.azimuth:g}° on the compass at a slope of {unit.slope:g}°. "
        + (_OPTICS[unit.optics] if unit.has_cells else "")
    )


def _totals(variants: list[Variant], best: Variant) -> str:
    shown = headings_for([variant.sums for variant in variants])
    rows = [[variant.label, variant.stripes, *as_text(variant.sums, shown)] for variant in variants]
    headings = ["strategy", best.layout_heading, *(heading for heading, _ in shown.values())]
    return _table(headings, rows, next(row for row, variant in enumerate(variants) if variant is best))


def _table(headings: list[str], rows: list[list[str]], best: int) -> str:
    """`best` is the number of the row to mark."""
    head = "".join(f'<th scope="col">{heading}</th>' for heading in headings).replace("\n", "<br>")
    body = "".join(
        ('<tr class="best">' if number == best else "<tr>")
        + "".join(f"<td>{cell}</td>" for cell in row)
        + "</tr>"
        for number, row in enumerate(rows)
    )
    return f'<div class="scroll"><table><tr>{head}</tr>{body}</table></div>'


def _figure(title: str, caption: str, figure: Figure) -> str:
    image = f'<img alt="{title}" src="{data_uri(figure)}">'
    return f"<figure><h3>{title}</h3><figcaption>{caption}</figcaption>{image}</figure>"


def _layout_name(layout: str) -> str:
    return "a module's cells" if layout == "module" else layout.replace("-", " ")
