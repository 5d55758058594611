"""Read a text file in any encoding and line ending that an editor, shell or spreadsheet may have saved."""

import codecs
import re
from pathlib import Path

from sunslat.errors import InputError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "is a zip archive or an office document; unpack it, or save it as plain text or CSV",
    b"\xd0\xcf\x11\xe0": "is an office document; save it as plain text or CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"%PDF": "is a PDF document, not a text file",
    b"{\\rtf": "is rich text; save it as plain text",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_BLOCK = 1 << 20


def read_text(path: Path, limit: int) -> str:
    """The file's text, with no byte-order mark and with "\\n" for every line end.

    Text that is not Unicode is taken as Windows-1252. Nothing in a file tells one code page from
    another, but they agree on the ASCII that keys and numbers are written in.

    Raises InputError if the file cannot be read, is not text, or has more than `limit` bytes.
    """
    data = _read_bytes(path, limit)
    for magic, problem in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError(f"{path}: {problem}")
    # Loggers that lose power leave a tail of NULs, and DOS tools end with Ctrl-Z.
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x00\x1a")
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}: is not a text file (binary data on line {line}); save it as UTF-8 text")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, limit: int) -> bytearray:
    data = bytearray()
    try:
        too_large = path.stat().st_size > limit
        with path.open("rb") as file:
            # A pipe has no size, so the limit is checked while reading too.
            while not too_large and (block := file.read(_BLOCK)):
                data += block
                too_large = len(data) > limit
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except UnicodeEncodeError:
        raise InputError(f"{path}: this locale cannot spell that name; set LC_ALL=C.UTF-8") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if too_large:
        size = f"{limit / _BLOCK:g} MiB" if limit >= _BLOCK else f"{limit} bytes"
        raise InputError(f"{path}: is larger than the limit of {size}")
    return data


def _decode(data: bytearray, path: Path) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{path}: is damaged or cut-off {encoding.upper()}; save it as UTF-8") from None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _wide_encoding(data: bytearray) -> str | None:
    """The data's UTF-16 or UTF-32 encoding, or None if it is neither."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, mostly-ASCII UTF-16 shows as a NUL in every second byte.
    head = data[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
