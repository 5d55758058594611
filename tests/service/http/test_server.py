import contextlib
import json
import os
import socket
import sys
from types import SimpleNamespace

import aiohttp
import pytest

from sunslat.errors import InputError
from sunslat.service.http.listener import MAX_CONNECTIONS
from support.configs import SITE, blind, config_of
from support.gateways import running_gateway


async def fetch(port, path, method="GET"):
    async with aiohttp.request(method, f"http://127.0.0.1:{port}{path}") as response:
        return SimpleNamespace(status=response.status, text=await response.text())


async def test_healthz_fails_for_a_stalled_loop_but_not_for_a_lost_broker(absent_broker):
    async with running_gateway(mqtt=f"port = {absent_broker.port}") as gateway:
        port = gateway.http_port
        fine = await fetch(port, "/healthz")
        gateway.problem = lambda: "stuck"
        stalled = await fetch(port, "/healthz")
    assert (fine.status, json.loads(fine.text)["mqtt_connected"]) == (200, False)
    assert (stalled.status, json.loads(stalled.text)["problem"]) == (503, "stuck")


async def test_a_gateway_without_mqtt_does_not_report_a_lost_broker():
    async with running_gateway() as gateway:
        scrape = (await fetch(gateway.http_port, "/metrics")).text
    assert "\nsunslat_healthy 1" in scrape
    assert "\nsunslat_mqtt_connected" not in scrape


async def test_other_paths_and_methods_are_refused():
    async with running_gateway() as gateway:
        port = gateway.http_port
        assert (await fetch(port, "/nothing")).status == 404
        assert (await fetch(port, "/metrics", "POST")).status == 405


async def test_a_port_in_use_is_named_with_its_mend():
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        taken = squatter.getsockname()[1]
        with pytest.raises(InputError, match=r"http\.listen.*in use.*another port"):
            async with running_gateway(port=taken):
                pass


@pytest.mark.skipif(sys.platform != "linux", reason="descriptors are counted in /proc")
@pytest.mark.slow
def test_stuck_clients_keep_neither_a_scrape_nor_a_stop_nor_the_exit_waiting(broker, start_daemon):
    daemon, listener = start_daemon(), broker.listen()
    listener.state()
    with contextlib.ExitStack() as stack:
        for _ in range(2 * MAX_CONNECTIONS + 10):
            stuck = stack.enter_context(socket.create_connection(("127.0.0.1", daemon.http_port), 20))
            stuck.sendall(b"GET /metrics HTTP/1.1\r\nHo")
        assert "sunslat_healthy 1" in daemon.get("/metrics")
        assert listener.command("stop")["ok"]
        assert len(os.listdir(f"/proc/{daemon.process.pid}/fd")) < 2 * MAX_CONNECTIONS  # noqa: PTH208
        assert daemon.stop() == 0
    assert "Traceback" not in daemon.log


def test_the_default_is_loopback():
    assert config_of(SITE + blind()).http.host == "127.0.0.1"


@pytest.mark.parametrize(
    "listen", ["9810", "localhost", ":9810", "127.0.0.1:70000", "http://pi:9810", "::1:80"]
)
def test_an_address_that_is_none_is_refused(listen):
    with pytest.raises(InputError, match=r"http\.listen.*127\.0\.0\.1:9810"):
        config_of(f'{SITE}[http]\nlisten = "{listen}"\n{blind()}')
