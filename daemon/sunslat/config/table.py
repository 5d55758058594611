"""What all tables of the config share: their base class, their error, and the types of paths and names."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo

MAX_NAME_LENGTH = 64


class Table(BaseModel):
    """A TOML table. Unknown keys are errors, and no value is converted: `true` and "5" are not numbers."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class Mistakes(ValueError):
    """Raised by a table's validator: for each wrong key (dotted, below that table), what to do about it."""

    def __init__(self, by_key: dict[str, str]) -> None:
        super().__init__("; ".join(f"{key}: {mend}" for key, mend in by_key.items()))
        self.by_key = by_key


def _beside_config(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    if "\0" in str(path):
        raise ValueError("a path cannot hold a NUL character; write / between folders")
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise ValueError("there is no such user's home; write ~/ for your own, or the whole path") from None


RelativePath = Annotated[Path, Field(strict=False), AfterValidator(_beside_config)]
"""A path that, unless it is absolute, is relative to the config file's folder."""


def check_name(name: str) -> str:
    if not name.strip():
        raise ValueError("a name cannot be empty")
    if len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"a name may have at most {MAX_NAME_LENGTH} characters")
    if any(c in "/+#" for c in name) or not name.isprintable():
        raise ValueError("a name is part of an MQTT topic: leave out / + # and unprintable characters")
    return name


Name = Annotated[str, AfterValidator(check_name)]
"""The name of a unit, group, input or gateway, which becomes one level of an MQTT topic."""
