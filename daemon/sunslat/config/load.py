"""From a file to a valid Config, or to one error that lists what is wrong."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from sunslat.config.messages import explain, shortened
from sunslat.config.nesting import nesting_mistake, size_mistake
from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.textfile import read_text

MAX_BYTES = 1 << 20


def load_config(path: Path | str) -> Config:
    """Read and validate a TOML config. Raises InputError, with one line for each mistake."""
    return parse_config(read_toml(Path(path)), Path(path))


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    if mistake := nesting_mistake(text):
        raise InputError(f"{path}: not valid TOML for a config: {mistake}")
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {shortened(str(error))}{_syntax_hint(str(error), text)}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not valid TOML: a value is too long, or nested too deeply") from None
    if mistake := size_mistake(data):
        raise InputError(f"{path}: {mistake}")
    return data


def parse_config(data: dict[str, Any], source: Path) -> Config:
    """Validate parsed TOML. Messages name `source`, and relative paths are resolved against its folder."""
    try:
        return Config.model_validate(data, context={"folder": source.absolute().parent})
    except ValidationError as error:
        raise InputError("\n".join(f"{source}: {line}" for line in explain(error, Config, data))) from None


def _syntax_hint(error: str, text: str) -> str:
    """A hint to append to a TOML syntax error, if its line shows a common mistake."""
    if error.startswith(("Cannot declare", "Cannot overwrite")):
        return "; a key or table may stand only once, so remove the old one"
    if error.startswith("Cannot mutate immutable"):
        return "; that table is written with braces, so put the key inside them"
    found = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    hints = {
        "^```": "remove the code fence",
        "[“”„‘’]": "use straight quotes",
        r"=\s*-?\d+,\d": "write decimals with a point",
        r"=\s*-?\.\d": "write a 0 before the decimal point",
        r'=\s*"[^"]*\\': "write a path with / or in single quotes",
        r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
        r"=\s*-?[\d.]+ ?[a-zA-Z°%]": "write numbers without a unit: lengths are metres, and angles degrees",
        r"=\s*(?!true|false)[A-Za-z]": "put text in quotes",
        "[\u00a0\u2212\u2013]": "use plain spaces and a plain minus sign",
    }
    return next((f"; {mend}" for pattern, mend in hints.items() if re.search(pattern, line)), "")
