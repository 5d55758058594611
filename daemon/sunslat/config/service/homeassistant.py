"""The [homeassistant] table: discovery, and the connection for covers and sensors that are its entities."""

import os
import re
import ssl
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from sunslat.config.table import Mistakes, RelativePath, Table
from sunslat.errors import InputError
from sunslat.textfile import read_text

CREDENTIAL = "homeassistant-token"
"""The name under which systemd hands the token to the service."""


class HomeAssistantTable(Table):
    discovery: bool = True
    prefix: str = "homeassistant"
    node_id: str | None = None
    url: str | None = None
    token: SecretStr | None = Field(default=None, strict=False)
    token_file: RelativePath | None = None
    ca_file: RelativePath | None = None

    @field_validator("prefix")
    @classmethod
    def _is_a_topic(cls, prefix: str) -> str:
        if not (re.fullmatch(r"[^+#$/]{1,64}(/[^+#/]{1,64}){0,7}", prefix) and prefix.isprintable()):
            raise ValueError('write a topic such as "homeassistant", with no + or # and no / at either end')
        return prefix

    @field_validator("node_id")
    @classmethod
    def _is_an_id(cls, node_id: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9_-]{1,64}", node_id):
            raise ValueError("Home Assistant allows only a to z, A to Z, digits, _ and - here")
        return node_id

    @field_validator("url")
    @classmethod
    def _is_an_address(cls, url: str) -> str:
        # The address is shown in logs and alerts, so it must not carry a secret.
        if any(c in url for c in "@?#"):
            raise ValueError("leave out any user, password or query; the token goes in `token_file`")
        if not _is_address(url):
            raise ValueError('give Home Assistant\'s address, such as "http://homeassistant.local:8123"')
        return url

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        wrong = {}
        if self.token and self.token_file:
            wrong["token"] = "give either `token` or `token_file`"
        if (self.token or self.token_file or self.ca_file) and not self.url:
            wrong["url"] = 'missing; add Home Assistant\'s address, such as "http://homeassistant.local:8123"'
        elif self.ca_file and not self._is_secure:
            wrong["url"] = "`ca_file` is given, so use https:// or remove it"
        for key in ("token_file", "ca_file"):
            if (path := getattr(self, key)) and not os.access(path, os.R_OK):
                is_token = holds_token(str(path))
                unreadable = f"cannot read {path}; check the path and its permissions"
                wrong[key] = "this is the token itself; give the name of a file" if is_token else unreadable
        if wrong:
            raise Mistakes(wrong)
        try:
            if self.url and not self.read_token() and self.token_file:
                raise Mistakes({"token_file": f"{self.token_file} is empty; put the token in it"})
            if self.ca_file:
                self.build_tls()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    @property
    def connection(self) -> tuple[object, ...]:
        """The keys that the connection is made from, for comparing across a reload."""
        return self.url, self.token, self.token_file, self.ca_file

    @property
    def websocket_url(self) -> str:
        base = (self.url or "").rstrip("/").removesuffix("/websocket").removesuffix("/api")
        return f"{base}/api/websocket"

    def read_token(self) -> str | None:
        """The token: from `token`, else from `token_file`, else from systemd's credential."""
        if self.token:
            return self.token.get_secret_value().strip() or None
        path = self.token_file
        if not path and (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
            path = Path(folder, CREDENTIAL) if Path(folder, CREDENTIAL).exists() else None
        return (read_text(path, 4096).strip() or None) if path else None

    def build_tls(self) -> ssl.SSLContext | None:
        """The TLS context, or None for plain HTTP. The server's certificate and name are always checked."""
        if not self._is_secure:
            return None
        try:
            return ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise InputError(f"ca_file must be in PEM form ({error})") from None

    @property
    def _is_secure(self) -> bool:
        return urlsplit(self.url or "").scheme in ("https", "wss")


def holds_token(text: str) -> bool:
    """Whether one of Home Assistant's tokens may have been pasted into this text. They all begin alike."""
    return bool(re.search(r"\beyJ", text))


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_host = (parts.hostname or "").encode("idna") and parts.port != 0
    except ValueError:
        return False
    plain = url.isprintable() and not re.search(r"[\s\\]", url)
    return bool(has_host) and plain and parts.scheme in ("http", "https", "ws", "wss")
