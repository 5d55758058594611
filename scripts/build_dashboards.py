"""Write config/grafana/dashboards/*.json with Grafana's Foundation SDK. Run it after each change here."""

import sys
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, statetimeline, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as style
from grafana_foundation_sdk.models import dashboard as model

SOURCE = model.DataSourceRef("prometheus", "${datasource}")
GATEWAY = 'instance="$instance"'
UNIT = GATEWAY + ', unit=~"$unit"'
FLEET = 'job=~"$job"'
MODES = {"auto": "green", "override": "blue", "protect": "orange", "lock": "purple", "fault": "red"}
STOW = {0: ("not stowed", "orange"), 1: ("stowed", "green"), 2: ("no stow due", "gray"), 3: ("failed", "red")}


def with_queries(panel: Any, title: str, unit: str, queries: dict[str, str], *, instant: bool = False) -> Any:
    """Give a panel its title, unit and queries. `queries` maps each legend to its PromQL."""
    for ref, (legend, expr) in zip(ascii_uppercase, queries.items(), strict=False):
        query = prometheus.Dataquery().ref_id(ref).expr(expr).legend_format(legend)
        panel.with_target(query.instant() if instant else query.range())
    return panel.title(title).unit(unit).datasource(SOURCE)


def graph(title: str, unit: str, queries: dict[str, str], span: int = 12) -> Any:
    """A time series, `span` of 24 columns wide, with expected values and targets dashed."""
    legend = common.VizLegendOptions().show_legend(True).placement(style.LegendPlacement.BOTTOM)
    dashed = model.DynamicConfigValue("custom.lineStyle", {"fill": "dash", "dash": [6, 4]})
    panel = timeseries.Panel().span(span).height(8).legend(legend).show_points(style.VisibilityMode.NEVER)
    return with_queries(panel.override_by_regexp(".*(expected|target)$", [dashed]), title, unit, queries)


def figure(title: str, unit: str, expr: str, colors: tuple[str, str] = ("text", "text")) -> Any:
    """A single number, in the first color below 1 and in the second from there on."""
    steps = [model.Threshold(None, colors[0]), model.Threshold(1, colors[1])]
    panel = (
        stat.Panel()
        .span(3)
        .height(4)
        .graph_mode(style.BigValueGraphMode.NONE)
        .reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))
        .thresholds(dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(steps))
    )
    return with_queries(panel, title, unit, {title: expr}, instant=True)


def problem_count(title: str, expr: str) -> Any:
    """The number of series that `expr` gives: green at 0, and otherwise red."""
    return figure(title, "none", f"count({expr}) or vector(0)", ("green", "red"))


def timeline(title: str, states: dict[int, tuple[str, str]], queries: dict[str, str], span: int = 12) -> Any:
    """A state timeline. `states` gives each value's text and color."""
    names = {str(value): model.ValueMappingResult(text, color) for value, (text, color) in states.items()}
    panel = (
        statetimeline.Panel()
        .span(span)
        .height(8)
        .merge_values(True)
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color("gray"))
        .legend(common.VizLegendOptions().show_legend(False))
        .mappings([model.ValueMap(names)])
    )
    return with_queries(panel, title, "none", queries)


def health(title: str, queries: dict[str, str], span: int = 12) -> Any:
    return timeline(title, {0: ("failed", "red"), 1: ("ok", "green")}, queries, span)


def variable(name: str, label: str, series: str) -> dashboard.QueryVariable:
    """A dashboard variable that offers the values of the label `name` in `series`."""
    return (
        dashboard.QueryVariable(name)
        .label(label)
        .datasource(SOURCE)
        .query(f"label_values({series}, {name})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )


def board(name: str, variables: list[dashboard.QueryVariable], panels: list[Any]) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("sunslat").type(model.DashboardLinkType.DASHBOARDS).tags(["sunslat"])
    built = (
        dashboard.Dashboard(f"sunslat {name}")
        .uid(f"sunslat-{name}")
        .tags(["sunslat"])
        .link(others.keep_time(True))
        .time("now-24h", "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .with_variable(dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus"))
    )
    for each in variables:
        built.with_variable(each)
    for number, panel in enumerate(panels, 1):
        built.with_panel(panel.id(number))
    return built


def energy_wh(where: str, period: str) -> str:
    return f"increase(sunslat_pv_energy_joules_total{{{where}}}[{period}]) / 3600"


def stow_figures(where: str) -> list[Any]:
    return [
        problem_count("Not stowed", f"sunslat_stowed{{{where}}} == 0"),
        problem_count("Failed stows", f'sunslat_alert{{{where}, kind="stow_failed"}}'),
    ]


def gateway() -> dashboard.Dashboard:
    def of(metric: str) -> str:
        return f"sunslat_{metric}{{{UNIT}}}"

    def own(metric: str) -> str:
        return f"{metric}{{{GATEWAY}}}"

    mode_number = " or ".join(
        f'{number} * (sunslat_mode{{{UNIT}, mode="{mode}"}} == 1)' for number, mode in enumerate(MODES)
    )
    stow_number = (
        f'3 * max by (unit) (sunslat_alert{{{UNIT}, kind="stow_failed"}})'
        f" or max by (unit) ({of('stowed')}) or 2 * max by (unit) ({of('unit_info')})"
    )
    variables = [
        variable("instance", "Gateway", "sunslat_gateway_info"),
        variable("unit", "Unit", own("sunslat_unit_info")).multi(True).include_all(True).all_value(".*"),
    ]
    panels = [
        figure("Power", "watt", f"sum({of('pv_power_watts')})"),
        figure("Expected power", "watt", f"sum({of('pv_expected_power_watts')})"),
        figure("Energy in this period", "watth", f"sum({energy_wh(UNIT, '$__range')})"),
        figure("Lifetime energy", "watth", f"sum({of('pv_lifetime_energy_joules')}) / 3600"),
        problem_count("Alerts", of("alert")),
        *stow_figures(UNIT),
        problem_count("Silent inputs", own("sunslat_input_stale") + " == 1"),
        graph(
            "Measured and expected power",
            "watt",
            {"{{unit}}": of("pv_power_watts"), "{{unit}} expected": of("pv_expected_power_watts")},
        ),
        graph("Energy in the past hour", "watth", {"{{unit}}": energy_wh(UNIT, "1h")}),
        graph(
            "Angle and target",
            "degree",
            {
                "{{unit}} {{axis}}": of("axis_angle_degrees"),
                "{{unit}} {{axis}} target": of("axis_target_degrees"),
            },
        ),
        timeline("Mode", dict(enumerate(MODES.items())), {"{{unit}}": f"max by (unit) ({mode_number})"}, 6),
        timeline("Stow", STOW, {"{{unit}}": stow_number}, 6),
        graph("Light", "Wm2", {"{{unit}} {{component}}": of("irradiance_watts_per_square_meter")}, 8),
        graph(
            "View out and leaked beam",
            "percentunit",
            {"{{unit}} openness": of("openness_ratio"), "{{unit}} leak": of("leak_ratio")},
            8,
        ),
        graph(
            "Learned errors of the mount",
            "degree",
            {
                "{{unit}} {{error}}": of("learned_error_degrees"),
                "{{unit}} {{error}} ±": of("learned_uncertainty_degrees"),
            },
            8,
        ),
        graph(
            "Motor wear: moves in the past hour",
            "short",
            {"{{unit}}": f"increase({of('moves_total')}[1h])"},
            8,
        ),
        graph("Motor wear: lifetime moves", "short", {"{{unit}}": of("lifetime_moves")}, 8),
        graph(
            "Motor wear: lifetime travel",
            "degree",
            {"{{unit}} {{axis}}": of("axis_lifetime_travel_degrees")},
            8,
        ),
        health(
            "Health",
            {
                "scrape": own("up"),
                "control loop": own("sunslat_healthy"),
                "broker": own("sunslat_mqtt_connected"),
                "clock": own("sunslat_clock_trusted"),
                "storage": own("sunslat_storage_ok"),
                "{{unit}} {{sensor}} sensor": of("sensor_ok"),
            },
        ),
        graph("Memory", "bytes", {"resident": own("process_resident_memory_bytes")}, 6),
        graph(
            "CPU",
            "percentunit",
            {"of one core": f"rate({own('process_cpu_seconds_total')}[$__rate_interval])"},
            6,
        ),
    ]
    return board("gateway", variables, panels)


def fleet() -> dashboard.Dashboard:
    def of(metric: str) -> str:
        return f"sunslat_{metric}{{{FLEET}}}"

    power, expected = of("pv_power_watts"), of("pv_expected_power_watts")
    by_unit = "{{instance}} {{unit}}"
    alerts = f"count by (instance) ({of('alert')}) or 0 * max by (instance) ({of('healthy')})"
    panels = [
        figure("Units", "none", f"count({of('unit_info')})"),
        figure("Power", "watt", f"sum({power})"),
        figure("Energy in this period", "watth", f"sum({energy_wh(FLEET, '$__range')})"),
        *stow_figures(FLEET),
        problem_count("Gateways down", f"up{{{FLEET}}} == 0"),
        problem_count("Motor faults", f'sunslat_mode{{{FLEET}, mode="fault"}} == 1'),
        problem_count("Alerts", of("alert")),
        graph(
            "Measured and expected power",
            "watt",
            {"measured": f"sum({power})", "expected": f"sum({expected} and {power})"},
        ),
        graph("Power by gateway", "watt", {"{{instance}}": f"sum by (instance) ({power})"}),
        graph("Units by mode", "none", {"{{mode}}": f"sum by (mode) ({of('mode')})"}),
        graph("Alerts by gateway", "none", {"{{instance}}": alerts}),
        graph(
            "Lowest measured over expected power, past hour",
            "percentunit",
            {by_unit: f"bottomk(5, avg_over_time({power}[1h]) / (avg_over_time({expected}[1h]) > 0))"},
        ),
        graph(
            "Busiest motors: moves in the past day",
            "short",
            {by_unit: f"topk(5, increase({of('moves_total')}[1d]))"},
        ),
        health("Gateways", {"{{instance}}": f"up{{{FLEET}}}"}),
        health("Broker connections", {"{{instance}}": of("mqtt_connected")}),
    ]
    # Without an `all_value`, "All" lists the jobs that hold gateways, and so `up` counts no others.
    job = variable("job", "Job", "sunslat_gateway_info").multi(True).include_all(True)
    return board("fleet", [job], panels)


def main(folder: Path) -> None:
    for build in (gateway, fleet):
        text = JSONEncoder(sort_keys=True, indent=1).encode(build().build())
        (folder / f"{build.__name__}.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "config/grafana/dashboards")
