"""What Prometheus makes of the counters of a real daemon that is killed and reloaded."""

import json
import re
import subprocess
from dataclasses import replace

import pytest
import yaml

from sunslat.service.http.metrics import GATEWAY, UNIT
from sunslat.service.store import Store
from sunslat.storage.database import Database, Key
from support.configs import blind
from support.tools import ROOT, need, until

LIFE = {"energy_wh": 100_000.0, "moves": 50_000, "travel_deg": {"tilt": 900_000.0}}
GAUGES = {
    'sunslat_pv_energy_joules_total{unit="office"}': 'sunslat_pv_lifetime_energy_joules{unit="office"}',
    'sunslat_moves_total{unit="office"}': 'sunslat_lifetime_moves{unit="office"}',
    'sunslat_axis_travel_degrees_total{axis="tilt",unit="office"}': (
        'sunslat_axis_lifetime_travel_degrees{axis="tilt",unit="office"}'
    ),
}
ENERGY, MOVES, TRAVEL = GAUGES
OFFICE = blind(keys='strategy = "fixed"\nrest = { tilt = 60 }')


def scrape(daemon):
    lines = re.findall(r"^(sunslat_\S+) (\S+)$", daemon.get("/metrics"), re.M)
    return {series: float(value) for series, value in lines}


def age(daemon):
    """Give the stopped daemon's unit years of life."""
    with Database(daemon.folder / "state") as database:
        store = Store(database)
        store.put_record("office", True, replace(store.record("office", simulated=True), **LIFE))
        database.write({Key("station", "office", True)})


def work(daemon, mqtt, tilt):
    """Move and yield a little, and then scrape."""
    before = scrape(daemon)[ENERGY]
    assert mqtt.command({"tilt": tilt})["ok"]
    mqtt.state(pose={"tilt": tilt}, moving=False)
    until(lambda: scrape(daemon)[ENERGY] > before)
    return scrape(daemon)


def assert_promql(scrapes, expected, folder):
    """Each expression is within 1e-6 of its value, with the scrapes a minute apart and the last repeated."""
    padded = [scrapes[0]] * 5 + scrapes + [scrapes[-1]] * 5
    series = [
        {"series": name, "values": " ".join(str(each.get(name, "stale")) for each in padded)}
        for name in GAUGES
    ]
    cases = [
        {
            "expr": f"abs(sum({expr}) - {value}) > 1e-6".replace("$__range", f"{len(padded) - 1}m"),
            "eval_time": f"{len(padded) - 1}m",
            "exp_samples": [],
        }
        for expr, value in expected.items()
    ]
    present = [each | {"expr": f"absent({each['expr'].partition(' > ')[0]})"} for each in cases]
    tests = [{"interval": "1m", "input_series": series, "promql_expr_test": cases + present}]
    (folder / "test.yml").write_text(yaml.safe_dump({"tests": tests}))
    done = subprocess.run([need("promtool"), "test", "rules", folder / "test.yml"], capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


@pytest.mark.slow
def test_a_kill_or_a_reload_adds_nothing_to_a_period(broker, new_daemon, tmp_path):
    daemon, mqtt = new_daemon().configure(OFFICE, speed=30), broker.listen()
    age(daemon)

    def start():
        mqtt.heard.clear()
        daemon.start()
        mqtt.wait_status("online")

    def reload(units):
        count = daemon.log.count("reloaded")
        daemon.configure(units, speed=30).reload()
        until(lambda: daemon.log.count("reloaded") > count)

    start()
    lives = [[scrape(daemon), work(daemon, mqtt, 90)]]
    until(lambda: scrape(daemon)[ENERGY] > lives[0][-1][ENERGY])
    reload(OFFICE + blind("hall"))
    lives[0].append(scrape(daemon))
    daemon.kill()
    age(daemon)  # As if nothing had been saved since the start.

    start()
    lives.append([scrape(daemon), work(daemon, mqtt, 50)])
    reload(blind("hall"))
    lives.append([scrape(daemon)])
    reload(OFFICE)
    lives.append([scrape(daemon), work(daemon, mqtt, 80)])

    # Within a life a counter keeps pace with its gauge, and between lives only the gauge carries over.
    for counter, gauge in GAUGES.items():
        restored = [{round(each[gauge] - each[counter], 3) for each in lives[n]} for n in (0, 1, 3)]
        (first,), (second,), (third,) = restored
        assert 50_000 <= first == second < third
        assert counter not in lives[2][0]
    assert lives[1][0][GAUGES[MOVES]] < lives[0][-1][GAUGES[MOVES]], "the kill lost nothing"

    scrapes = [each for life in lives for each in life]
    gained = {name: sum(lives[n][-1][name] for n in (0, 1, 3)) - scrapes[0][name] for name in GAUGES}
    board = json.loads((ROOT / "config/grafana/dashboards/gateway.json").read_text())
    (panel,) = [each for each in board["panels"] if each["title"] == "Energy in this period"]
    energy = re.sub(r"{.*}", "", panel["targets"][0]["expr"])
    expected = {f"increase({name}[$__range])": gained[name] for name in GAUGES}
    assert_promql(scrapes, expected | {energy: gained[ENERGY] / 3600}, tmp_path)


def test_no_counter_is_left_out_above():
    counters = {f"sunslat_{family.name}" for family in (*UNIT, *GATEWAY) if family.is_counter}
    never_restored = {"sunslat_history_dropped_total"}
    assert counters == {name.partition("{")[0] for name in GAUGES} | never_restored
