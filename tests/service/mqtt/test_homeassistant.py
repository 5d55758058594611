"""Discovery on a real broker. scripts/check_home_assistant.py tries it in Home Assistant itself."""

import json
import re
import signal
from types import SimpleNamespace

import pytest

from sunslat.errors import InputError
from sunslat.physics.unit import AxisRange, Unit
from sunslat.service.mqtt.homeassistant import PLATFORMS, device, device_id
from sunslat.service.reload import reload_in_place
from support.configs import SITE, blind, config_of
from support.gateways import running_gateway
from support.tools import eventually, until


def topic(unit):
    return f"homeassistant/device/{device_id('lab', unit)}/config"


def latest(listener):
    return {each.topic: each.payload for each in list(listener.heard)}


def test_a_unit_is_announced_by_default_and_again_when_home_assistant_starts(broker, start_daemon):
    listener = broker.listen("#")
    start_daemon()
    components = json.loads(until(lambda: latest(listener).get(topic("office"))))["components"]
    assert components.keys() >= {"cover", "power", "energy", "mode", "reason", "strategy", "auto"}
    assert {components[key]["platform"] for key in ("stowed", "stow_failed")} == {"binary_sensor"}
    energy = components["energy"]
    assert (energy["device_class"], energy["state_class"]) == ("energy", "total_increasing")

    for component, key, mode in (("cover", "payload_stop", "override"), ("auto", "payload_press", "auto")):
        listener.publish(components[component]["command_topic"], components[component][key])
        listener.state(mode=mode)

    listener.heard.clear()
    listener.publish("homeassistant/status", "online")
    until(lambda: latest(listener).get(topic("office")), "discovery again")


def traces(listener, unit):
    """Whether the broker holds the unit's discovery, its state and its info."""
    topics = (topic(unit), f"sunslat/lab/{unit}/state", f"sunslat/lab/{unit}/info")
    return [bool(latest(listener).get(each)) for each in topics]


def test_what_leaves_the_config_leaves_the_broker_after_a_restart_or_a_reload(broker, start_daemon):
    listener = broker.listen("#")
    daemon = start_daemon(blind() + blind("attic"))
    until(lambda: all(traces(listener, "attic")), "the attic")
    daemon.kill()
    listener.publish("sunslat/lab/odd/info", {"discovery": "other/device/config"}, retain=True)
    until(lambda: any(traces(listener, "odd")), "the stray message")

    daemon.configure(blind()).start()
    until(lambda: not any(traces(listener, "attic") + traces(listener, "odd")), "the attic to go")
    assert all(traces(listener, "office"))
    assert "other/device/config" not in latest(listener)

    daemon.configure(blind("hall")).process.send_signal(signal.SIGHUP)
    until(lambda: all(traces(listener, "hall")) and not any(traces(listener, "office")), "only the hall")

    daemon.configure(blind("hall"), more="[homeassistant]\ndiscovery = false").process.send_signal(
        signal.SIGHUP
    )
    until(lambda: traces(listener, "hall") == [False, True, True], "the device alone to go")


def test_any_names_give_distinct_ids_that_home_assistant_accepts():
    names = [("a_b", "c"), ("a", "b_c"), ("a", "b c"), ("a", "窓"), ("a", "门")]
    ids = {device_id(*pair) for pair in names}
    assert len(ids) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9_]+", each) for each in ids)


def test_a_name_never_enters_a_template():
    components = device("lab", "{{ 6 * 7 }}", Unit(), has_pv=True)["components"].values()
    assert not [
        value for each in components for key, value in each.items() if "template" in key and "6 * 7" in value
    ]


def test_a_unit_without_a_meter_or_motors_offers_neither():
    components = device("lab", "panel", Unit(axes={}), has_pv=False)["components"]
    assert not components.keys() & {"energy", "cover", "stowed"}


def test_a_unit_without_cells_offers_no_power_and_only_strategies_that_it_takes():
    table = config_of(SITE + "[units.plain]\ncells = false").units["plain"]
    components = device("lab", "plain", table.build_unit(), has_pv=False, has_saving=True)["components"]
    assert not {each.get("device_class") for each in components.values()} & {"power", "energy"}
    offered = components["strategy"]["options"]
    assert table.strategy in offered and "perpendicular" not in offered
    assert [table.build_policy(name).strategy for name in offered] == offered


async def test_only_a_whole_room_unit_announces_a_saving_and_as_an_estimate(broker):
    listener = broker.listen("#")
    units = blind() + blind("hall", 'strategy = "whole-room"')
    async with running_gateway(units, mqtt=f'port = {broker.port}\ngateway = "lab"'):
        await eventually(lambda: any(state["room"] for state in listener.objects("hall/state")))
    office, hall = (json.loads(latest(listener)[topic(unit)])["components"] for unit in ("office", "hall"))
    assert "saving" not in office and hall["saving"]["name"] == "Estimated saving"
    assert isinstance(listener.objects("hall/state")[-1]["room"]["saving_w"], float)


@pytest.mark.parametrize("ends", ["[20, 20]", "[0, 175]", "[20]"])
def test_a_cover_range_that_the_axis_cannot_take_is_refused(ends):
    with pytest.raises(InputError, match="cover_range"):
        config_of(SITE + blind(keys=f"cover_range = {ends}"))


def test_no_template_insists_on_an_axis_that_a_state_may_lack():
    unit = Unit(axes=dict.fromkeys(("tilt", "yaw", "lift"), AxisRange(0, 90)))
    payload = json.dumps(device("lab", "all", unit, has_pv=True))
    assert set(re.findall(r"value_json\.pose\W(\w+)", payload)) == {"get"}


def test_every_component_can_be_removed():
    unit = Unit(axes=dict.fromkeys(("tilt", "yaw", "roll", "lift"), AxisRange(0, 90)))
    components = device("lab", "all", unit, has_pv=True, has_saving=True)["components"]
    assert {key: each["platform"] for key, each in components.items()} == PLATFORMS


@pytest.mark.parametrize("how", ["reload", "restart", "upgrade"])
async def test_a_lost_entity_is_removed_and_then_left_out(broker, how):
    listener, mqtt = broker.listen("#"), f'port = {broker.port}\ngateway = "lab"'
    plain = "[units.office]\ncells = false\nsimulated.seed = 1"
    lost = {"power", "energy", "expected_power"}

    def announced():
        heard = [each.payload for each in list(listener.heard) if each.topic == topic("office")]
        return [json.loads(payload)["components"] for payload in heard]

    def removed():
        return {key for each in announced() for key in each if each[key] == {"platform": "sensor"}}

    async def until_removed():
        await eventually(lambda: removed() >= lost and not lost & announced()[-1].keys())

    async with running_gateway(mqtt=mqtt) as gateway:
        await eventually(announced)
        assert not removed()
        if how == "reload":
            new = gateway.config.model_copy(update={"units": config_of(SITE + plain).units})
            await reload_in_place(gateway, new, SimpleNamespace(units={}, inputs={}))
            await until_removed()
    if how == "upgrade":
        listener.publish("sunslat/lab/office/info", {"discovery": topic("office")}, retain=True)
        await eventually(lambda: "entities" not in listener.objects("office/info")[-1])
        lost.add("saving")
    if how != "reload":
        async with running_gateway(plain, mqtt=mqtt):
            await until_removed()
    assert removed() == lost
