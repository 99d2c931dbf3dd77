"""Finding the table in a text file: its delimiter, its header, and where its rows begin."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from statistics import median_low, mode

from ...model.errors import InputError
from ..names import stated_unit, unit_of
from .numerals import MISSING, is_number

# In order of preference. None stands for runs of blanks.
_DELIMITERS = ("\t", ";", "|", ",", None)
_HEAD_LINES = 400
_HEAD_CHARACTERS = 2**18
_SAMPLE_LINES = 60
# A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|%|//|!)')
_TRAILING_COMMENT = re.compile(r'\s(?:#|%|//|!) [^"]*$|\s#[a-z]\w[^"]*$')
_FACT = re.compile(r"[^=:]+[=:]\s*[-+.]?\d")
_BLANK_SEPARATED = re.compile(r'"[^"]*"|\S+')
_BLANK_SEPARATED_NAMES = re.compile(r'"[^"]*"|(?:\s*[(\[][^)\]]*[)\]]|\S)+')  # as "x (m)  y (m)"


@dataclass(frozen=True)
class Layout:
    """Where a table is, and how it is cut into cells.

    Attributes:
        delimiter: What parts the cells, or None for runs of blanks.
        header: The names of the columns. Without a header they are the numbers from 1.
        preamble: The lines above the rows, other than the header.
        first_line: The index of the line at which the rows begin.
        sample: The cells of the first rows.
    """

    delimiter: str | None
    header: list[str]
    preamble: list[str]
    first_line: int
    sample: list[list[str]]


def split(line: str, delimiter: str | None) -> list[str]:
    """Return the cells of a line, without their quotes and padding."""
    if delimiter is None:
        return [cell.strip('"') for cell in _BLANK_SEPARATED.findall(line)]
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def parted(line: str, delimiter: str | None) -> tuple[str, str]:
    """Return a line without the comment at its end, and that comment."""
    found = _TRAILING_COMMENT.search(line)
    # In "scan # 2,5" and "noise % ,k" the mark is part of a cell.
    if not found or (delimiter and re.search(rf"\{delimiter}(?! [^\W\d]|[\s,;|]*$)", found[0])):
        return line, ""
    if found[0][1] == "%" and not re.search(r"[\d)\]]\s*$", line[: found.start()]):
        return line, ""
    return line[: found.start()].rstrip(" "), found[0].strip()


def trimmed(cells: list[str]) -> list[str]:
    """Return `cells` without the empty ones at the end, which spreadsheets add."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def find_layout(text: str, is_known: Callable[[str], object] | None) -> Layout:
    """Return the layout of the table in `text`. Without `is_known`, no header is sought."""
    end = text.find("\n", _HEAD_CHARACTERS)  # The rows of a scan are long, so none is cut.
    lines = text[: end if end >= 0 else None].split("\n")
    filled = ((i, x) for i, x in enumerate(lines) if x.strip(' \t;,|"') and not COMMENT.match(x))
    rows = dict(islice(filled, _HEAD_LINES))
    # The last lines of the head are rows, however long the title is.
    recent = list(rows.values())[-_SAMPLE_LINES:]
    delimiter = max(_DELIMITERS, key=lambda mark: sum(_share(split(x, mark)) for x in recent))
    cells = {i: split(parted(line, delimiter)[0], delimiter) for i, line in rows.items()}
    start, widths = _first_row(cells)
    header = [str(number) for number in range(1, widths[0] + 1)]
    preamble = lines[:start]
    if is_known and (found := _find_header(preamble, delimiter, widths, is_known)):
        index, header = found
        below = next((i for i in cells if i > index), None)
        if _has_row_names(header, [row for i, row in cells.items() if i >= start], rows[start]):
            header.insert(0, "")
        has_units = below is not None and below < start and _add_units(header, cells[below])
        start = below + 1 if below is not None and has_units else index + 1
        comments = [line for line in lines[index + 1 : start] if COMMENT.match(line)]
        if not has_units and _add_units(header, split(lines[start].lstrip("#%! "), delimiter)):
            start += 1  # Under a header that is a comment, the units are one too.
        preamble = [*lines[:index], parted(lines[index], delimiter)[1], *comments]
    sample = [row for i, row in cells.items() if i >= start][:_SAMPLE_LINES]
    return Layout(delimiter, header, preamble, start, sample)


def _has_row_names(header: list[str], rows: list[list[str]], first_line: str) -> bool:
    """Whether each row begins with a name for which the header has no cell, as R writes them."""
    if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    firsts = [row[0] for row in rows]
    is_quoted = first_line.startswith('"') and not first_line.rstrip().endswith('"')
    is_counted = len(rows) > 1 and firsts == [str(n + 1) for n in range(len(rows))]
    return len(set(firsts)) == len(rows) and (is_quoted or is_counted)


def _share(cells: list[str]) -> float:
    """Return the share of numbers among the cells of what may be a row."""
    count = sum(map(is_number, cells[:100]))
    return count / sum(map(bool, cells[:100])) if count > 1 else 0.0


def _first_row(cells: dict[int, list[str]]) -> tuple[int, range]:
    """Return the first line that is like the usual row, and the columns that a header may name."""
    counts = {i: sum(map(is_number, row[:100])) for i, row in cells.items()}
    numeric = [i for i, count in counts.items() if count > 1]
    if not numeric:
        raise InputError("It is no table of numbers or other known format, or is truncated.")
    length = mode(len(cells[i]) for i in reversed(numeric))
    even = [i for i in numeric if len(cells[i]) == length]
    usual = median_low(counts[i] for i in even)
    has_labels = mode(_begins_with_a_word(cells[i]) for i in reversed(even))
    alike = [i for i in counts if has_labels or not _begins_with_a_word(cells[i])]
    start = next((i for i in even if i in alike and counts[i] >= usual), even[0])
    # Damaged rows at the top must be reported, not passed over as a title.
    for index in reversed([i for i in counts if i < start]):
        if index not in alike or 2 * counts[index] < usual:
            break
        start = index
    # The last columns may be empty, or may not be there at all.
    return start, range(max(len(trimmed(cells[i])) for i in even), length + 1)


def _begins_with_a_word(cells: list[str]) -> bool:
    return bool(cells) and cells[0][:1].isalpha() and cells[0].lower() not in MISSING


def _find_header(
    lines: list[str], delimiter: str | None, widths: range, is_known: Callable[[str], object]
) -> tuple[int, list[str]] | None:
    """Return the line above the rows that names most columns, and its names."""
    candidates = []
    filled = [i for i, line in enumerate(lines) if line.strip(' \t;,|"#%')]
    for index in filled:
        line = parted(lines[index].lstrip("#%! "), delimiter)[0]
        # numpy.savetxt takes any text for a header, so its delimiter may not be that of the rows.
        for mark in dict.fromkeys([delimiter, *_DELIMITERS]):
            words = (each.strip(' "') for each in _BLANK_SEPARATED_NAMES.findall(line))
            names = trimmed(split(line, mark) if mark else list(words))
            if mark is None and _FACT.match(line):  # Its words may be as many as the columns.
                continue
            known = sum(not is_number(name) and bool(is_known(name)) for name in names[:100])
            fits, is_own = len(names) in widths, mark == delimiter
            if (fits and (known or (is_own and index == filled[-1]))) or (is_own and known > 1):
                candidates.append(((known > 1 and fits, known, fits, is_own, index), names))
    return next(((rank[-1], names) for rank, names in sorted(candidates, reverse=True)), None)


def _add_units(header: list[str], cells: list[str]) -> bool:
    """Add `cells` to the names if they are a row of units, and say whether they were."""
    has_numbers = any(map(is_number, set(cells) - {"1"}))
    if has_numbers or len(cells) < len(header) or not any(map(unit_of, cells)):
        return False
    for index, cell in enumerate(cells[: len(header)]):
        if stated_unit(cell):
            header[index] += f" {cell}" if cell.startswith(("(", "[")) else f" ({cell})"
    return True
