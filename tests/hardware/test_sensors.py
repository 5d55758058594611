import errno
import math

import numpy as np
import pytest
from pytest import approx

from sunslat_hardware.chips.ads1115 import Ads1115
from sunslat_hardware.chips.as5600 import As5600
from sunslat_hardware.chips.ina2xx import Ina219, Ina226
from sunslat_hardware.chips.mcp3x08 import Mcp3x08
from sunslat_hardware.models.i2c import Ads1115Model, As5600Model, Ina219Model, Ina226Model
from sunslat_hardware.models.spi import Mcp3x08Model
from sunslat_hardware.protocols import SensorError
from support.model_bench import NO_MOTOR, RELAYS, unit_with


def with_adc(bench, chip, volts, keys):
    if chip == "ads1115":
        bench.i2c.chips[0x48] = Ads1115Model(volts.__getitem__, bench.clock)
    else:
        Mcp3x08Model(bench.board, volts.__getitem__, 10 if chip == "mcp3008" else 12)
    return bench.start(f'[hardware.adcs.a]\nchip = "{chip}"\n{NO_MOTOR}[units.office.hardware]\n{keys}')


def sun(keys, channels="0, 1, 2, 3"):
    return f'sun = {{ adc = "a", channels = [{channels}], {keys} }}\n'


def with_ina(bench, chip, inputs, named=None):
    bench.i2c.chips[0x40] = {"ina219": Ina219Model, "ina226": Ina226Model}[chip](lambda: inputs)
    return bench.start(f'{NO_MOTOR}hardware.pv = {{ chip = "{named or chip}", shunt = 0.01 }}').pv


@pytest.mark.parametrize(("bits", "frame"), [(10, [0x01, 0xD0, 0x00]), (12, [0x07, 0x40, 0x00])])
def test_the_spi_frame_is_the_datasheets(bits, frame):
    sent = []
    Mcp3x08(lambda data: sent.extend(data) or [0, 0, 0], bits, 3.3).sample(5)
    assert sent == frame


@pytest.mark.parametrize("bits", [10, 12])
def test_the_spi_model_and_driver_agree_with_gpiozeros_own_driver(bench, bits):
    from gpiozero import MCP3008, MCP3208

    Mcp3x08Model(bench.board, lambda channel: 0.4 * channel, bits)
    with {10: MCP3008, 12: MCP3208}[bits](channel=5, pin_factory=bench.board.factory()) as peer:
        code = peer.raw_value
    assert code == int(2.0 / 3.3 * 2**bits)
    driver = Mcp3x08(lambda data: bench.board.spi_transfer(0, data), bits, 3.3)
    assert driver.sample(5).volts == approx(code * 3.3 / 2**bits)


def test_an_absent_spi_chip_with_a_pull_up_is_an_error_and_not_full_sun():
    with pytest.raises(SensorError, match="absent"):
        Mcp3x08(lambda data: [0xFF] * 3, 12, 3.3).sample(0)


@pytest.mark.parametrize(
    ("chip", "step"), [("mcp3008", 3.3 / 1024), ("mcp3208", 3.3 / 4096), ("ads1115", 125e-6)]
)
def test_photodiodes_have_dark_offset_gain_and_saturation(bench, chip, step):
    keys = sun("dark = 0.1, gain = [400, 500, 400, 400], saturation = 3.0", "3, 2, 1, 0")
    reading = with_adc(bench, chip, [5.0, 3.1, 1.1, 0.05], keys).sun.diodes.read()
    assert reading.irradiance[:3] == approx((0, 500, 1200), abs=500 * step)
    assert reading.saturated == (False, False, True, True)


def test_photodiodes_are_averaged_over_their_samples(bench):
    volts = [1.0] * 4
    diodes = with_adc(bench, "ads1115", volts, sun("gain = 100, samples = 4")).sun.diodes
    bench.run(1)
    volts[0], seen = 2.0, []
    for _ in range(5):
        bench.run(0.25)
        seen.append(diodes.read().irradiance[0])
    assert seen == approx([125, 150, 175, 200, 200])


def test_a_quadrant_sensor_reads_as_the_cosine_diodes_that_it_reports(bench):
    beam = np.array([1, 0.3, -0.2]) / math.hypot(1, 0.3, 0.2)
    # The spot of a 2 mm square aperture, 1.5 mm above the diodes: each quadrant gets its share of the area.
    right, top = 1.5 * beam[1:] / beam[0]
    volts = [beam[0] * (1 + a * right) * (1 + b * top) for b in (1, -1) for a in (1, -1)]
    keys = sun(f'type = "quadrant", gain = 800, field = {math.degrees(math.atan(1 / 1.5))}')
    sensor = with_adc(bench, "ads1115", volts, keys).sun
    assert sensor.diodes.read().irradiance == approx(800 * np.array(sensor.normals) @ beam, abs=0.1)


def test_a_pair_leans_along_its_axis_and_a_plate_is_mounted_on_the_element(bench):
    pair = with_adc(
        bench, "ads1115", [1] * 4, sun('type = "pair", axis = "yaw", lean = 30, gain = 1', "0, 1")
    ).sun
    assert np.array(pair.normals) == approx(np.array([[0.866, 0.5, 0], [0.866, -0.5, 0]]), abs=1e-3)
    plate = with_adc(bench, "ads1115", [1] * 4, sun('type = "plate", gain = 1', "0, 1")).sun
    assert (plate.mount, plate.plate_angle) == ("element", 25)


def test_sensors_that_share_an_ads1115_never_get_each_others_channel(bench):
    keys = sun('type = "pair", gain = 100', "0, 1") + (
        'pv.voltage = { adc = "a", channel = 2, scale = 11 }\n'
        'pv.current = { adc = "a", channel = 3, zero = 2.5, scale = 10 }\n'
    )
    devices = with_adc(bench, "ads1115", [0.5, 1.0, 1.5, 2.8], keys)
    for _ in range(40):
        bench.run(0.037)
        assert devices.sun.diodes.read().irradiance == approx((50, 100))
        assert (devices.pv.read().voltage_v, devices.pv.read().current_a) == approx((16.5, 3))


def test_an_ads1115_that_another_program_switches_gives_an_error_and_not_its_value(bench):
    chip = bench.i2c.chips[0x48] = Ads1115Model(float, bench.clock)
    transfers = iter(range(99))
    bench.i2c.before = lambda address: next(transfers) == 2 and chip.put(1, 0xF3A3)
    with pytest.raises(SensorError, match="another program"):
        Ads1115(bench.board.registers(1, 0x48), 4.096, bench.clock).sample(1)


@pytest.mark.parametrize("chip", ["ina219", "ina226"])
def test_an_ina_measures_both_ways_survives_a_reset_and_refuses_a_clipped_current(bench, chip):
    inputs = [18.4, 0.0312]
    pv = with_ina(bench, chip, inputs)
    assert (pv.read().voltage_v, pv.read().current_a) == approx((18.4, 3.12))
    model = bench.i2c.chips[0x40]
    model.config, inputs[1] = model.POWER_ON, -0.001
    bench.run(1)
    assert pv.read().current_a == approx(-0.1)
    assert model.config != model.POWER_ON
    inputs[1] = 0.4
    bench.run(4)
    with pytest.raises(SensorError, match="smaller"):
        pv.read()


@pytest.mark.parametrize(("chip", "named"), [("ina219", "ina226"), ("ina226", "ina219")])
def test_the_wrong_ina_is_named_and_not_misread(bench, chip, named):
    with pytest.raises(SensorError, match=f"may be an {chip.upper()}"):
        with_ina(bench, chip, [12, 0.01], named).read()


def test_a_dropout_is_bridged_a_dead_chip_reported_and_a_mended_one_taken_back(bench):
    pv = with_ina(bench, "ina226", [12, 0.01])
    chip = bench.i2c.chips.pop(0x40)
    bench.run(0.5)
    assert pv.read().voltage_v == approx(12)
    bench.run(3600)
    with pytest.raises(SensorError, match=r"office PV \(ina226 at 0x40\).*Remote I/O"):
        pv.read()
    bench.i2c.chips[0x40] = chip
    bench.run(31)
    assert pv.read().voltage_v == approx(12)


def test_a_chip_whose_transfers_time_out_backs_off_and_spares_its_neighbour(bench):
    tries = []

    def time_out(address):
        if address == 0x40:
            tries.append(bench.clock.now())
            bench.clock.sleep(1)
            raise OSError(errno.ETIMEDOUT, "Connection timed out")

    bench.i2c.before = time_out
    devices = with_adc(bench, "ads1115", [1] * 4, sun("gain = 100") + 'pv.chip = "ina226"')
    while bench.clock.now() < 120:
        bench.run(0.5)
        assert devices.sun.diodes.read().irradiance[0] == approx(100)
    assert len(tries) <= 7
    with pytest.raises(SensorError, match="timed out"):
        devices.pv.read()


def test_an_encoder_without_its_magnet_has_no_angle(bench):
    model = bench.i2c.chips[0x36] = As5600Model(lambda: 271.3)
    chip = As5600(bench.board.registers(1, 0x36))
    assert chip.degrees() == approx(271.3, abs=0.05)
    model.status = 0x10
    with pytest.raises(SensorError, match="no magnet"):
        chip.degrees()


def gateway_input(bench, keys):
    bench.start(f"[hardware.inputs.x]\n{keys}\n{NO_MOTOR}")
    return bench.hardware.inputs["x"]


@pytest.mark.parametrize(
    ("keys", "volts", "error"),
    [
        ("", 3.1, None),
        ("", -0.01, None),
        ("", 3.27, "top of the ADC's range, 3.27 V"),
        ("", 3.9, "`supply`"),
        ("", -0.5, "polarity"),
        ("range = 0.256", -0.28, "polarity"),
        ("range = 2.048", 2.5, "top"),
        ("supply = 5", 3.9, None),
        ("range = 6.144", 4.5, None),
        ("range = 6.144", 4.95, "top"),
        ("range = 6.144\nsupply = 3.3", 3.3, "top"),
    ],
)
def test_an_ads1115_at_either_rail_has_failed(bench, keys, volts, error):
    bench.i2c.chips[0x48] = Ads1115Model(lambda channel: volts, bench.clock)
    adc = f'[hardware.adcs.a]\nchip = "ads1115"\n{keys}'
    sensor = gateway_input(bench, f'analog = {{ adc = "a", channel = 0, scale = 1 }}\n{adc}')
    if error:
        with pytest.raises(SensorError, match=error):
            sensor.read()
    else:
        assert sensor.read() == approx(volts, abs=1e-3)


@pytest.mark.parametrize(("keys", "warns"), [("", True), ("supply = 3.3", False), ("range = 2.048", False)])
def test_check_asks_for_a_supply_that_would_clip_the_range(bench, keys, warns):
    adc = f'[hardware.adcs.a]\nchip = "ads1115"\n{keys}'
    gateway_input(bench, f'analog = {{ adc = "a", channel = 0, scale = 1 }}\n{adc}')
    assert any("hardware.adcs.a: give `supply`" in text for text in bench.config.warnings()) == warns


def test_an_analog_zero_above_3_3_volts_shows_that_its_adc_has_5(bench):
    bench.i2c.chips[0x48] = Ads1115Model(lambda channel: 3.7, bench.clock)
    keys = 'analog = { adc = "a", channel = 0, zero = 3.6, scale = 1 }\n[hardware.adcs.a]\nchip = "ads1115"'
    assert gateway_input(bench, keys).read() == approx(0.1, abs=1e-3)


def test_a_photodiode_at_an_ads1115s_supply_is_saturated(bench):
    reading = with_adc(bench, "ads1115", [3.28, 3.1, 0, 0], sun("gain = 400")).sun.diodes.read()
    assert reading.saturated == (True, False, False, False)


@pytest.mark.parametrize(("at_max", "position"), [(3.3, approx(170, abs=0.1)), (3.1, None)])
def test_a_potentiometer_may_be_at_the_supply_only_if_its_travel_ends_there(bench, at_max, position):
    bench.i2c.chips[0x48] = Ads1115Model(lambda channel: 3.3, bench.clock)
    pot = f'potentiometer = {{ adc = "a", channel = 0, at_min = 0.3, at_max = {at_max} }}'
    devices = bench.start('[hardware.adcs.a]\nchip = "ads1115"\n' + unit_with(RELAYS + pot))
    assert devices.motors["tilt"].status().position == position


@pytest.mark.parametrize(("chip", "volts"), [("ina219", 33), ("ina226", 42)])
def test_an_ina_refuses_a_clipped_voltage(bench, chip, volts):
    with pytest.raises(SensorError, match="beyond this chip"):
        with_ina(bench, chip, [volts, 0.01]).read()


@pytest.mark.parametrize(
    ("chip", "register"), [("ina219", 2), ("ina226", 2), ("as5600", 0x0B), ("as5600", 0x0C)]
)
def test_an_answer_of_all_ones_is_no_reading(bench, chip, register):
    models = {"ina219": (Ina219Model, Ina219), "ina226": (Ina226Model, Ina226)}
    registers = bench.board.registers(1, 0x40)
    if chip in models:
        model, read = models[chip][0](lambda: (12, 0.01)), models[chip][1](registers, 0.1, bench.clock).read
    else:
        model, read = As5600Model(lambda: 10), As5600(registers).degrees
    bench.i2c.chips[0x40], sound = model, model.read
    assert read()
    model.read = lambda at, count: b"\xff" * count if at == register else sound(at, count)
    with pytest.raises(SensorError, match="wires"):
        read()


def test_an_anemometer_gives_the_gust_and_fails_when_it_stays_silent(bench):
    wind = gateway_input(bench, "anemometer = { pin = 5, factor = 0.667, silent_after = 3600 }")
    for _ in range(100):
        bench.clock.sleep(1 / 21)
        bench.pin(5).drive_low()
        bench.pin(5).drive_high()
    assert wind.read() == approx(14, abs=0.3)
    bench.clock.sleep(3500)
    assert wind.read() == 0
    bench.clock.sleep(200)
    with pytest.raises(SensorError, match=r"no pulse for 1\.0 h"):
        wind.read()


def test_an_anemometers_silence_goes_on_after_a_restart_until_a_pulse_ends_it(bench):
    wind = gateway_input(bench, "anemometer = { pin = 5, factor = 0.667, silent_after = 3600 }")
    wind.resume(3500)
    bench.clock.sleep(200)
    assert wind.silence() == approx(3700)
    with pytest.raises(SensorError, match="no pulse"):
        wind.read()
    bench.pin(5).drive_low()
    wind.resume(3700)
    bench.clock.sleep(10)
    assert (wind.silence(), wind.read()) == approx((10, 0))


def test_a_switch_reads_one_when_pressed(bench):
    window = gateway_input(bench, "switch = { pin = 5 }")
    assert window.read() == 0
    bench.pin(5).drive_low()
    assert window.read() == 1


@pytest.mark.parametrize(
    ("data", "crc", "value", "expected"),
    [
        ("5e ff 4b 46 7f ff 02 10 b6", "YES", -10125, -10.125),
        ("5e ff 4b 46 7f ff 02 10 00", "NO", -10125, "garbled"),
        ("00 00 00 00 00 00 00 00 00", "YES", 0, "garbled"),
        ("50 05 4b 46 7f ff 0c 10 1c", "YES", 85000, "supply"),
        ("10 f8 4b 46 7f ff 0c 10 1c", "YES", -127000, "supply"),
        ("ff 07 4b 46 7f ff 0c 10 1c", "YES", 127937, "supply"),
    ],
)
def test_a_thermometer_gives_only_real_measurements(bench, tmp_path, data, crc, value, expected):
    folder = tmp_path / "sys/bus/w1/devices/28-00000a1b2c3d"
    folder.mkdir(parents=True)
    (folder / "w1_slave").write_text(f"{data} : crc={data[-2:]} {crc}\n{data} t={value}\n")
    sensor = gateway_input(bench, 'ds18b20 = "28-00000A1B2C3D"')
    if isinstance(expected, float):
        assert sensor.read() == expected
    else:
        with pytest.raises(SensorError, match=expected):
            sensor.read()
    with pytest.raises(SensorError, match="which has 28-00000a1b2c3d"):
        gateway_input(bench, 'ds18b20 = "28-00000a1b2c3e"').read()
