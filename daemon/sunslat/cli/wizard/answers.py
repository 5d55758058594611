"""Take each answer from its option, else from the terminal, else from its default."""

import json
import math
import sys
from collections.abc import Callable, Collection
from typing import Any, TypeVar

import typer
from pydantic import ValidationError

from sunslat.config.messages import explain
from sunslat.config.service.homeassistant import holds_token
from sunslat.config.table import Table
from sunslat.errors import InputError

T = TypeVar("T")


def answer(
    option: str, given: str | None, question: str, default: str | None, parse: Callable[[str], T]
) -> T:
    """Parse an option's value. Without one, ask for it in a terminal, or else use the default."""
    asking = given is None and sys.stdin.isatty()
    while True:
        text = typer.prompt(question, default) if asking else default if given is None else given
        if text is None:
            raise InputError(f"--{option} is needed, as there is no terminal to ask in")
        try:
            if not text.strip().isprintable():
                raise ValueError("has characters that cannot be printed")
            return parse(text.strip())
        except ValueError as error:
            # An address may hold a login.
            shown = "that" if "@" in text or holds_token(text) else repr(text)
            if not asking:
                raise InputError(f"--{option}: {shown} {error}") from None
            print(f"{shown} {error}")


def parsed(option: str, given: str, parse: Callable[[str], T]) -> T:
    """The value of an option that is not asked for."""
    return answer(option, given, "", None, parse)


def one_of(names: Collection[str]) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text.lower() not in names:
            raise ValueError(f"is not one of {', '.join(names)}")
        return text.lower()

    return parse


def yes_or_no(text: str) -> bool:
    if text.lower() not in ("yes", "y", "true", "no", "n", "false"):
        raise ValueError("is neither yes nor no")
    return text.lower() in ("yes", "y", "true")


def number(low: float, high: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text.replace(",", ".").replace("−", "-").removesuffix("°"))
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise ValueError(f"is not a number from {low:g} to {high:g}")
        return int(value) if value.is_integer() else value

    return parse


def check_keys(table: type[Table], **keys: Any) -> None:
    """Raise ValueError with the config's own words, if the table does not take these keys."""
    try:
        table.model_validate(keys)
    except ValidationError as error:
        raise ValueError(f"will not do: {explain(error, table, keys)[0].split(': ', 1)[-1]}") from None


def quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False)
