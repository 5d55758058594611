import json
import os
import shutil
import subprocess
import sys

import pytest

from support.configs import SITE
from support.tools import ROOT

NEW_FILE = """
from sunslat.tracking.strategies.batch import Choice, flat

def level(task):
    return Choice.of(flat(task.unit, len(task)) + [90, 0, 0], "Level all day", exact=True)
"""
IMPORT = "from sunslat.tracking.strategies.level import level\n"
ENTRY = '"level": Strategy(level, "Lies level."),'


def test_a_new_strategy_is_one_file_and_one_entry(tmp_path):
    copy = shutil.copytree(ROOT / "daemon/sunslat", tmp_path / "sunslat", symlinks=True)
    (copy / "tracking/strategies/level.py").write_text(NEW_FILE)
    registry = copy / "tracking/strategies/__init__.py"
    source = registry.read_text(encoding="utf-8")
    registry.write_text(source.replace("REGISTRY = {", f"{IMPORT}REGISTRY = {{{ENTRY}"), encoding="utf-8")
    (tmp_path / "sunslat.toml").write_text(SITE + '[units.office]\nstrategy = "level"\n')
    (tmp_path / "noon.csv").write_text("time,dni,dhi\n2025-03-21T12:00,800,90\n2025-03-21T12:10,800,90\n")

    def office(*arguments):
        command = [sys.executable, "-m", "sunslat", *arguments, "--json"]
        path = os.pathsep.join(map(str, [tmp_path, ROOT / "hardware"]))
        printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path})
        return json.loads(printed)["units"]["office"]

    planned = office("plan", "--time", "2025-03-21T12:00")
    assert (planned["pose"], planned["reason"]) == ({"tilt": 90}, "Level all day")
    assert office("replay", "--weather", "noon.csv")["travel_deg"] == pytest.approx(90)
