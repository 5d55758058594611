"""Victron's VE.Direct protocol, with no I/O: text blocks, and the HEX frames that come among them."""

import re
from dataclasses import dataclass

PANEL_POWER = 0xEDBC
"""The register with the panel's power, in hundredths of a watt."""
_GET, _ASYNC = 0x7, 0xA
_HEX_SUM = 0x55
_LAST_LABEL = b"\r\nChecksum\t"
_HEX_FRAME = re.compile(rb":([0-9A-F](?:[0-9A-F]{2})+)\r?\n")
_LONGEST = 2048
"""Bytes. No block is nearly as long, so any more without a checksum are noise."""

Block = dict[str, str]
"""The fields of one text block, by label."""


@dataclass(frozen=True)
class Register:
    id: int
    value: int | None
    """None if the charger does not have it."""


def request(register: int) -> bytes:
    """The frame that asks for a register. It sets nothing."""
    data = register.to_bytes(2, "little") + b"\0"
    return f":{_GET:X}{data.hex().upper()}{(_HEX_SUM - _GET - sum(data)) % 256:02X}\n".encode()


class Parser:
    """Takes bytes in any portions, and drops whatever fails its checksum."""

    def __init__(self) -> None:
        self._text = bytearray()
        self._frame = bytearray()

    def feed(self, data: bytes) -> list[Block | Register]:
        found = [self._take(byte) for byte in data]
        return [each for each in found if each]

    def _take(self, byte: int) -> Block | Register | None:
        # The checksum is one raw byte, which can be a colon or a newline too.
        if self._text.endswith(_LAST_LABEL):
            text, self._text = bytes([*self._text, byte]), bytearray()
            return _block(text)
        if byte == ord(":"):
            self._frame = bytearray(b":")
        elif self._frame:
            self._frame.append(byte)
            if byte == ord("\n") or len(self._frame) > _LONGEST:
                frame, self._frame = bytes(self._frame), bytearray()
                return _register(frame)
        else:
            self._text.append(byte)
            del self._text[:-_LONGEST]
        return None


def _block(text: bytes) -> Block | None:
    text = text[text.index(b"\r\n") :]
    if sum(text) % 256:
        return None
    lines = text[: -len(_LAST_LABEL) - 1].decode("ascii", errors="replace").split("\r\n")
    return {label: value for label, tab, value in (line.partition("\t") for line in lines) if tab}


def _register(frame: bytes) -> Register | None:
    if not (match := _HEX_FRAME.fullmatch(frame)):
        return None
    data = bytes.fromhex(f"0{match[1].decode()}")
    if sum(data) % 256 != _HEX_SUM or data[0] not in (_GET, _ASYNC) or len(data) < 5:
        return None
    flags, value = data[3], data[4:-1]
    return Register(
        int.from_bytes(data[1:3], "little"), None if flags or not value else int.from_bytes(value, "little")
    )
