import pytest
from pytest import approx

from sunslat_hardware.models.i2c import Pca9685Model

SERVO = "servo = { channel = 3, pulse_min = 500, pulse_max = 2200, speed = 50 }\n"
COUNT = 4.9  # µs


@pytest.fixture
def chip(bench):
    bench.i2c.chips[0x40] = Pca9685Model()
    return bench.i2c.chips[0x40]


def test_a_servo_is_led_to_its_angle_at_50_hz_and_then_released(bench, chip):
    motor, widths = bench.motor(SERVO, position=20), []
    assert chip.microseconds(3) is None
    motor.move_to(120)
    while motor.status().moving:
        widths.append(chip.microseconds(3))
        bench.run(0.02)
    widths = [width for width in widths if width]
    assert (widths[0], widths[-1]) == (approx(700, abs=COUNT), approx(1700, abs=COUNT))
    assert widths == sorted(widths)
    assert len(widths) * 0.02 >= 100 / 50
    assert chip.frequency == approx(50, abs=0.1)
    bench.run(0.1)
    assert [chip.microseconds(channel) for channel in range(16)] == [None] * 16


@pytest.mark.parametrize(("keys", "width"), [("", 840), ("reverse = true", 1860)])
def test_any_range_maps_onto_the_pulses_in_either_direction(bench, chip, keys, width):
    motor = bench.motor(SERVO + "hold = true\n" + keys, span=(20, 140))
    assert bench.move(motor, 44).position == 44
    assert chip.microseconds(3) == approx(width, abs=COUNT)


def test_a_chip_that_a_brown_out_has_reset_is_set_up_again(bench, chip):
    motor = bench.motor(SERVO + "hold = true", position=0)
    motor.move_to(100)
    bench.run(1.5)
    chip.reset()
    bench.settle(motor)
    assert chip.microseconds(3) == approx(1500, abs=COUNT)


def test_a_dead_bus_leaves_the_servo_within_a_frame_of_travel_and_faults(bench, chip):
    motor = bench.motor(SERVO + "hold = true", position=0)
    motor.move_to(170)
    bench.run(1.5)
    del bench.i2c.chips[0x40]
    assert chip.microseconds(3) == approx(500 + 10 * motor.status().position, abs=10 + COUNT)
    assert "Remote I/O error" in bench.settle(motor).fault
    bench.i2c.chips[0x40] = chip
    bench.run(30)
    assert chip.microseconds(3) is None


def test_a_stop_during_the_first_jump_ends_the_pulses_even_when_holding(bench, chip):
    motor = bench.motor(SERVO + "hold = true")
    motor.move_to(170)
    bench.run(5, lambda: chip.microseconds(3))
    motor.stop()
    bench.run(0.01)
    assert (chip.microseconds(3), motor.status().position) == (None, None)


@pytest.mark.parametrize(
    ("devices", "folder"),
    [
        (["fe20c000.pwm"], "pwmchip0/pwm0"),
        (["1f0009c000.pwm", "1f00098000.pwm"], "pwmchip1/pwm2"),
    ],
    ids=["Pi 4", "Pi 5, with the fan first"],
)
def test_kernel_pwm_finds_the_headers_chip_and_waits_for_its_export(bench, tmp_path, devices, folder):
    chips = tmp_path / "sys/class/pwm"
    for number, device in enumerate(devices):
        (chips / f"pwmchip{number}").mkdir(parents=True)
        (chips / f"pwmchip{number}/device").symlink_to(tmp_path / device)
    motor = bench.motor("servo = { pin = 18 }", position=0)
    motor.move_to(85)
    bench.run(1)
    channel = chips / folder
    assert (channel.parent / "export").read_text() == folder[-1]
    channel.mkdir()

    def files():
        return [(channel / name).read_text() for name in ("period", "duty_cycle", "enable")]

    bench.run(20, lambda: motor.status().position == approx(85))
    bench.run(0.05)
    assert files() == ["20000000", "1500000", "1"]
    bench.run(1)
    assert files()[2] == "0"
