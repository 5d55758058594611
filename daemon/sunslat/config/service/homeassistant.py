"""The [homeassistant] table."""

import re

from pydantic import field_validator

from sunslat.config.table import Table


class HomeAssistantTable(Table):
    discovery: bool = True
    prefix: str = "homeassistant"
    node_id: str | None = None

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
