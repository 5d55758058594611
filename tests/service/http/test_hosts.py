import asyncio
import socket
from types import SimpleNamespace

import pytest
from aiohttp import web

from sunslat.config.service.http import HttpTable
from sunslat.errors import InputError
from sunslat.service.http.hosts import check_host
from support.configs import SITE, blind, config_of
from support.gateways import running_gateway


async def answer(port, path, host):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write((f"GET {path} HTTP/1.0\r\n" + (f"Host: {host}\r\n" if host else "") + "\r\n").encode())
    text = (await reader.read()).decode()
    writer.close()
    return int(text.split()[1]), text


async def test_on_loopback_only_this_machines_names_and_the_allowed_ones_are_answered():
    own = ["localhost", "LOCALHOST.:80", "127.0.0.1:9810", "[::1]", "[::1]:8", socket.gethostname(), None]
    foreign = ["other.example", "localhost.other.example", "127.0.0.1.other.example:9810", "[::1", "ü"]
    async with running_gateway(http='allowed_hosts = ["Blinds.example"]') as gateway:
        port = gateway.http_port
        for host in [*own, "blinds.example:8443"]:
            assert (await answer(port, "/healthz", host))[0] == 200, host
        for host, path in zip(foreign, ["/", "/api/view", "/api/units", "/metrics", "/healthz"], strict=True):
            status, text = await answer(port, path, host)
            assert status == 403 and "`allowed_hosts` under [http]" in text


@pytest.mark.parametrize(
    ("listen", "reached", "allowed", "host", "passes"),
    [
        ("127.0.0.1:1", "127.0.0.1", [], "pi.example", False),
        ("[::1]:1", "::1", [], "pi.example", False),
        ("0.0.0.0:1", "127.0.0.1", [], "pi.example", True),
        ("192.0.2.1:1", "192.0.2.1", [], "pi.example", True),
        ("0.0.0.0:1", "192.0.2.1", ["blinds.example"], "pi.example", False),
        ("0.0.0.0:1", "192.0.2.1", ["blinds.example"], "192.0.2.1:1", True),
    ],
)
def test_on_the_network_names_are_checked_only_once_some_are_listed(listen, reached, allowed, host, passes):
    request = SimpleNamespace(headers={"Host": host}, get_extra_info=lambda *_: (reached, 1))
    try:
        check_host(request, HttpTable(listen=listen, allowed_hosts=allowed))
    except web.HTTPForbidden:
        assert not passes
    else:
        assert passes


@pytest.mark.parametrize("name", ["*", "https://blinds.example", "blinds.example/pv", ""])
def test_a_name_that_could_never_match_is_refused(name):
    with pytest.raises(InputError, match=r"http\.allowed_hosts.*in full"):
        config_of(f'{SITE}[http]\nallowed_hosts = ["{name}"]\n{blind()}')
