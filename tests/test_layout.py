"""Rules of the code's layout that import-linter cannot hold."""

import ast
from collections import Counter

from sunslat.moved import MOVED
from sunslat.tracking.strategies import STRATEGY_NAMES
from support.tools import ROOT


def nodes(kinds, *folders):
    """Each such node in the source of these folders, after its file and line."""
    for path in (path for folder in folders for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, kinds):
                yield f"{path.relative_to(ROOT)}:{node.lineno}", node


def test_the_project_uses_only_the_new_paths():
    used = []
    for place, node in nodes(ast.ImportFrom, "daemon", "tests", "benchmarks", "scripts", "validation"):
        module = node.module.removeprefix("sunslat.")
        names = [module, *(f"{module}{by}{each.name}" for each in node.names for by in ".:")]
        used += [f"{place}: {name}" for name in names if name in MOVED]
    assert used == []


def test_no_two_classes_share_a_name():
    counts = Counter(node.name for _, node in nodes(ast.ClassDef, "daemon", "hardware"))
    assert [name for name, count in counts.items() if count > 1 and not name.startswith("_")] == []


def test_no_code_tests_a_strategys_name():
    def names_one(node):
        return any(isinstance(each, ast.Constant) and each.value in STRATEGY_NAMES for each in ast.walk(node))

    assert [place for place, node in nodes((ast.Compare, ast.MatchValue), "daemon") if names_one(node)] == []


def test_only_a_station_writes_its_fields():
    written = [
        place
        for place, node in nodes(ast.Attribute, "daemon")
        if isinstance(node.ctx, ast.Store) and "station" in ast.unparse(node.value)
    ]
    assert written == []
