"""What a release offered keeps working under its old path, name and arguments.

scripts/freeze_api.py wrote the lists in released/, each from the commit that it is named for.
"""

import dataclasses
import pickle
import subprocess
import sys
import typing
from importlib import import_module
from unittest import mock

import pytest
from scripts import freeze_api

from sunslat.moved import MOVED
from sunslat.physics.unit import AxisRange
from sunslat.tracking import deadband
from support.tools import ROOT


def frozen():
    """{module: [(name, member or None, parameters or None)]}"""
    found = {}
    for path in sorted((ROOT / "tests/released").glob("*.txt")):
        for line in path.read_text().splitlines():
            word, opens, rest = line.strip().partition("(")
            parameters = [each for each in rest[:-1].split(", ") if each] if opens else None
            if not line.startswith(" "):
                entries = found.setdefault(word, [])
            elif not line.startswith("  "):
                name = word
                entries.append((name, None, parameters))
            else:
                entries.append((name, word, parameters))
    return found


def renamed_members(owner):
    here = f"{getattr(owner, '__module__', '').removeprefix('sunslat.')}:{getattr(owner, '__name__', '')}."
    return {old.removeprefix(here): new for old, new in MOVED.items() if old.startswith(here)}


def old_calls(parameters):
    """Each way in which they could be given: all or only the required, by position or by name."""
    named = [each for each in parameters if each[0] not in "*/"]
    stars = [index for index, each in enumerate(parameters) if each[0] == "*"]
    by_position = [each for each in parameters[: min(stars, default=None)] if each != "/"]
    for given in (named, [each for each in named if not each.endswith("=")]):
        for positional in (parameters[: parameters.index("/")] if "/" in parameters else [], by_position):
            yield (
                [each.rstrip("=") for each in given if each in positional],
                [each.rstrip("=") for each in given if each not in positional],
            )


def wrong_with(value, parameters):
    if parameters is None:
        return None
    signature, renamed = freeze_api.signature_of(value), renamed_members(value)
    for positional, keywords in old_calls(parameters):
        positional, keywords = ([renamed.get(each, each) for each in part] for part in (positional, keywords))
        try:
            bound = signature.bind(*positional, **{each: each for each in keywords})
        except TypeError as error:
            return str(error)
        if any(bound.arguments.get(each) != each for each in positional):
            return f"the order of {positional} has changed"
    return None


def test_every_released_name_is_there_and_takes_its_old_arguments():
    broken = {}
    for path, entries in frozen().items():
        module = import_module(path)
        for name, member, parameters in entries:
            where = f"{path}:{name}.{member}" if member else f"{path}:{name}"
            if not hasattr(module, name):
                broken[f"{path}:{name}"] = "is gone"
                continue
            value = getattr(module, name)
            if member and not hasattr(value, member):
                if parameters is not None or member not in freeze_api.members(value):
                    broken[where] = "is gone"
            elif wrong := wrong_with(getattr(value, member) if member else value, parameters):
                broken[where] = wrong
    assert broken == {}


def old(path):
    module, _, name = path.partition(":")
    found = import_module(f"sunslat.{module}")
    return getattr(found, name) if name else found


def test_every_row_of_the_table_leads_to_the_same_object():
    for path, new in MOVED.items():
        (module, _, new_name), name = new.partition(":"), path.partition(":")[2]
        if name.isidentifier():
            home = import_module(module if "sunslat_hardware" in module else f"sunslat.{module}")
            assert old(path) is getattr(home, new_name or name), path


def test_names_that_were_alike_keep_their_own_values():
    assert (old("control.ephemeris:LONGEST"), old("tracking.holding:LONGEST")) == (300, 900)
    assert old("control.protection:Guard") is not import_module("sunslat_hardware.motion.guard").Guard
    assert callable(old("tracking.strategies:optimal"))
    assert "shade-free" in typing.get_args(old("tracking.policy:Strategy"))


def test_an_old_package_gives_its_old_modules_whatever_was_imported_first():
    code = """
import sunslat.weather.clean, sunslat.tracking
from sunslat.simulation.weather import clean
print(clean.doubts.__name__, sunslat.tracking.roots.backtrack.__name__)"""
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [
        b"plausibility_warnings",
        b"backtrack",
    ]


def test_a_patch_of_what_a_moved_module_imported_reaches_that_module():
    with mock.patch("sunslat.cli.doctor.load_config") as fake:
        assert import_module("sunslat.cli.commands.doctor").load_config is fake


def test_patching_an_old_name_takes_effect_and_is_undone(monkeypatch):
    with mock.patch("sunslat.tracking.band.JUMP", 1), mock.patch("sunslat.tracking.holding.LONGEST", 2):
        assert (deadband.JUMP, deadband.LONGEST_HOLD) == (1, 2)
    with monkeypatch.context() as patch:
        patch.setattr(old("tracking.band"), "NARROWEST", 3)
        assert deadband.NARROWEST_BAND == 3
    assert (deadband.JUMP, deadband.LONGEST_HOLD, deadband.NARROWEST_BAND) == (10, 900, 0.5)


def test_a_renamed_field_answers_to_its_old_name():
    need = old("tracking.probing:Need")(axis="tilt", doubt=0.5, side=1)
    assert (need.doubt, need.sigma, dataclasses.replace(need, doubt=2).sigma) == (0.5, 0.5, 2)
    assert pickle.loads(pickle.dumps(need).replace(b"sigma", b"doubt")).sigma == 0.5


def test_an_old_pickle_and_a_star_import_work():
    pickled = pickle.dumps(AxisRange(0, 90), protocol=0).replace(b"AxisRange", b"Axis")
    assert pickle.loads(pickled) == AxisRange(0, 90)
    names = {}
    exec("from sunslat.physics.unit import *; from sunslat.tracking.band import *", names)
    assert (names["Axis"], names["place"]) == (AxisRange, deadband.place)


def test_what_never_existed_fails_as_usual():
    with pytest.raises(ModuleNotFoundError):
        old("simulation.weather.nothing")
    for module in ("tracking.band", "physics.unit"):
        with pytest.raises(AttributeError, match="nothing"):
            old(f"{module}:nothing")


def test_the_broker_still_runs_under_its_old_name():
    command = [sys.executable, "-m", "sunslat.service.broker", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as broker:
        port = broker.stdout.readline()
        broker.terminate()
    assert int(port) > 0
