"""The [mqtt] table."""

import os
import re
import socket
import ssl
from pathlib import Path
from typing import Self

from pydantic import Field, SecretStr, model_validator

from sunslat.config.table import MAX_NAME_LENGTH, Mistakes, Name, RelativePath, Table
from sunslat.errors import InputError
from sunslat.textfile import read_text

CREDENTIAL = "mqtt-password"
"""The name under which systemd hands the password to the service."""


def _host_name() -> str:
    return re.sub(r"[^\w-]", "-", socket.gethostname().partition(".")[0])[:MAX_NAME_LENGTH] or "sunslat"


class MqttTable(Table):
    enabled: bool = True
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=1883, ge=1, le=65535)
    gateway: Name = Field(default_factory=_host_name)
    username: str | None = None
    password: SecretStr | None = Field(default=None, strict=False)
    password_file: RelativePath | None = None
    tls: bool = False
    ca_file: RelativePath | None = None
    cert_file: RelativePath | None = None
    key_file: RelativePath | None = None
    keepalive: int = Field(default=15, ge=3, le=3600)

    @model_validator(mode="before")
    @classmethod
    def _default_port_for_tls(cls, data: object) -> object:
        return {"port": 8883, **data} if isinstance(data, dict) and data.get("tls") is True else data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        wrong = {}
        if self.gateway == "groups":
            wrong["gateway"] = '"groups" is taken by the group topics; choose another name'
        if not _is_host(self.host):
            wrong["host"] = "give a bare name or address; the port goes in `port`, and TLS is `tls = true`"
        if self.password and self.password_file:
            wrong["password"] = "give either `password` or `password_file`"
        if (self.password or self.password_file) and not self.username:
            wrong["username"] = "missing; a password needs a user name"
        if self.key_file and not self.cert_file:
            wrong["cert_file"] = "missing; `key_file` needs its certificate"
        if (self.ca_file or self.cert_file) and not self.tls:
            wrong["tls"] = "certificates are given, so set `tls = true` or remove them"
        for key in ("password_file", "ca_file", "cert_file", "key_file"):
            path = getattr(self, key)
            if path and not os.access(path, os.R_OK):
                wrong[key] = f"cannot read {path}; check the path and its permissions"
        if wrong:
            raise Mistakes(wrong)
        try:
            self.read_password()
            self.build_tls()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self

    def read_password(self) -> str | None:
        """The password: from `password`, else from `password_file`, else from systemd's credential."""
        if self.password:
            return self.password.get_secret_value()
        path = self.password_file
        if not path and (folder := os.environ.get("CREDENTIALS_DIRECTORY")):
            path = Path(folder, CREDENTIAL) if Path(folder, CREDENTIAL).exists() else None
        return (read_text(path, 4096).rstrip("\n") or None) if path else None

    def build_tls(self) -> ssl.SSLContext | None:
        """The TLS context, or None without TLS. The broker's certificate and name are always checked."""
        if not self.tls:
            return None
        key = "ca_file"
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
            key = "cert_file and key_file"
            if self.cert_file:
                # With no password given, OpenSSL would ask for one on the terminal and hang.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
        except OSError as error:
            raise InputError(f"{key} must be in PEM form, with no passphrase ({error})") from None
        return context


def _is_host(host: str) -> bool:
    try:
        host.encode("idna")
    except UnicodeError:
        return False
    return not re.search(r"[\s/\x00]", host) and host.count(":") != 1
