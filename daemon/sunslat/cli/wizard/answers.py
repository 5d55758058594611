"""Take each answer from its option, else from the terminal, else from its default."""

import json
import math
import sys
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

import typer
from pydantic import ValidationError

from sunslat.config.messages import explain
from sunslat.config.service.homeassistant import holds_token
from sunslat.config.table import Table
from sunslat.errors import InputError

T = TypeVar("T")


class Misfit(InputError):
    """Answers that are each well formed, and wrong together. `options` are those to ask for again."""

    def __init__(self, message: str, *options: str) -> None:
        super().__init__(message)
        self.options = options


class Answers:
    """What was given or typed, by option. Going through the questions again asks only those reopened."""

    def __init__(self, given: Mapping[str, str | None]) -> None:
        self.in_terminal = sys.stdin.isatty()
        self._texts = {option: text for option, text in given.items() if text is not None}
        self._reopened: dict[str, str] = {}
        self._doubted: set[str] = set()
        self.secrets: dict[str, str] = {}
        """By the option that names its file, each secret that was read."""

    def has(self, option: str, unlike: str | tuple[str, ...] = ()) -> bool:
        """Whether the option has had an answer, other than those of `unlike`."""
        text = self._texts.get(option, self._reopened.get(option))
        return text is not None and text.lower() not in ((unlike,) if isinstance(unlike, str) else unlike)

    def text(self, option: str) -> str | None:
        return self._texts.get(option)

    def ask(self, option: str, question: str, default: str | None, parse: Callable[[str], T]) -> T:
        """Parse the option's answer. Without a good one, ask in a terminal, or else use the default."""
        text = self._texts.get(option)
        default = self._reopened.pop(option, default)
        while True:
            if text is None:
                text = typer.prompt(question, default) if self.in_terminal else default
            if text is None:
                raise InputError(f"--{option} is needed, as there is no terminal to ask in")
            try:
                if not text.strip().isprintable():
                    raise ValueError("has characters that cannot be printed")
                value = parse(text.strip())
            except ValueError as error:
                # An address may hold a login.
                shown = "that" if "@" in text or holds_token(text) else repr(text)
                if not self.in_terminal:
                    raise InputError(f"--{option}: {shown} {error}") from None
                print(f"{shown} {error}")
                text = None
            else:
                self._texts[option] = text
                return value

    def option(self, option: str, parse: Callable[[str], T]) -> T | None:
        """The value of an option that is asked for only if it was given wrongly."""
        return self.ask(option, option.capitalize(), None, parse) if self.has(option) else None

    def refuse(self, option: str, *, unless: bool, needs: str) -> None:
        """Refuse an option that does not apply. In a terminal, say so and go on without it."""
        if self.has(option) and not unless:
            self.drop(option, f"--{option} needs {needs}")

    def drop(self, option: str, problem: str) -> None:
        if not self.in_terminal:
            raise InputError(problem)
        print(f"{problem}; going on without --{option}")
        self._texts.pop(option, None)
        self._reopened.pop(option, None)

    def confirm(self, warning: str, *options: str) -> None:
        """In a terminal, have these options asked for again, but only once for the same warning."""
        if self.in_terminal and warning not in self._doubted and any(map(self.has, options)):
            self._doubted.add(warning)
            raise Misfit(f"{warning}\nIf it is meant, give the same answers again.", *options)

    def reopen(self, options: Collection[str]) -> bool:
        """Make the options' answers mere defaults. Returns whether there is anything to ask again."""
        answered = [option for option in options if option in self._texts]
        self._reopened |= {option: self._texts.pop(option) for option in answered}
        secrets = [self.secrets.pop(option) for option in options if option in self.secrets]
        return self.in_terminal and bool(answered or secrets)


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
