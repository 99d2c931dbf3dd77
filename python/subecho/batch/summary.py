"""summary.csv, which has a row for each job."""

import csv
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from ..io.files import PathLike, reading, require_version
from ..io.formats import SUMMARY_VERSION
from ..io.output import as_given, write_table
from ..model.errors import InputError
from .folder import VERSION_COLUMN, Folder, Record
from .jobs import to_json
from .plan import Plan

_BEFORE_SWEPT = ("name", "input")
_AFTER_SWEPT = (
    *("status", "count", "true_count", "inclusions", "true_inclusions"),
    *("boundary_error", "lower_side_error", "misfit"),
    *("converged", "fit_status", "unexplained", "rivals"),
    *("seconds", "reason", "notes", "subecho", VERSION_COLUMN),
)
_NOT_IN_VERSION_1 = ("fit_status", "inclusions", "true_inclusions", "unexplained", "rivals")
_TEXT = ("name", "input", "reason", "notes", "subecho")
_WORDS = {"": None, "true": True, "false": False}


@dataclass(frozen=True)
class Summary:
    """What one call of `run_batch` did.

    Attributes:
        path: The table with a row for each job in the folder.
        computed: The number of jobs that this call finished.
        kept: The number that were done before.
        failed: The number that failed. Their rows say why.
    """

    path: Path
    computed: int
    kept: int
    failed: int

    def rows(self) -> list[dict[str, Any]]:
        """Return the rows of the table, with numbers as numbers and empty cells as None."""
        return list(read_rows(self.path))


def write_summary(folder: Folder, plan: Plan) -> None:
    """Write the rows of the planned jobs, then those that other inputs left in the folder."""
    with folder.locked():
        others = set(folder.owners()) - plan.inputs
        swept = dict.fromkeys(plan.swept)
        for record in folder.records_of(others):
            swept |= dict.fromkeys(record["swept"])
        planned = (folder.record(job) | {"swept": job.swept} for job in plan)
        header = [*_BEFORE_SWEPT, *swept, *_AFTER_SWEPT]
        records = chain(planned, folder.records_of(others))
        write_table(folder.summary, header, (_cells(record, header) for record in records))


def _cells(record: Record, header: Sequence[str]) -> list[object]:
    values = record | record["swept"] | {VERSION_COLUMN: SUMMARY_VERSION}
    cells = map(values.get, header)
    return [to_json(cell) if isinstance(cell, bool | list | dict) else cell for cell in cells]


def read_rows(path: PathLike) -> Iterator[dict[str, Any]]:
    """Yield the rows of a summary."""
    with (
        reading(path) as file,
        file.open(encoding="utf-8-sig", errors="replace", newline="") as stream,
    ):
        try:
            for cells in csv.DictReader(stream, restval=""):
                row = {column: _value(column, cell) for column, cell in cells.items() if column}
                # The version comes first, since a newer one may have other columns.
                require_version(row.get(VERSION_COLUMN, 1), SUMMARY_VERSION)
                for column in _NOT_IN_VERSION_1:
                    row.setdefault(column, None)
                if not row.keys() >= {*_BEFORE_SWEPT, *_AFTER_SWEPT}:
                    raise csv.Error("its columns are not as they were written")
                yield row
        except csv.Error as error:
            raise InputError(
                f"It is damaged: {error}. Run the batch again to rewrite it."
            ) from None


def swept_columns(row: dict[str, Any]) -> list[str]:
    """Return the settings that a summary's studies swept."""
    return [column for column in row if column not in (*_BEFORE_SWEPT, *_AFTER_SWEPT)]


def _value(column: str, cell: str) -> Any:
    if (text := as_given(cell)) != cell:
        return text
    if column in _TEXT:
        return cell or None
    for number in int, float:
        with suppress(ValueError):
            return number(cell)
    return _WORDS.get(cell.lower(), cell)
