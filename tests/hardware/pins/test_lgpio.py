"""The drivers and the commands on the real lgpio library, over a stand-in for the kernel."""

import importlib.util
import os
import signal
import sys

import pytest

from support.configs import SITE
from support.kernel import Kernel, bounce, build
from support.model_bench import unit_with
from support.tools import until

MOTORS_OFF = [sys.executable, "-c", "from sunslat_hardware.off import main; main()"]
MOTOR = unit_with(
    'dc = { up = 23, down = 24, active = "low", up_time = 600 }\n'
    'enable = { pin = 6, active = "high" }\nend_stop = true\ndead_time = 0.05'
)
OFF = {23: 1, 24: 1, 6: 0}


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    if not importlib.util.find_spec("lgpio"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("lgpio is not installed")
    return build(tmp_path_factory.mktemp("kernel"))


@pytest.fixture
def kernel(tmp_path, library):
    kernel = Kernel(tmp_path / "pi", library)
    yield kernel
    kernel.close()


def output_of(process, typed=""):
    out, errors = process.communicate(typed, timeout=120)
    assert (process.returncode, errors) == (0, "")
    return out.splitlines()


def is_running(kernel):
    return 0 in kernel.levels(23)[-1:] + kernel.levels(24)[-1:] and kernel.levels(6)[-1:] == [1]


def assert_all_off(kernel):
    assert {pin: kernel.left_at(pin) for pin in OFF} == {pin: (off, off) for pin, off in OFF.items()}


def test_an_output_is_claimed_off_and_pulled_off_at_once_and_only_once(kernel):
    output_of(kernel.python("for _ in range(2): Output(board.pin(6), False), Output(board.pin(23), True)"))
    for pin, off, pull in ((6, 1, "up"), (23, 0, "down")):
        first, *later = kernel.log(pin)
        assert first == ["output", str(off), f"pull={pull}", "chip=pinctrl-rp1"]
        assert {tuple(call) for call in later} == {("write", str(off))}


def test_a_pin_that_a_reload_gives_another_use_gets_that_uses_pull(kernel):
    script = """
        Output(board.pin(6), True), Output(board.pin(6), False)
        print(Switch(board.pin(6), normally_closed=True).pressed())
        Anemometer("wind", board.pin(6), 1, 60, board.clock).close()
        Output(board.pin(6), True)
    """
    assert output_of(kernel.python(script)) == ["True"]
    claims = [(call[0], call[2]) for call in kernel.log(6) if call[0] != "write"]
    assert claims[:3] == [("output", "pull=down"), ("output", "pull=up"), ("input", "pull=up")]
    assert kernel.left_at(6) == (0, 0)


@pytest.mark.parametrize("ending", ["raise KeyError", "board.factory().close(); __import__('os')._exit(0)"])
def test_outputs_that_are_on_go_off_when_python_ends_or_gpiozero_closes(kernel, ending):
    kernel.python(f"Output(board.pin(6), False).set(True)\n{ending}").communicate(timeout=120)
    assert kernel.levels(6) == [1, 0, 1]
    assert kernel.left_at(6) == (1, 1)


def test_the_daemons_motor_is_off_after_a_kill_and_after_a_stop(kernel, broker, new_daemon):
    daemon, client = new_daemon().configure(MOTOR, start=None), broker.listen()

    def start_moving():
        before = len(client.payloads("office/state"))
        daemon.start(**kernel.options)
        until(lambda: len(client.payloads("office/state")) > before, lambda: daemon.log)
        client.command({"tilt": 100})
        until(lambda: is_running(kernel), lambda: daemon.log)

    start_moving()
    daemon.kill()
    assert {pin: kernel.left_at(pin)[1] for pin in OFF} == OFF
    assert output_of(kernel.start(*MOTORS_OFF, "outputs.json")) == ["The motors are off."]
    assert_all_off(kernel)

    start_moving()
    assert daemon.stop() == 0
    assert_all_off(kernel)
    assert not [pin for pin in OFF if None in kernel.levels(pin)]


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTSTP])
@pytest.mark.slow
def test_a_jogged_motor_is_off_when_the_terminal_hangs_up_or_suspends(kernel, number):
    (kernel.root / "sunslat.toml").write_text(SITE + MOTOR)
    jog = kernel.python("""
        from pathlib import Path
        from sunslat.cli.commands import doctor
        from sunslat.cli.doctor import jog_dialog as jog
        jog.STATE, jog.machine.service_is_running = Path("state"), lambda: False  # Not this computer's.
        doctor.command(Path("sunslat.toml"), jog="office.tilt")
    """)
    print("+30", file=jog.stdin, flush=True)
    until(lambda: is_running(kernel) or jog.poll() is not None)
    jog.send_signal(number)
    assert jog.wait(40) == 128 + number, jog.stderr.read()
    assert_all_off(kernel)


def test_a_busy_pin_is_named_whenever_it_was_taken(kernel):
    early = kernel.python("pin = board.pin(17); print(); input(); Output(pin)")
    early.stdout.readline()
    kernel.python("Output(board.pin(17)); print(); input()").stdout.readline()
    for process in (early, kernel.python("board.pin(17)")):
        last = process.communicate("\n", timeout=120)[1].splitlines()[-1]
        assert "BoardError: GPIO 17 cannot be claimed" in last
        assert "busy" in last


def test_spi_is_the_hardwares_or_nothing(kernel):
    process = kernel.python("print(board.spi_transfer(0, [1, 2, 3])); board.spi_transfer(1, [1])")
    out, errors = process.communicate(timeout=120)
    assert (out, kernel.log("spi")) == ("[1, 2, 3]\n", [["500000", "Hz"]])
    assert "/dev/spidev0.1 cannot be opened: is SPI enabled?" in errors
    assert kernel.log(11) == []


@pytest.mark.parametrize(("hertz", "closed"), [(15, 0.5), (90, 0.15)])
def test_an_anemometer_counts_each_turn_once_despite_bounces_and_spikes(kernel, hertz, closed):
    script = """
        import threading
        from sunslat_hardware.models.clock import VirtualClock
        wind = Anemometer("wind", board.pin(5), 0.667, 60, VirtualClock())
        counted, count = threading.Event(), board.pin(5).when_changed
        def listener(seconds, level):
            counted.set() if seconds == 99 else count(seconds, level)
        board.pin(5).when_changed = listener
        print()
        print(counted.wait(40) and round(wind.read()))
    """
    process = kernel.python(script)
    process.stdout.readline()
    for turn in range(3 * hertz):
        closing, opening, spike = (1 + (turn + share) / hertz for share in (0, closed, 0.8))
        kernel.send(5, [*bounce(closing, 0, 2), *bounce(opening, 1, 1), (spike, 0), (spike + 20e-6, 1)])
    kernel.send(5, [(99, 0)])  # The cups come to rest with the contact closed.
    assert output_of(process) == [str(round(hertz * 0.667))]
