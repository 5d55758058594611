"""The client of Home Assistant's WebSocket API, against a small server."""

import asyncio
import ssl
import subprocess

import pytest

from sunslat.config.service.homeassistant import HomeAssistantTable
from sunslat.service.eventloop import cancel
from sunslat.service.links import homeassistant, websocket
from sunslat.service.links.homeassistant import HomeAssistantClient
from sunslat.service.mqtt.homeassistant import device_id
from sunslat_hardware.network.links import EntityState
from support.home_assistant import TOKEN, FakeHomeAssistant
from support.tools import ROOT, eventually, need

OURS = device_id("lab", "Büro 2") + "_cover"


@pytest.fixture
async def absent():
    server = FakeHomeAssistant()
    yield server
    await server.close()


@pytest.fixture
async def server(absent):
    return await absent.start()


@pytest.fixture
async def connect(absent, monkeypatch):
    monkeypatch.setattr(homeassistant, "FIRST_RETRY", 0.01)
    monkeypatch.setattr(homeassistant, "TOKEN_POLL", 0.01)
    tasks = []

    def connect(**keys):
        token = {} if "token_file" in keys else {"token": TOKEN}
        client = HomeAssistantClient(HomeAssistantTable(**({"url": absent.url} | token | keys)))
        tasks.append(asyncio.create_task(client.run()))
        return client

    yield connect
    assert not any(task.done() for task in tasks)
    await cancel(*tasks)


async def follow(client, entity):
    heard = []
    client.listen(entity, heard.append)
    await eventually(lambda: not client.is_awaited(entity))
    return heard


async def test_differences_add_up_to_whole_states_and_only_the_first_is_old(server, connect):
    server.set("cover.a", "open", tilt=10, name="A")
    client = connect()
    heard = await follow(client, "cover.a")
    server.set("cover.a", "open", tilt=20, name="A")
    server.set("cover.a", "open", tilt=20, name="A")
    server.set("cover.a", "unavailable", name="A")
    await client.flush()
    assert heard == [
        EntityState("open", {"tilt": 10, "name": "A"}, old=True),
        EntityState("open", {"tilt": 20, "name": "A"}),
        EntityState("unavailable", {"name": "A"}),
    ]
    assert await follow(client, "cover.a") == [EntityState("unavailable", {"name": "A"}, old=True)]


async def test_an_entity_may_be_missing_appear_and_be_removed(server, connect):
    client, errors = connect(), []
    heard = await follow(client, "cover.a")
    client.call("cover.stop_cover", "cover.a", {}, errors.append)
    assert errors == [client.problem("cover.a")] == ["Home Assistant has no entity cover.a"]
    server.set("cover.a", "open")
    await eventually(lambda: heard)
    assert client.problem("cover.a") is None
    server.remove("cover.a")
    await client.flush()
    assert heard == [EntityState("open", old=True), EntityState("unavailable")]
    assert "no entity" in client.problem("cover.a") and not server.calls


async def test_an_impossible_id_is_not_sent_and_so_spoils_no_other(server, connect):
    client = connect()
    await follow(client, "cover.a")
    await follow(client, "cover._a__b")
    await client.flush()
    assert [entities for *_, entities in server._subscriptions] == [["cover.a"]]
    assert "no entity" in client.problem("cover._a__b")


async def test_a_call_arrives_and_its_refusal_comes_back(server, connect):
    server.set("cover.a", "open")
    server.on_call = lambda service, entity, data: "It has no tilt" if data else None
    client, errors = connect(), []
    await follow(client, "cover.a")
    client.call("cover.stop_cover", "cover.a", {}, errors.append)
    client.call("cover.set_cover_tilt_position", "cover.a", {"tilt_position": 4}, errors.append)
    await client.flush()
    assert server.calls[0] == ("cover.stop_cover", "cover.a", {})
    assert errors == ["Home Assistant refuses cover.set_cover_tilt_position for cover.a: It has no tilt"]


async def test_a_call_in_an_outage_is_never_sent_and_the_state_is_read_again(server, connect):
    server.set("cover.a", "open")
    client = connect()
    heard = await follow(client, "cover.a")
    await server.stop()
    await eventually(lambda: "refused" in (client.problem("cover.a") or ""))
    client.call("cover.close_cover", "cover.a", {}, print)
    server.set("cover.a", "closed")
    await server.start()
    await eventually(lambda: len(heard) == 2)
    await client.flush()
    assert (heard[1], server.calls) == (EntityState("closed", old=True), [])


async def test_a_server_that_stops_answering_is_left(server, connect, monkeypatch):
    monkeypatch.setattr(websocket, "PING_EVERY", 0.01)
    client, outages = connect(), []
    client.on_change.append(lambda: outages.append(client.outage))
    await follow(client, "cover.a")
    monkeypatch.setattr(websocket, "TIMEOUT", 0.05)
    server.frozen = True
    await eventually(lambda: any("does not answer" in (each or "") for each in outages))


async def test_a_refused_token_is_named_and_tried_once_until_it_changes(server, connect, tmp_path, caplog):
    (file := tmp_path / "token").write_text("eyJ-wrong\n")
    client = connect(token_file=file)
    await follow(client, "cover.a")
    assert "refuses the token" in client.problem("cover.a")
    await asyncio.sleep(0.1)
    client.retry_now()
    await eventually(lambda: len(server.logins) == 2)
    file.write_text(TOKEN + "\r\n")
    await eventually(lambda: not client.outage)
    assert server.logins == ["eyJ-wrong", "eyJ-wrong", TOKEN]
    assert "refuses the token" in caplog.text and "eyJ" not in caplog.text


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("{}/lovelace", "HTTP 404, and no WebSocket; leave the page's path out"),
        ("{}/proxy", "a proxy answers"),
        ("{}/moved", "redirects"),
        ("https://127.0.0.1:{port}", "try http://"),
    ],
)
async def test_a_wrong_address_is_named_and_gets_no_token(server, connect, url, cause):
    client = connect(url=url.replace("{}", server.url).format(port=server.port))
    await follow(client, "cover.a")
    assert cause in client.problem("cover.a") and not server.logins


@pytest.mark.parametrize("url", ["http://127.0.0.1:{}", "https://127.0.0.1:{}", "http://127.1:{}"])
async def test_the_brokers_port_in_the_address_is_named(connect, broker, url):
    client = connect(url=url.format(broker.port))
    await follow(client, "cover.a")
    assert "in homeassistant.url" in client.problem("cover.a")


async def test_a_missing_token_is_named(server, connect):
    client = connect(token=None)
    await follow(client, "cover.a")
    assert "there is no token" in client.problem("cover.a")


async def test_https_needs_a_certificate_that_is_trusted(absent, connect, tmp_path):
    need("openssl")
    make = ["sh", ROOT / "config/mosquitto/make-certificates.sh", tmp_path / "certs", "127.0.0.1"]
    await asyncio.to_thread(subprocess.run, make, check=True, capture_output=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(tmp_path / "certs/broker.crt", tmp_path / "certs/broker.key")
    await absent.start(tls)
    url = absent.url.replace("http", "https")
    clients = connect(url=url), connect(url=url, ca_file=tmp_path / "certs/ca.crt"), connect()
    for client in clients:
        await follow(client, "cover.a")
    assert "certificate is not trusted" in clients[0].outage
    assert clients[1].outage is None
    assert "whether it is https://" in clients[2].outage


@pytest.mark.parametrize(
    ("registry", "attributes"),
    [
        ({"cover.renamed": OURS}, {}),
        ({"cover.member": OURS}, {"entity_id": ["cover.other", "cover.member"]}),
        (None, {"sunslat_unit": "x"}),
    ],
    ids=["by the registry", "in a group", "with no registry"],
)
@pytest.mark.parametrize("appears_later", [False, True])
async def test_our_own_entity_is_neither_read_nor_moved(server, connect, registry, attributes, appears_later):
    server.unique_ids = registry
    if not appears_later:
        server.set("cover.renamed", "open", **attributes)
    client, errors = connect(), []
    heard = await follow(client, "cover.renamed")
    server.set("cover.renamed", "closed", **attributes)
    await eventually(lambda: "sunslat's own" in (client.problem("cover.renamed") or ""))
    client.call("cover.open_cover", "cover.renamed", {}, errors.append)
    await client.flush()
    assert (heard, server.calls, errors) == ([], [], [client.problem("cover.renamed")])


@pytest.mark.parametrize("registry", [None, {"cover.sunslat": "sunslat_shelly_cover"}])
async def test_anothers_entity_is_used_whatever_its_name(server, connect, registry):
    server.unique_ids = registry
    server.set("cover.sunslat", "open")
    assert await follow(connect(), "cover.sunslat") == [EntityState("open", old=True)]


async def test_nonsense_and_a_failing_listener_do_not_end_the_connection(server, connect):
    server.set("cover.a", "open")
    client = connect()
    client.listen("cover.a", lambda state: 1 / 0)
    heard = await follow(client, "cover.a")
    for event in [3, {"a": [], "c": {"cover.a": 5}, "r": 1}, {"c": {"cover.a": {"+": [], "-": {"a": 1}}}}]:
        server.say({"type": "event", "event": event})
    server.say([{"id": [], "type": "result"}])
    await client.flush()
    assert (heard, len(server.logins)) == ([EntityState("open", old=True)], 1)
