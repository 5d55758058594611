"""The `[http]` table: where /metrics, /healthz and the status page are served."""

import re
from typing import Self

from pydantic import Field, SecretStr, field_validator, model_validator

from sunslat.config.table import Mistakes, RelativePath, Table
from sunslat.errors import InputError
from sunslat.textfile import read_text

_ADDRESS = re.compile(r"(?:\[(?P<ipv6>[0-9A-Fa-f:.]+)\]|(?P<host>[\w.-]+)):(?P<port>[0-9]{1,5})")


class HttpTable(Table):
    listen: str = "127.0.0.1:9810"
    token: SecretStr | None = Field(default=None, strict=False)
    token_file: RelativePath | None = None
    allowed_hosts: list[str] = Field(default_factory=list)

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        split_address(listen)
        return listen

    @field_validator("allowed_hosts")
    @classmethod
    def _are_hosts(cls, hosts: list[str]) -> list[str]:
        if not all(re.fullmatch(r"[a-z0-9_.-]+|[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*", host_of(h)) for h in hosts):
            raise ValueError('write each name in full, with no scheme, path or "*": ["blinds.example.org"]')
        return hosts

    @model_validator(mode="after")
    def _has_a_usable_token(self) -> Self:
        if self.token is not None and self.token_file:
            raise Mistakes({"token": "give either `token` or `token_file`"})
        try:
            self.read_token()
        except InputError as error:
            raise Mistakes({"token_file" if self.token_file else "token": str(error)}) from None
        return self

    def read_token(self) -> str | None:
        """The token that commands from the page need; None leaves the page read-only. Raises InputError."""
        if self.token is not None:
            token = self.token.get_secret_value()
        elif self.token_file:
            token = read_text(self.token_file, 4096).strip()
        else:
            return None
        if not re.fullmatch(r"[!-~]{16,256}", token):
            raise InputError("use 16 to 256 ASCII characters and no space; `openssl rand -hex 16` makes such")
        return token

    @property
    def host(self) -> str:
        return split_address(self.listen)[0]

    @property
    def port(self) -> int:
        """The port to listen on; 0 asks for any free one."""
        return split_address(self.listen)[1]


def host_of(authority: str) -> str:
    """The name or address in a Host header: in lower case, and without port, brackets or final dot."""
    match = re.fullmatch(r"(?:\[(.+)\]|([^:]+))(?::[0-9]*)?", authority)
    return (match[1] or match[2] if match else authority).lower().removesuffix(".")


def split_address(listen: str) -> tuple[str, int]:
    """The host and the port of "host:port" or "[IPv6 address]:port"."""
    match = _ADDRESS.fullmatch(listen)
    if not match or int(match["port"]) > 65535:
        raise ValueError(
            'write an address and a port up to 65535: "127.0.0.1:9810" for this machine alone, '
            '"0.0.0.0:9810" for the network'
        )
    return match["ipv6"] or match["host"], int(match["port"])
