"""The shipped Prometheus and Grafana files, on a real Prometheus that scrapes the demo."""

import contextlib
import json
import re
import runpy
import subprocess
import time
import urllib.parse
import urllib.request

import pytest
import yaml

from sunslat.service.http.metrics import GATEWAY, UNIT
from support.demo import running_demo
from support.tools import ROOT, need, reserve_port, until

PROMETHEUS, GRAFANA = ROOT / "config/prometheus", ROOT / "config/grafana"
DASHBOARDS = {file.name: json.loads(file.read_text()) for file in (GRAFANA / "dashboards").glob("*.json")}
QUERIES = [
    target["expr"] for board in DASHBOARDS.values() for p in board["panels"] for target in p["targets"]
]
RULES = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]


@pytest.mark.parametrize("arguments", ["check config prometheus.yml", "test rules alerts.test.yml"])
def test_promtool_accepts(arguments):
    done = subprocess.run(
        [need("promtool"), *arguments.split()], cwd=PROMETHEUS, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_has_a_case_that_fires_it_and_a_place_in_the_manual():
    tests = yaml.safe_load((PROMETHEUS / "alerts.test.yml").read_text())["tests"]
    fired = {
        case["alertname"] for test in tests for case in test["alert_rule_test"] if case.get("exp_alerts")
    }
    documented = set(re.findall(r"`(Sunslat\w+)`", (ROOT / "docs/monitoring.md").read_text()))
    assert fired == documented == {rule["alert"] for rule in RULES}


def test_rules_and_panels_name_only_metrics_that_exist():
    used = set(re.findall(r"sunslat_(\w+)", " ".join([*QUERIES, *(rule["expr"] for rule in RULES)])))
    assert used <= {family.name for family in (*UNIT, *GATEWAY)}


def test_the_dashboards_are_what_grafanas_sdk_builds(tmp_path):
    runpy.run_path(ROOT / "scripts/build_dashboards.py")["main"](tmp_path)
    assert {file.name: json.loads(file.read_text()) for file in tmp_path.iterdir()} == DASHBOARDS


def test_the_compose_file_mounts_what_exists_where_grafana_looks():
    services = yaml.safe_load((ROOT / "config/compose.yaml").read_text())["services"]
    mounts = dict(volume.split(":")[1::-1] for service in services.values() for volume in service["volumes"])
    assert all((ROOT / "config" / source).exists() for source in mounts.values() if source.startswith("."))
    provider = yaml.safe_load((GRAFANA / "provisioning/dashboards/sunslat.yml").read_text())["providers"][0]
    assert mounts[provider["options"]["path"]] == "./grafana/dashboards"


@contextlib.contextmanager
def prometheus_scraping(target, folder):
    """The shipped config, with another target and a quicker pace. Yields a function that asks its API."""
    config = yaml.safe_load((PROMETHEUS / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["rule_files"] = [str(PROMETHEUS / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [target]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def ask(path, **parameters):
        with opener.open(f"http://{address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}") as response:
            return json.load(response)["data"]

    def is_ready():
        with contextlib.suppress(OSError):
            return ask("query", query="count_over_time(sunslat_healthy[1m]) >= 3")["result"]

    with reserve_port() as holder:
        address = f"127.0.0.1:{holder.getsockname()[1]}"
        options = [
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address={address}",
        ]
        with subprocess.Popen(
            [need("prometheus"), *options], cwd=folder, stderr=subprocess.DEVNULL
        ) as process:
            try:
                until(is_ready, "three scrapes", seconds=90)
                yield ask
            finally:
                process.kill()


def test_every_panel_and_variable_gets_data_from_the_demo_and_no_alert_stirs(tmp_path):
    need("prometheus")
    with running_demo(tmp_path, "--speed=10") as demo:
        instance = f"127.0.0.1:{demo.http_port}"
        values = {
            "instance": instance,
            "unit": ".*",
            "job": "sunslat",
            "__range": "24h",
            "__rate_interval": "1m",
        }

        def filled(query):
            return re.sub(r"\$(\w+)", lambda variable: values[variable[1]], query)

        with prometheus_scraping(instance, tmp_path) as ask:
            answers = {
                query: ask("query", query=filled(query), time=time.time())["result"] for query in QUERIES
            }
            assert not [query for query, result in answers.items() if not result]
            assert not [query for query, result in answers.items() if result[0]["value"][1] == "NaN"]

            variables = [each for board in DASHBOARDS.values() for each in board["templating"]["list"]]
            choices = {}
            for each in filter(lambda each: each["type"] == "query", variables):
                series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", filled(each["query"])).groups()
                choices[label] = ask(f"label/{label}/values", **{"match[]": series})
            assert choices == {"instance": [instance], "unit": ["office"], "job": ["sunslat"]}

            assert ask("alerts")["alerts"] == []
            assert not [rule for rule in ask("rules")["groups"][0]["rules"] if rule["health"] == "err"]
