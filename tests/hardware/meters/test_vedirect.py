"""VE.Direct: the parser on bytes, and the port against a third party's simulator on a pty."""

import pytest

from sunslat_hardware.network.meters import serial_port
from sunslat_hardware.network.meters.serial_port import SerialPort
from sunslat_hardware.network.meters.vedirect import BAUD, VeDirectMeter
from sunslat_hardware.network.meters.vedirect_frames import Parser, Register, request
from sunslat_hardware.protocols import SensorError
from support.charger import Charger
from support.tools import until

RECORDED_FRAME = b":A4F1000010000000000000000000000000001000D0500F904FFFFFFFFFFFFFFFFFFFFFFFFFFE8\n"
"""As a BlueSolar sent it unasked, in the simulator's recording."""


def block(**fields):
    fields = {"FW": 159, "VPV": 33580, "PPV": 8, "CS": 3, "MPPT": 2} | fields
    text = "".join(f"\r\n{label}\t{value}" for label, value in fields.items() if value is not None)
    data = f"{text}\r\nChecksum\t".encode()
    return data + bytes([-sum(data) % 256])


def test_every_checksum_byte_is_taken_with_hex_frames_at_any_place():
    parser, seen = Parser(), set()
    for count in range(256):
        data = block(SER="A" * count)
        seen.add(data[-1])
        cut = count % (len(data) - 1)
        stream = data[:cut] + RECORDED_FRAME + data[cut:] + RECORDED_FRAME
        found = [each for byte in stream for each in parser.feed(bytes([byte]))]
        assert [each["PPV"] for each in found if isinstance(each, dict)] == ["8"]
        assert [each.id for each in found if isinstance(each, Register)] == [0x104F] * 2
    assert len(seen) == 256


def test_damage_costs_at_most_two_blocks_and_gives_no_wrong_value():
    good = block()
    for place in range(len(good)):
        for wrong in (b"", b":", b"9", b"\xff"):
            found = Parser().feed(good[:place] + wrong + good[place + 1 :] + good + block(PPV=5))
            assert found[-1]["PPV"] == "5"
            assert all((each["PPV"], each["VPV"]) == ("8", "33580") for each in found[:-1])


def test_hex_gives_hundredths_of_a_watt_until_it_stops_answering():
    now = 0
    meter = VeDirectMeter("port", lambda: now)
    # 7 + BC + ED + 00 + A5 = 0x255
    assert meter.feed(block()) == request(0xEDBC) == b":7BCED00A5\n"
    assert (meter.read().power_w, meter.read().step_w) == (8, 1)
    meter.feed(b":7BCED004A03000058\n")
    assert (meter.read().power_w, meter.read().step_w) == (8.42, 0.01)
    meter.feed(b":7BCED004B03000058\n")
    assert meter.read().power_w == 8.42
    now = 5
    assert sum(bool(meter.feed(block())) for _ in range(100)) == 10
    assert (meter.read().power_w, meter.read().step_w) == (8, 1)
    assert VeDirectMeter("port", lambda: now).feed(block(FW=123)) == b""


@pytest.mark.parametrize(
    ("fields", "limited"),
    [({}, False), ({"MPPT": 1}, True), ({"MPPT": None}, None), ({"MPPT": None, "CS": 5}, True)],
)
def test_a_full_battery_is_told_from_shade(fields, limited):
    meter = VeDirectMeter("port", lambda: 0)
    meter.feed(block(**fields))
    assert meter.read().limited is limited


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "nothing comes"), (b"$GPGGA,1\r\n", "not VE.Direct"), (block(PPV=None), "solar charger")],
)
def test_a_port_with_something_else_on_it_is_named(data, cause):
    now = 0
    meter = VeDirectMeter("/dev/ttyUSB0", lambda: now)
    meter.feed(block())
    now = 11
    if data:
        meter.feed(data)
    with pytest.raises(SensorError, match=f"/dev/ttyUSB0: .*{cause}"):
        meter.read()


def outcome(meter):
    try:
        reading = meter.read()
    except SensorError as error:
        return str(error)
    return reading.silent or (reading.power_w, reading.voltage_v)


def test_the_simulator_is_read_through_an_unplugging(tmp_path, monkeypatch):
    monkeypatch.setattr(serial_port, "RETRY", 0.01)
    path = tmp_path / "port"
    meter = VeDirectMeter(str(path), lambda: 0)
    port, charger = SerialPort(str(path), BAUD, meter.feed, meter.report), Charger(path)

    def wait_for(expected):
        until(lambda: str(expected) in str(outcome(meter)), lambda: f"{expected}, not {outcome(meter)}")

    try:
        wait_for(f"{path}: there is no such port")
        charger.plug_in("bluesolar_1.23")
        wait_for("nothing has come")
        # The recording's first three blocks.
        for expected in [(8.0, 33.58), (8.0, 31.39), (7.0, 32.0)]:
            charger.send_block()
            wait_for(expected)
        charger.unplug()
        wait_for("plugged in?")
        charger.plug_in("smartsolar_1.39")
        until(lambda: charger.send_block() or outcome(meter)[0] == 0, lambda: outcome(meter))

        second = VeDirectMeter(str(path), lambda: 0)
        other = SerialPort(str(path), BAUD, second.feed, second.report)
        until(lambda: "another program" in outcome(second), lambda: outcome(second))
        other.close()
    finally:
        port.close()
        charger.unplug()
