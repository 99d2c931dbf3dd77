"""The cells of a table in a text file, as arrays.

The rows are read in blocks. NumPy's parser takes each block that it can. One that it cannot is
read cell by cell, which is slower, knows more spellings, and can say what is wrong and where.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...model import arrays
from ...model.arrays import Array, IntArray
from ...model.errors import InputError
from ..files import quoted
from ..names import Item, Label, bare
from .layout import COMMENT, Layout, find_layout, split, trimmed
from .numerals import MISSING, Numerals, TwoReadingsError, is_number

_BLOCK_CHARACTERS = 2**19
# A quoted cell may hold line ends.
_QUOTED = re.compile(r'(?:^|(?<=[,;\t|]))"[^"]*+(?:""[^"]*+)*+"(?=[,;\t|]|$)', re.MULTILINE)
_TRAILING_COMMENT = re.compile(r' # [^",;\t|]*$')
_LINE_END_IN_CELL = "\x1f"


class Rows(NamedTuple):
    """The columns that were asked for, by role, and the line from which each row came."""

    columns: dict[str, Item]
    lines: IntArray


@dataclass(frozen=True)
class Table:
    """A text, and the layout of the table in it."""

    text: str
    layout: Layout

    @classmethod
    def find(cls, text: str, label_of: Callable[[str], Label | None] | None) -> "Table":
        """Return the table in `text`. Its header is the line in which `label_of` knows most."""
        if '"' in text:
            text = _QUOTED.sub(lambda cell: cell[0].replace("\n", _LINE_END_IN_CELL), text)
        if label_of is None:
            return cls(text, find_layout(text, None))
        return cls(
            text, find_layout(text, lambda name: not is_number(name) and bool(label_of(name)))
        )

    def read(
        self, labels: Mapping[int, Label], words: Collection[str] = (), decimal: str | None = None
    ) -> Rows:
        """Return the columns that have `labels`: as text for the roles in `words`, else numbers."""
        numeric = [index for index, label in labels.items() if label.role not in words]
        parser = _Parser(self.layout, list(labels), numeric, self.numerals(numeric, decimal))
        blocks = [parser.parse(block, line) for block, line in self._blocks()]
        lines = np.concatenate([lines for lines, _ in blocks])
        data = {index: np.concatenate([cells[index] for _, cells in blocks]) for index in labels}
        blank = np.ones(len(lines), bool)
        for index in numeric:
            blank &= np.isnan(data[index])
        kept = ~blank if blank.any() else slice(None)
        columns: dict[str, Item] = {}
        for index, (role, unit) in labels.items():
            name = self.layout.header[index]
            if role in columns:
                raise InputError(
                    f"Both columns {quoted(columns[role].name)} and {quoted(name)} may be the "
                    f"{role}. Choose with the option names ({role}=NAME), or rename one."
                )
            columns[role] = Item(name, unit, data[index][kept])
        return Rows(columns, lines[kept])

    def numerals(self, numeric: Collection[int], decimal: str | None) -> Numerals:
        """Return how the columns with these indices spell their numbers."""
        if decimal:
            return Numerals(decimal, is_stated=True)
        cells = [row[i] for row in self.layout.sample for i in numeric if i < len(row)]
        return Numerals.infer(cells, commas_are_likely=self.layout.delimiter == ";")

    def _blocks(self) -> Iterator[tuple[str, int]]:
        """Yield whole lines, and the number of the first one."""
        text, start, line = self.text, 0, self.layout.first_line + 1
        for _ in range(self.layout.first_line):
            start = text.find("\n", start) + 1 or len(text)
        while True:
            end = text.find("\n", start + _BLOCK_CHARACTERS)
            block = text[start:end] if end >= 0 else text[start:].rstrip("\n")
            yield block, line
            if end < 0:
                return
            start, line = end + 1, line + block.count("\n") + 1


@dataclass(frozen=True)
class _Parser:
    layout: Layout
    wanted: list[int]
    numeric: list[int]
    numerals: Numerals

    def parse(self, block: str, first: int) -> tuple[IntArray, dict[int, Array]]:
        """Return the line of each row in `block`, and the wanted columns."""
        try:
            return self._in_bulk(block, first)
        except ValueError:
            return self._by_cell(block, first)

    def _in_bulk(self, block: str, first: int) -> tuple[IntArray, dict[int, Array]]:
        delimiter, width = self.layout.delimiter, len(self.layout.header)
        if self.numerals.decimal == ",":
            if delimiter == "," or "." in block:
                raise ValueError("The marks need a closer look.")
            block = block.replace(",", ".")
        if not block.strip() or (0 not in self.numeric and any(c in block for c in "#%!")):
            raise ValueError("There are no rows, or some may be comments.")
        if "D" in block:
            block = block.replace("D+", "E+").replace("D-", "E-")
        length = max(width, len(self.layout.sample[0]) if self.layout.sample else 0)
        converters: dict[Any, Any] = {i: _complex for i in self.numeric if self._looks_complex(i)}
        types = dict.fromkeys(self.numeric, float) | dict.fromkeys(converters, complex)
        kinds = [(str(i), types.get(i, object)) for i in range(length)]

        def load(text: str) -> tuple[Array, int]:
            lines = text.split("\n")
            rows = np.loadtxt(lines, kinds, None, delimiter, converters, ndmin=1, quotechar='"')
            return rows, len(lines)

        try:
            rows, count = load(block)
        except ValueError:
            rows, count = load(_filled(block, delimiter))
        beyond = {cell for i in range(width, length) for cell in rows[str(i)]}
        if len(rows) != count or not beyond <= MISSING:
            raise ValueError("There are blank lines, or cells beyond the header.")
        return np.arange(first, first + count), {i: rows[str(i)] for i in self.wanted}

    def _looks_complex(self, index: int) -> bool:
        cells = (row[index] for row in self.layout.sample if index < len(row))
        return any(cell.endswith(("i", "j", "j)")) for cell in cells)

    def _by_cell(self, block: str, first: int) -> tuple[IntArray, dict[int, Array]]:
        header = self.layout.header
        lines, rows = [], []
        for number, line in enumerate(block.split("\n"), first):
            cells = split(_TRAILING_COMMENT.sub("", line), self.layout.delimiter)
            if not any(cells) or COMMENT.match(line) or _repeats(cells, header):
                continue
            if len(cells) != len(header) and not len(trimmed(cells)) <= len(header) < len(cells):
                raise InputError(self._ragged(number, line, len(cells)))
            lines.append(number)
            rows.append(cells)
        columns = {i: np.array([row[i] for row in rows], object) for i in self.wanted}
        for index in self.numeric:
            columns[index] = self._numbers(columns[index], lines, header[index])
        return np.array(lines, np.int64), columns

    def _ragged(self, number: int, line: str, count: int) -> str:
        width = len(self.layout.header)
        if count < width:
            cure = "It may be truncated. Keep a cell for what is missing, and start notes with #."
        else:
            cure = "Name every column, and with decimal commas part the cells by semicolons."
        return (
            f"Line {number}, {quoted(line)}, has {count} cells, but the table has {width}. {cure}"
        )

    def _numbers(self, cells: Array, lines: list[int], name: str) -> Array:
        parsed: dict[str, complex] = {}
        for cell, line in zip(cells, lines, strict=True):
            if cell in parsed:
                continue
            try:
                parsed[cell] = self.numerals.parse(cell)
            except ValueError as error:
                fault = "is not a number. Mend it, or leave the cell empty if it is missing."
                if isinstance(error, TwoReadingsError):
                    fault = (
                        "may have a decimal mark or a mark of thousands. "
                        "Say which with the option decimal=',' or the option decimal='.'."
                    )
                message = f"Line {line}, column {quoted(name)}: {quoted(cell)} {fault}"
                raise InputError(message) from None
        return np.array([parsed[cell] for cell in cells])


def _complex(cell: str) -> complex:
    if len(cell) < 3:  # Python would take a lone letter j for a number.
        return float(cell)
    return complex(cell.replace("i", "j"))


def _filled(block: str, delimiter: str | None) -> str:
    """Return `block` with NaN in its empty cells."""
    if delimiter is None:
        return block
    block = f"\n{block}\n"
    for gap in (delimiter * 2, delimiter * 2, f"\n{delimiter}", f"{delimiter}\n"):
        block = block.replace(gap, f"{gap[0]}nan{gap[1]}")
    return block[1:-1]


def _repeats(cells: list[str], header: list[str]) -> bool:
    """Whether a row is the header again, as in files that were joined."""
    last = header[-1]
    if len(cells) < len(header) or cells[len(header) - 1] != last or is_number(last):
        return False
    return list(map(bare, trimmed(cells))) == list(map(bare, header))


def require_filled(rows: Rows, *roles: str) -> None:
    """Refuse a row in which one of these columns has no finite real number."""
    for role in roles:
        name = rows.columns[role].name
        data = arrays.numbers(quoted(name), rows.columns[role].data)
        wrong = ~np.isfinite(data) | (data.imag != 0)
        if wrong.any():
            raise InputError(
                f"Line {rows.lines[wrong.argmax()]}, column {quoted(name)}: "
                "a finite real number is needed here. Fill it in, or remove the row."
            )
        rows.columns[role] = rows.columns[role]._replace(data=data.real)
