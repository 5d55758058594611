"""Which values an input believes, and what a restart leaves of its silence."""

import pytest

from sunslat.control.instant import Instant
from sunslat.control.protection import Signal, demand, watch
from sunslat.service.inputs.sources import Inputs
from sunslat.service.mqtt.retained import Message
from sunslat.service.store import Store
from sunslat.storage.database import Database
from sunslat_hardware.models.spi import Mcp3x08Model
from support.configs import SITE, blind, config_of
from support.model_bench import Bench

USES = {
    "wind": 'protection.wind = { input = "x", limit = 12 }',
    "wind in km/h": 'protection.wind = { input = "x", limit = 45 }',
    "wind in cm/s": 'protection.wind = { input = "x", limit = 1200 }',
    "wind in volts": 'protection.wind = { input = "x", limit = 0.6 }',
    "wind alarm": 'protection.wind = { input = "x", limit = 1 }',
    "frost": 'protection.frost = { input = "x" }',
    "frost in °F": 'protection.frost = { input = "x", limit = 34 }',
    "rain": 'protection.rain = { input = "x" }',
    "temperature": 'room = { temperature = "x", heat_below = 20 }',
    "occupancy": 'room.occupancy = "x"',
    "unused": "",
}
AWAITED, SILENT = Signal(None, awaited=True), Signal(None)
KMH = 0.27778


def config(*uses, keys='topic = "x"'):
    units = "".join(blind(f"unit{n}", USES[use]) for n, use in enumerate(uses))
    return config_of(f"{SITE}[inputs.x]\nmax_age = 60\n{keys}\n{units}")


class Run:
    """The inputs of one run of the daemon. It stands in for the link too."""

    def __init__(self, config, store=None, sensors=None):
        self.now = 0.0
        self.inputs = Inputs(self, lambda: Instant(0, self.now), lambda: None, store)
        self.inputs.follow(config, sensors or {})

    def watch(self, topic, watcher):
        self._deliver = lambda value, **flags: watcher(Message(topic, str(value).encode(), **flags))

    def send(self, value, retained=False, replayed=False, **more):
        self._deliver(value, retain=retained or replayed, stored=retained, after_bridge=replayed, **more)
        return self.wait(0)

    def wait(self, seconds):
        self.now += seconds
        self.inputs.read_sensors()
        return self.inputs.signals()["x"]


@pytest.mark.parametrize(
    ("use", "scale", "believed", "ignored"),
    [
        ("wind", 1, [0, 60, 85, 99, 113, 150, 408], [-1, -1.5, -8, -127, -999, 255, 500, 999, 9999, 65535]),
        ("wind", KMH, [127, 255, 408], [-1, -3.6, -999, 999, 9999, 65535]),
        ("wind", 0.1, [255, 999], [-1, -9, -999, 9999, 32767, 65535]),
        ("wind", 0.001, [999, 9999, 65535], [-1, -999, -9999]),
        ("wind in km/h", 1, [99, 255, 408], [-1, -3.6, 999, 6553.5]),
        ("wind in cm/s", 1, [999, 9999, 11300], [-1, 32767, 65535]),
        ("wind in volts", 1, [1.6], [-0.4]),
        ("wind alarm", 1, [0, 1, 255], [-1, 999, 65535]),
        ("frost", 1, [-1, -9, -40, -89, 55], [-127, 85, -99, -99.9, -999, 127.94, 255, 9999, 65535, "nan"]),
        ("frost", 0.1, [-127, -99, 85, 255], [-1270, 850, -999, 999, 9999, -32768, 65535]),
        ("frost", 0.001, [-999, 9999, 32767], [-127000, 85000, 65535]),
        ("frost in °F", 1, [20, 99, 110], [-196.6, 185]),
        ("rain", 1, [0, 1, 85, 99, 255, 300, 4095], [-1, -127, -999, 999, 9999, 65535]),
        ("temperature", 1, [-1, 19.5, 45], [-127, 85, -40, -999, 99.9, 9999, 65535]),
        ("occupancy", 1, [0, 1, 85, 99, 255], [-1, -127, -999, 9999, 65535]),
        ("unused", 1, [-127, 65535], ["inf"]),
    ],
)
def test_error_codes_and_impossible_values_are_ignored(use, scale, believed, ignored, caplog):
    run = Run(config(use, keys=f'topic = "x"\nscale = {scale}'))
    assert [run.send(raw) for raw in believed] == [Signal(raw * scale) for raw in believed]
    run.wait(59)
    assert {run.send(raw) for raw in ignored} == {Signal(believed[-1] * scale)}
    assert caplog.text.count("ignored a message") == len(ignored)
    assert run.wait(2) == SILENT, "an ignored value refreshed the age"


@pytest.mark.parametrize(("use", "raw"), [("wind", -0.008), ("wind", -0.5), ("rain", -0.02)])
def test_a_slightly_negative_value_is_zero(use, raw):
    assert Run(config(use)).send(raw) == Signal(0)


@pytest.fixture
def bench(tmp_path):
    bench = Bench(tmp_path)
    yield bench
    bench.board.close()


@pytest.mark.parametrize(("volts", "signal"), [(0.4, Signal(0)), (0.39, Signal(0)), (0, SILENT)])
def test_an_analog_calm_is_a_calm_and_a_cut_loop_is_no_reading(volts, signal, bench):
    bench.chip = Mcp3x08Model(bench.board, lambda channel: volts, bits=10)
    bench.start(
        '[hardware.adcs.a]\nchip = "mcp3008"\n[inputs.x]\nsensor = "cups"\n[hardware.inputs.cups]\n'
        'analog = { adc = "a", channel = 0, zero = 0.4, scale = 20 }\n' + blind(keys=USES["wind"])
    )
    assert bench.hardware.inputs["cups"].read() < 0
    assert Run(bench.config, sensors=bench.hardware.inputs).wait(301) == signal


@pytest.mark.parametrize("other", ["frost", "rain", "temperature", "occupancy", "wind in km/h"])
@pytest.mark.parametrize("order", [1, -1])
def test_wind_is_judged_as_wind_whatever_else_uses_it(other, order):
    run = Run(config(*["wind", other][::order]))
    assert (run.send(0, retained=True), run.send(-5), run.send(85)) == (AWAITED, AWAITED, Signal(85))
    assert run.inputs.statuses()["x"].kind == "wind"


@pytest.mark.parametrize(
    ("use", "live", "replayed", "taken"),
    [
        ("wind", 2, 25, True),
        ("wind", None, 25, True),
        ("wind", None, 11, False),
        ("wind", 2, 11, False),
        ("wind", 25, 13, False),
        ("frost", 12, -5, True),
        ("frost", -5, 12, False),
        ("frost", None, 12, True),
        ("rain", 0, 1, True),
        ("rain", 1, 0, False),
        ("occupancy", 1, 0, True),
    ],
)
def test_what_a_bridge_replays_may_trip_a_guard_but_not_release_it(use, live, replayed, taken):
    run = Run(config(use))
    if live is not None:
        run.send(live)
    assert run.send(replayed, replayed=True).value == (replayed if taken else live)


def test_a_change_that_was_retained_while_the_link_was_down_is_caught_up_with():
    run = Run(config("rain"))
    assert (run.send(1), run.send(0, retained=True)) == (Signal(1), Signal(0))


def test_a_stored_value_that_a_live_one_has_outdated_does_not_come_back_on_reconnecting():
    run = Run(config("frost"))
    assert (run.send(8, retained=True), run.send(-5)) == (Signal(8), Signal(-5))
    assert run.send(8, retained=True, repeats_after=100) == Signal(-5)


def test_an_old_wind_stows_the_units_whose_limit_it_reaches_and_is_no_calm_for_the_others():
    both = config("wind", "wind in km/h")
    signals, reasons = {"x": Run(both).send(15, retained=True)}, []
    for unit in both.units.values():
        (guard,) = unit.build_guards()
        trip = watch(guard, None, signals["x"], 0)
        reasons.append(demand([guard], {"wind": trip} if trip else {}, signals).reason)
    assert reasons == [
        "Stowing for wind: its input reached the limit of 12",
        "Holding still until the first wind reading",
    ]


def test_a_frost_that_is_impossible_in_a_room_is_still_a_frost():
    assert Run(config("frost", "temperature")).send(-45) == Signal(-45)


@pytest.mark.parametrize(
    ("raw", "use", "signal"), [(3, "frost", Signal(3)), (85, "frost", AWAITED), (3, "wind", AWAITED)]
)
def test_a_reload_keeps_only_a_value_that_its_new_use_would_take(raw, use, signal):
    run = Run(config("unused"))
    run.send(raw, retained=True)
    run.inputs.follow(config(use), {})
    assert run.wait(0) == signal


@pytest.fixture
def restart(tmp_path):
    """Returns a store that has read what the last one was given."""
    databases = []

    def restart():
        for last in databases[-1:]:
            last.write(last.records)
            last.close()
        databases.append(Database(tmp_path / "state"))
        return Store(databases[-1])

    yield restart
    databases[-1].close()


def test_a_silent_input_stays_silent_across_restarts_until_a_real_value_comes(restart):
    wind = config("wind")
    run = Run(wind, restart())
    for _ in range(20):  # Past the saves that follow a start.
        run.wait(10)
        run.send(3)
    assert run.wait(61) == SILENT

    assert Run(wind, restart()).wait(0) == SILENT
    run = Run(wind, restart())
    assert (run.send(-1), run.send(3, retained=True), run.send(3)) == (SILENT, SILENT, Signal(3))
    assert Run(wind, restart()).wait(0) == AWAITED


def test_a_silent_input_with_a_new_source_is_awaited(restart):
    assert Run(config("wind"), restart()).wait(61) == SILENT
    assert Run(config("wind", keys='topic = "mended"'), restart()).wait(0) == AWAITED


@pytest.mark.parametrize("use", ["frost", "wind"])
def test_a_dead_sensors_retained_value_does_not_end_its_silence(use, restart):
    run = Run(config(use), restart())
    assert (run.send(24, retained=True), run.wait(61)) == (Signal(24), SILENT)
    run = Run(config(use), restart())
    assert (run.send(24, retained=True), run.send(25, retained=True)) == (SILENT, Signal(25))


def test_crashes_do_not_keep_an_input_awaited(restart):
    wind = config("wind")
    assert [Run(wind, restart()).wait(25) for _ in range(4)] == [AWAITED, AWAITED, SILENT, SILENT]


def test_a_flapping_input_does_not_wear_the_card(restart, monkeypatch):
    store, writes = restart(), []
    monkeypatch.setattr(store, "put_silences", lambda *saved: writes.append(saved))
    run = Run(config("wind"), store)
    for _ in range(59):  # An hour.
        assert (run.send(3), run.wait(61)) == (Signal(3), SILENT)
    assert 1 <= len(writes) <= 20


class Cups(Run):
    """A run with a real anemometer, which has failed after 600 s without a pulse."""

    def __init__(self, folder, store):
        self.bench = Bench(folder)
        self.bench.start(
            "[hardware.inputs.cups]\nanemometer = { pin = 5, factor = 0.6, silent_after = 600 }\n"
            '[inputs.x]\nsensor = "cups"\nmax_age = 10\n' + blind(keys=USES["wind"])
        )
        super().__init__(self.bench.config, store, self.bench.hardware.inputs)

    def wait(self, seconds):
        for _ in range(seconds):
            self.bench.run(1)
            super().wait(1)
        return super().wait(0)

    def pulse(self):
        for drive in (self.bench.pin(5).drive_low, self.bench.pin(5).drive_high):
            drive()
            self.bench.run(0.05)


def test_a_restart_does_not_clear_a_cut_wire_alarm_and_a_pulse_does(restart, tmp_path):
    assert Cups(tmp_path, restart()).wait(605) == Signal(0)
    run = Cups(tmp_path, restart())
    assert (run.wait(0), run.wait(11)) == (AWAITED, SILENT)
    run = Cups(tmp_path, restart())
    assert (run.wait(0), run.wait(30)) == (SILENT, SILENT)
    run.pulse()
    assert run.wait(1).value > 0
    assert Cups(tmp_path, restart()).wait(30) == Signal(0)


@pytest.mark.parametrize(("stops_cleanly", "starts"), [(True, 7), (False, 8)])
def test_restarts_do_not_keep_putting_a_cut_wire_alarm_off(stops_cleanly, starts, tmp_path, restart):
    signals = []
    for _ in range(starts):
        run = Cups(tmp_path, restart())
        signals.append(run.wait(100))
        if stops_cleanly:
            run.inputs.save()
    assert signals[:5] == [Signal(0)] * 5
    assert signals[-1] == SILENT
