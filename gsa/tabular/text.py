"""Bytes to text, whichever program saved them."""

import codecs
import re
from pathlib import Path

from gsa.errors import InputError
from gsa.tabular.source import MEGABYTE, read_bytes

MOST_TEXT_BYTES = 20 * MEGABYTE

_REMEDY = "Save it as UTF-8 (in Excel, 'CSV UTF-8')."
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# What Cyrillic, Greek, Asian, Central European, Mac and DOS text looks like when it is taken for Windows-1252.
_NOT_WESTERN = re.compile(
    r"\ufffd|[¡-ÿ]{4}|(?<![A-Za-z])[À-ÿ]{3}(?![A-Za-z])|[a-z]Ž|[ƒˆ˜]|[a-z]‚|[^\W\d_][„†‡‰‹›¡-¦¨ª¬¯³¶¸¹¼-¿÷][^\W\d_]"
)


def read_text(path: Path, *, most_bytes: int = MOST_TEXT_BYTES) -> str:
    """A file's text, with no byte-order mark and with plain newlines."""
    return decode(read_bytes(path, most_bytes=most_bytes), str(path))


def decode(content: bytes, origin: str) -> str:
    encoding = wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{origin}: the file is not text, or is damaged {encoding.upper()}. {_REMEDY}") from None
        text = _decode_western(content, origin)
    # Files joined end to end have marks in the middle; DOS programs end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{origin}: the file is not text. {_REMEDY}")
    return text


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, known by a byte-order mark or by the zero beside each Latin letter."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_western(content: bytes, origin: str) -> str:
    """Bytes that are not UTF-8 as Windows-1252, unless the words that come out show it to be another code page."""
    lines = re.split("\r\n?|\n", content.decode("utf-8", "surrogateescape"))
    for index, line in enumerate(lines):
        if not line.isascii() and _STRAY_BYTE.search(line):
            lines[index] = line.translate(_WESTERN)
            if _NOT_WESTERN.search(lines[index]):
                raise InputError(
                    f"{origin}, line {index + 1}: the encoding is not UTF-8, UTF-16 or Windows-1252, "
                    f"and the file does not say which it is. {_REMEDY}"
                )
    return "\n".join(lines)
