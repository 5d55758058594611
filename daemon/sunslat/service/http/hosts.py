"""Refuse a request whose Host header names another site.

Any web site can point its own name at 127.0.0.1 (DNS rebinding), and then read this server through its
visitor's browser. Only the Host header shows that.
"""

import socket
from ipaddress import ip_address

from aiohttp import web

from sunslat.config.service.http import HttpTable, host_of


def check_host(request: web.BaseRequest, http: HttpTable) -> None:
    """Raise HTTPForbidden for a foreign Host, if the server is on loopback or has `allowed_hosts`."""
    reached = request.get_extra_info("sockname", ("127.0.0.1",))[0]
    on_loopback = _is_loopback(reached) and http.host not in ("0.0.0.0", "::")
    # A browser always sends the header, and a plain health check may not.
    if not (on_loopback or http.allowed_hosts) or not (header := request.headers.get("Host")):
        return
    host = host_of(header)
    known = ("localhost", socket.gethostname(), reached, http.host, *http.allowed_hosts)
    if not (_is_loopback(host) or host in map(host_of, known)):
        raise web.HTTPForbidden(
            text=f"sunslat does not answer to the name {host[:100]!a}. "
            "Behind a proxy, add that name to `allowed_hosts` under [http] in the config.\n"
        )


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return False
