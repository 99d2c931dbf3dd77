"""Text as editors, spreadsheets and instruments save it."""

import json
from pathlib import Path

from ...model.errors import InputError
from ...model.limits import require_memory

# Code pages agree on digits and on the names that we look for, so a wrong one changes no number.
_CODE_PAGES = ("cp1252", "latin-1")
_STAND_INS = dict.fromkeys(["\r\r\n", "\r\n", "\r", "\N{LINE SEPARATOR}"], "\n")
# Python parts cells at any of these spaces, and pandas only at a plain one or a tab.
_SPACES = filter(str.isspace, map(chr, range(ord("\N{IDEOGRAPHIC SPACE}") + 1)))
_STAND_INS |= {each: " " for each in _SPACES if each not in ("\t", "\n", " ", *_STAND_INS)}
_STAND_INS |= dict.fromkeys("\N{ZERO WIDTH NO-BREAK SPACE}\N{ZERO WIDTH SPACE}\x1a", "")
_STAND_INS |= {"\N{MINUS SIGN}": "-"}
_MEMORY_PER_BYTE = 8  # The bytes, the text, its lines, and the numbers with their order.


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return the text of a file, with plain line ends, spaces and minus signs."""
    size = _MEMORY_PER_BYTE * path.stat().st_size
    require_memory(size, "this text file", "Split it, or use a binary format such as HDF5.")
    return decode(path.read_bytes(), encoding)


def decode(raw: bytes, encoding: str | None = None) -> str:
    """Return the text that `raw` holds."""
    from bs4.dammit import UnicodeDammit

    usual, raw = [json.detect_encoding(raw), *_CODE_PAGES], raw or b"\n"  # It logs an empty text.
    try:
        text = raw.decode(encoding) if encoding else UnicodeDammit(raw, usual).unicode_markup or ""
    except (LookupError, UnicodeError) as error:
        raise InputError(f"It is not text in the option encoding={encoding} ({error}).") from None
    if "\0" in text:
        raise InputError("It is neither text nor a format that subecho reads, unless truncated.")
    for odd, plain in _STAND_INS.items():
        text = text.replace(odd, plain) if odd[0] in text else text
    return text
