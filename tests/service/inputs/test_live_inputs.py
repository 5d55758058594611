"""A contact on a real broker and an entity on Home Assistant's API, through the real daemon."""

import asyncio

import pytest

from support.configs import blind
from support.home_assistant import TOKEN, FakeHomeAssistant

pytestmark = pytest.mark.soak

LIFT = "axes.lift = { min = 0, max = 100 }\n"


def test_a_retained_contact_keeps_the_blind_up_through_a_restart_and_an_outage(broker, start_daemon):
    user = broker.listen()
    user.publish("zigbee2mqtt/terrace", {"contact": False}, retain=True)
    inputs = '[inputs.terrace]\ntopic = "zigbee2mqtt/terrace"\nfield = "contact"\n'
    daemon = start_daemon(blind(keys=LIFT + 'room.door = "terrace"'), speed=10, more=inputs)
    user.state()
    assert user.command({"lift": 100})["ok"]
    user.state(moving=False, where=lambda state: state["pose"]["lift"] == 100)
    assert "terrace is open" in user.command({"lift": 0})["error"]
    assert user.command("auto")["ok"]
    assert daemon.stop() == 0
    user.heard.clear()
    daemon.start()
    assert user.state(where=lambda state: "terrace is open" in state["reason"])["pose"]["lift"] == 100
    user.publish("zigbee2mqtt/terrace", {"contact": True}, retain=True)
    user.state(moving=False, where=lambda state: state["pose"]["lift"] == 0)

    broker.kill()
    user = broker.start().listen()
    assert "broker" in user.state(where=lambda state: "door_input" in state["alerts"])["alerts"]["door_input"]
    user.publish("zigbee2mqtt/terrace", {"contact": True}, retain=True)
    user.state(where=lambda state: "door_input" not in state["alerts"])


async def test_an_entitys_calm_holds_until_home_assistant_is_lost(broker, start_daemon):
    home, user = await FakeHomeAssistant().start(), broker.listen()
    home.set("weather.home", "sunny", wind_speed=0)
    tables = (
        f'[homeassistant]\nurl = "{home.url}"\ntoken = "{TOKEN}"\n'
        '[inputs.wind]\nentity = "weather.home"\nfield = "wind_speed"\nmax_age = 10\n'
        '[inputs.desk]\nentity = "binary_sensor.wrong"\n'
    )
    keys = 'protection.wind = { input = "wind", limit = 12, dwell = 0 }\nroom.occupancy = "desk"'

    async def state(**expected):
        return await asyncio.to_thread(user.state, **expected)

    try:
        await asyncio.to_thread(start_daemon, blind(keys=keys), speed=10, more=tables)
        calm = await state(where=lambda state: "occupancy_input" in state["alerts"])
        assert (calm["mode"], list(calm["alerts"])) == ("auto", ["occupancy_input"])
        assert "has no entity binary_sensor.wrong" in calm["alerts"]["occupancy_input"]
        home.set("weather.home", "windy", wind_speed=20)
        await state(stowed=True)
        home.set("weather.home", "sunny", wind_speed=1)
        await state(mode="auto")
        await home.stop()
        assert "weather.home" in (await state(stowed=True))["alerts"]["wind_input"]
    finally:
        await home.close()
