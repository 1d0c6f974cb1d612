"""Rows of cells, from delimited text, a workbook or a data frame."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import count, islice
from typing import Any

import numpy as np

from fastsgs._formats.source import Source, warn

HEAD_ROWS = 100  # A header must stand within so many rows.

Rows = Iterator[tuple[int, Sequence[Any]]]  # Each with its number. An empty cell is "" or None.
Doubts = dict[str, set[int]]  # For each warning, the rows that it is about.

# As NumPy, pandas, Polars and PyArrow name them.
_NARROW: dict[str, Any] = dict.fromkeys(("float32", "Float32", "float"), np.float32)
_NARROW |= dict.fromkeys(("float16", "Float16", "halffloat"), np.float16)


@dataclass
class Sheet:
    """A workbook's sheet, a data frame, or a text as split at one delimiter."""

    source: Source
    rows: Callable[[], Rows]
    title: str | None = None  # Only in a workbook.
    delimiter: str | None = None  # Only for text.
    doubts: Doubts = field(default_factory=dict)  # About the rows that were read so far.
    is_hidden: bool = False

    def place(self, row: int | None = None) -> str:
        """'orders.csv, line 7' or 'shop.xlsx, sheet "Orders", row 7'."""
        sheet = "" if self.title is None else f', sheet "{self.title}"'
        if row is None or row < 0:
            return self.source.label + sheet
        return f"{self.source.label}{sheet}, {self.row_name(row)}"

    def row_name(self, row: int) -> str:
        """'line 7' or 'row 7'."""
        return f"{'line' if self.delimiter else 'row'} {row}"

    def error(self, cause: str, row: int | None = None) -> ValueError:
        """An error that names the place."""
        return ValueError(f"{self.place(row)}: {cause}")

    def warn_of_doubts(self) -> None:
        """Tell what may not be as the author meant. Call it once the rows have been read."""
        if self.source.guess:
            warn(self.source.guess)
        for doubt, rows in self.doubts.items():
            more = f" and {len(rows) - 1:,} more" * (len(rows) > 1)
            warn(f"{self.place(min(rows))}{more}: {doubt}")

    @cached_property
    def head(self) -> list[tuple[int, Sequence[Any]]]:
        """The first rows that hold anything."""
        head = []
        try:
            for number, row in islice(self.rows(), HEAD_ROWS):
                if not all(map(is_blank, row)):
                    head.append((number, row))
        except ValueError:
            if not self.delimiter:  # Under the wrong delimiter, quotes are out of place.
                raise
        return head


def is_blank(cell: Any) -> bool:
    """Whether a cell shows nothing."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def sheets_of(source: Source, *, hidden: bool = False) -> list[Sheet]:
    """Every sheet that may hold a table; the `hidden` ones only on request."""
    if source.frame is not None:
        return [Sheet(source, partial(_frame_rows, source.frame))]
    if source.is_workbook:
        from fastsgs._formats.sheets.xlsx import workbook_sheets

        return [sheet for sheet in workbook_sheets(source) if hidden or not sheet.is_hidden]
    start = source.text[:100_000]
    delimiters = [mark for mark in ",;\t|" if mark in start] or [","]
    if declared := re.match(r'"?sep=([^\n"])"?\n', start):
        delimiters = [declared[1]]
    data = source.text.encode(errors="replace")  # StringIO would take four bytes a letter.
    return [
        Sheet(source, partial(_text_rows, source, data, mark), delimiter=mark)
        for mark in delimiters
    ]


def _text_rows(source: Source, data: bytes, delimiter: str) -> Rows:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n")
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            last = reader.line_num
            if ended or (last > line and _swallows_rows(row, delimiter)):
                raise source.error("a quotation mark opens here and is not closed", line)
            if row:
                yield line, row
            line = last + 1
    except csv.Error as error:
        raise source.error(
            f"a cell is too long, or a quote is not closed ({error})", line
        ) from None


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds the rest of a row and the start of a later one."""
    need = max(len(row) - 1, 2)
    for index, cell in enumerate(row):
        first, *others = (part.count(delimiter) for part in cell.split("\n"))
        if others and others[-1] == index and first + index >= need:
            return True
    return False


def _frame_rows(frame: Any) -> Rows:
    """The header as row -1, then the rows by position. Labels in a pandas index count as cells."""
    if hasattr(frame, "iloc"):
        if frame.index.dtype.kind not in "iu" or any(frame.index.names) or _is_square(frame):
            frame = frame.rename_axis(
                [name or "" for name in frame.index.names], axis=0
            ).reset_index(allow_duplicates=True)
        titles = list(frame.columns)
        columns: list[Iterable[Any]] = [
            _pandas_cells(frame.iloc[:, index]) for index in range(len(titles))
        ]
    else:  # Polars and PyArrow.
        titles = list(getattr(frame, "column_names", frame.columns))
        columns = [_arrow_cells(frame[title]) for title in titles]
    yield -1, titles
    yield from zip(count(), zip(*columns, strict=True))


def _is_square(frame: Any) -> bool:
    """Whether this is a matrix with the same numbers as labels on both sides."""
    return len(frame) == len(frame.columns) and set(frame.index) == set(frame.columns)


def _arrow_cells(column: Any) -> list[Any]:
    """The cells of a Polars or PyArrow column."""
    if hasattr(column, "dtype"):
        return _plain_cells(column.to_list(), _NARROW.get(str(column.dtype)))
    return _plain_cells(column.to_pylist(), _NARROW.get(str(column.type)))


def _pandas_cells(column: Any) -> Iterator[Any]:
    if hasattr(column, "sparse"):
        column = column.sparse.to_dense()
    for first in range(0, len(column), 4096):
        part = column.iloc[first : first + 4096]
        narrow = _NARROW.get(str(part.dtype).removesuffix("[pyarrow]"))
        cells = part.astype(object).where(part.notna(), None)
        yield from _plain_cells(cells.tolist(), narrow)


def _plain_cells(cells: list[Any], narrow: Any) -> list[Any]:
    """Cells that can be hashed. A `narrow` float means its shortest decimal: 0.1, as it prints."""
    if narrow:
        return [cell and float(str(narrow(cell))) for cell in cells]
    return [str(c) if isinstance(c, bool | list | dict | set | np.ndarray) else c for c in cells]
