import pytest

from sunslat.errors import InputError
from support.configs import SITE, config_of
from support.model_bench import LIMITS, NO_MOTOR, RELAYS, STEPPER, unit_with

GOOD = STEPPER + LIMITS
INA = '[units.office.hardware.pv]\nchip = "ina226"\n'
MCP = '[hardware.adcs.light]\nchip = "mcp3008"\n'
SUN = '[units.office.hardware.sun]\nadc = "light"\nchannels = [0, 1, 2, 3]\ngain = 440\n'
TILT = "units.office.hardware.motors.tilt"


def mistakes(text):
    with pytest.raises(InputError) as caught:
        config_of(SITE + text)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            unit_with(GOOD.replace("17", "20")),
            f"{TILT}.limit_min.pin: GPIO 20 is also used by {TILT}.stepper.step",
        ),
        (unit_with(RELAYS.replace("24", "23") + LIMITS), "dc.down: GPIO 23 is also used"),
        (unit_with(GOOD.replace("21", "3")) + INA, "GPIO 3 is also used by I²C bus 1"),
        (unit_with(GOOD.replace("21", "10")) + MCP, "GPIO 10 is also used by the SPI bus"),
        (
            unit_with(GOOD.replace("21", "4")) + '[hardware.inputs.t]\nds18b20 = "28-000000000001"',
            "one_wire_pin",
        ),
        (unit_with("servo.channel = 0") + INA, "address 0x40 on I²C bus 1 is also used by"),
        (unit_with("servo.channel = 0") + unit_with("servo.channel = 0", "b"), "channel 0 of the PCA9685"),
        (unit_with("servo.pin = 12") + unit_with("servo.pin = 18", "b"), "PWM channel 0"),
        (unit_with(GOOD) + MCP + MCP.replace("light", "b"), "SPI chip select 0"),
        (unit_with(GOOD) + MCP + SUN.replace("2, 3", "2, 2"), "channels[3]: channel 2 of the ADC light"),
        (
            unit_with(GOOD) + MCP + SUN.replace("light", "ligth"),
            'sun.adc: there is no ADC of that name; did you mean "light"',
        ),
        (
            unit_with(GOOD) + MCP.replace("mcp3008", "ads1115") + SUN.replace("3]", "4]"),
            "has channels 0 to 3",
        ),
        (unit_with(GOOD) + MCP + "address = 0x49", "address: this chip is on SPI"),
        (unit_with(GOOD) + INA + "address = 40", "keep the 0x"),
        (unit_with(GOOD.replace("20,", "38,", 1)), "not the place on the header"),
        (unit_with(GOOD.replace("gear = 5", "gear = 500")), "steps a second"),
        (unit_with(GOOD.replace("gear", "gears")), "did you mean `gear`"),
        (unit_with(GOOD.replace("-2", "20")), "limit_min.at: must be at the axis' end"),
        (unit_with(STEPPER), "nothing tells where the axis is"),
        (unit_with(GOOD + RELAYS), "exactly one of stepper, servo, dc; found stepper, dc"),
        (unit_with(RELAYS + LIMITS + "max_run = 17"), "max_run: is shorter"),
        (unit_with(RELAYS.replace('active = "low", ', "") + LIMITS), "dc.active: missing"),
        (unit_with(GOOD, axis="lift", span=(0, 100)), "stepper.turns: missing"),
        (unit_with(GOOD).replace("motors.tilt", "motors.yaw"), f"{TILT}: missing"),
        (unit_with("servo.pin = 17"), "only GPIO 12, 13, 18 and 19"),
        (NO_MOTOR + MCP + SUN + 'type = "pair"', "a pair has 2 diodes"),
    ],
    ids=lambda value: value[-40:].strip() if "\n" not in value else "",
)
def test_a_wiring_mistake_is_named_with_its_key(text, expected):
    assert expected in mistakes(text)


def test_two_encoders_need_two_buses():
    first = unit_with(RELAYS + "encoder.at_min = 0\n")
    second = unit_with(RELAYS.replace("23", "25").replace("24", "26") + "encoder.at_min = 0\n", "b")
    assert "address 0x36" in mistakes(first + second)
    assert config_of(SITE + first + second + "encoder.bus = 3").units["b"].hardware


def test_an_enable_line_may_be_shared_only_at_the_same_level():
    second = unit_with(STEPPER.replace("20, direction = 21", "22, direction = 23") + "end_stop = true", "b")
    assert config_of(SITE + unit_with(GOOD) + second).units["b"].hardware
    assert "GPIO 6 is also used" in mistakes(unit_with(GOOD) + second.replace("low", "high"))


def test_units_may_share_a_sun_sensor_on_the_frame_but_not_one_on_an_element():
    text = MCP + NO_MOTOR + SUN + (NO_MOTOR + SUN).replace("office", "b")
    assert config_of(SITE + text).units["b"].hardware.sun
    assert "also used" in mistakes(text + 'mount = "element"')
