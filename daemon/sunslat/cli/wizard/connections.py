"""The [mqtt] and [homeassistant] tables of a new config, and the private files with their secrets."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import typer

from sunslat.cli.text.templates import MQTT
from sunslat.cli.wizard.answers import Answers, check_keys, quoted
from sunslat.config.service.homeassistant import HomeAssistantTable
from sunslat.config.service.http import split_address
from sunslat.config.service.mqtt import MqttTable
from sunslat.errors import InputError
from sunslat.textfile import read_text

_NO_BROKER = "\n[mqtt]\nenabled = false  # `sunslat status` and `set` need a broker; the page does not\n"


class Connections:
    """Asks for the connections of the config at `path`. Nothing is written here."""

    def __init__(self, answers: Answers, path: Path) -> None:
        self._answers, self._path = answers, path
        self.secrets: dict[Path, str] = {}
        """The files to write beside the config, from where `install` takes them."""

    def ask_broker(self, *, devices: bool, used: bool) -> str:
        """With `devices` on the network it asks for a login. If none of them has `used` it, it may be off."""
        answers, optional = self._answers, devices and not used
        question = "MQTT broker, or none" if optional else "MQTT broker"
        address = answers.ask(
            "broker", question, "none" if optional else "127.0.0.1", _host if used else _host_or_none
        )
        if not address:
            for option in ("username", "password-file"):
                answers.refuse(option, unless=False, needs="a broker, so give --broker too")
            return _NO_BROKER
        host, port = address
        heading, host_line, login = MQTT.format(broker=quoted(host)).lstrip().splitlines(keepends=True)
        username = None
        if devices or answers.has("username"):
            username = answers.ask("username", "User name at the broker, or none", "none", str)
        if username and username.lower() != "none":
            file = self._keep("password", "Password at the broker")
            login = f"username = {quoted(username)}\n{file}"
        else:
            answers.refuse("password-file", unless=False, needs="--username")
        return (
            "\n"
            + ("[mqtt]\n" if used else heading)
            + host_line
            + (f"port = {port}\n" if port else "")
            + login
        )

    def ask_home_assistant(self) -> str:
        address = self._answers.ask(
            "homeassistant", "Home Assistant", "http://homeassistant.local:8123", _url
        )
        question = "Home Assistant's long-lived access token (your profile, Security)"
        return f"\n[homeassistant]\nurl = {quoted(address)}\n{self._keep('token', question)}"

    def _keep(self, secret: str, question: str) -> str:
        """The config's line for a secret from a file, standard input or the terminal."""
        answers, option = self._answers, f"{secret}-file"
        while option not in answers.secrets:
            try:
                answers.secrets[option] = _read_secret(secret, answers.text(option), question)
            except InputError as error:
                answers.drop(option, str(error))
        text, source = answers.secrets[option], answers.text(option)
        if not text:
            return f'# {secret}_file = "{secret}.txt"  # or `sunslat install --{secret}-file` stores it\n'
        if source and source != "-" and Path(source).absolute().parent == self._path.absolute().parent:
            return f"{secret}_file = {quoted(Path(source).name)}\n"
        file = self._path.with_name(f"{self._path.stem}.{secret}")
        while answers.in_terminal and os.path.lexists(file):
            file = file.with_stem(f"{file.stem}-new")
        if os.path.lexists(file):
            raise InputError(
                f"{file}: exists, and is left as it is; remove it, or give it as --{secret}-file"
            )
        self.secrets[file] = text
        return f"{secret}_file = {quoted(file.name)}  # only you can read it\n"


def _read_secret(secret: str, source: str | None, question: str) -> str:
    text = _read_source(secret, source, question)
    if source and not text:
        raise InputError(f"--{secret}-file: the {secret} is empty")
    return text


def _read_source(secret: str, source: str | None, question: str) -> str:
    if source not in (None, "-"):
        with suppress(InputError):
            return read_text(Path(source), 4096).rstrip("\n")
        # It is not quoted, as it may be the secret itself.
        raise InputError(f"--{secret}-file: cannot be read; name a text file with the {secret}, or give -")
    if sys.stdin.isatty():
        return str(typer.prompt(question, "", hide_input=True, show_default=False))
    return sys.stdin.readline(4096).rstrip("\r\n") if source else ""


def _host_or_none(text: str) -> tuple[str, int | None] | None:
    return None if text.lower() == "none" else _host(text)


def _host(text: str) -> tuple[str, int | None]:
    if text.lower() == "none":
        raise ValueError("will not do: the devices are reached through a broker")
    try:
        host, port = split_address(text) if text.count(":") == 1 or "]:" in text else (text, None)
        check_keys(MqttTable, host=host, port=1883 if port is None else port)
    except ValueError:
        host, port = "@", None
    if "@" in host:
        raise ValueError("is not HOST or HOST:PORT, such as 192.168.1.5:1883")
    return host, port


def _url(text: str) -> str:
    """The address, without the path of a page that was copied from the browser."""
    url = text if "://" in text else f"http://{text}"
    check_keys(HomeAssistantTable, url=url)
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}" + ("" if "://" in text or parts.port else ":8123")
