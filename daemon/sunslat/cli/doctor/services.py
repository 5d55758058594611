"""Checks of what the daemon relies on beyond its wiring: the clock and the broker."""

import asyncio
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import aiomqtt

from sunslat.cli.doctor.report import Finding
from sunslat.cli.installer import with_stored_password
from sunslat.config.root import Config
from sunslat.config.service.mqtt import MqttTable
from sunslat.errors import InputError
from sunslat.service.clock import is_synchronised
from sunslat.service.mqtt.client import new_client


def check_clock(config: Config) -> Finding:
    shown = datetime.fromtimestamp(time.time(), ZoneInfo(config.site.timezone)).strftime("%Y-%m-%d %H:%M %Z")
    if is_synchronised():
        return Finding("ok", "clock", f"{shown}, synchronised")
    mend = "sudo timedatectl set-ntp true; for a computer without a network, see docs/operations.md"
    return Finding("warn", "clock", f"{shown}, but not synchronised, so the sun's place is in doubt", mend)


def check_broker(table: MqttTable, *, needed: bool = False) -> Finding:
    """If devices are on it, it is `needed`: it cannot be switched off, or be any other than theirs."""
    if not table.enabled:
        return Finding("skip", "broker", "MQTT is switched off")
    table = with_stored_password(table)
    address = f"{table.host}:{table.port}"
    try:
        asyncio.run(_connect(table))
    except (aiomqtt.MqttError, InputError) as error:
        return Finding("fail", "broker", f"{address}: {error}", _mend(str(error).lower(), needed))
    return Finding("ok", "broker", f"{address} accepts {table.username or 'an anonymous client'}")


async def _connect(table: MqttTable) -> None:
    # Without the daemon's identifier, which would push a running daemon off the broker.
    client = new_client(table)
    try:
        async with client:
            pass
    finally:
        client.abandon()


def _mend(error: str, needed: bool) -> str:
    if "authori" in error or "password" in error:
        return (
            "check mqtt.username and the password; only root can read the one that `sunslat install` stores"
        )
    if "ssl" in error or "certificate" in error:
        return "check mqtt.ca_file, and that mqtt.host is the name in the broker's certificate"
    if needed:
        return "check mqtt.host, port and tls: they must be those of the broker that your devices use"
    return "check mqtt.host, port and tls; or sudo apt install mosquitto; or set mqtt.enabled = false"
