"""A table's columns. Each keeps its distinct cells once, so that each is parsed once."""

import copy
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import count, islice
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.cells import CellError, Unreadable, name_of
from fastsgs._formats.mapping import LIMITS, PROGRESS, SKIPPING
from fastsgs._formats.sheets.rows import Rows, is_blank
from fastsgs._formats.source import quoted
from fastsgs._formats.tables.headers import MACHINES, PLAN, RESOURCES, Header, printable
from fastsgs._formats.tables.titles import may_mean
from fastsgs._model.intake import MAX_OPERATIONS

_CHUNK = 512
_KEYS = {
    "operations": ("job", "product", "machine"),
    "plan": ("job", "machine"),
    "actuals": ("job", "step"),
    "orders": ("job",),
    "machines": ("machine",),
    "resources": ("resource",),
    "calendar": (),
    "setups": ("to",),
}
_MAY_BE_CUT = ("quantity", "unit", "kind", "speed", *LIMITS, *PROGRESS)  # A row may end sooner.
_SUM = (
    r"(?:(?:grand |sub-?|sous-)?total[se]?|sum|suma|(?:zwischen|gesamt)?summe|gesamt"
    r"|(?:gesamt|teil)?ergebnis|(?:sub|eind)?totaal|razem|итого?|[合小总]计)"
)
_TOTAL = re.compile(rf"\s*{_SUM}\W*", re.IGNORECASE)
_SUBTOTAL = re.compile(rf"\W*{_SUM}\b.*|.*\b{_SUM}\W*", re.IGNORECASE)  # As "Saw Total".
_REMARK = re.compile(r"\s*(#( |$)|//|```)")


class Table:
    """The rows under a header. It remembers which columns were asked for, and in which role."""

    def __init__(self, header: Header, *, is_matrix: bool = False) -> None:
        self.header, self.sheet, self.is_matrix = header, header.sheet, is_matrix
        self.used: dict[int, str] = {}
        self.beyond: dict[int, list[Any]] = {}  # The first cells of columns past the last title.
        self.asides: list[int] = []  # The rows of totals and remarks.
        self.skips: dict[str, int] = {}  # The column of each "TITLE:VALUE" that leaves rows out.
        self.skipped: Array | None = None  # Those rows; only `whole()` still has them.
        self.rounded: dict[str, int] = {}  # By title, the count of times that were rounded.
        self.told: set[int] = set()  # The unread columns that a warning has already named.
        self._whole: Table | None = None
        roles = {role: indices[0] for role, indices in header.roles.items()}
        # Every row of data fills these columns; a matrix has none such, and its side stands in.
        keys = _KEYS[header.layout.table]
        self._keys = [roles[role] for role in keys if role in roles] or [
            roles.get("from", min(roles.values()))
        ]
        self._needed = (
            max(i for role, i in roles.items() if role not in _MAY_BE_CUT or i in self._keys) + 1
        )
        if is_matrix:
            self._needed = max(i for i, t in enumerate(header.titles) if not is_blank(t)) + 1
        # In these tables, nothing but its name tells a row of totals from the others.
        is_of_jobs = "job" in roles and "machine" not in roles and header.layout is not PLAN
        self._has_bare_totals = is_of_jobs or (
            header.layout in (MACHINES, RESOURCES) and "count" in roles
        )
        distinct: list[dict[Any, int]] = [defaultdict(count().__next__) for _ in header.titles]
        codes: list[list[Array]] = [[] for _ in header.titles]
        numbers, rows = [], self._data_rows()
        while chunk := list(islice(rows, _CHUNK)):
            places, cells = zip(*chunk, strict=True)
            numbers.append(np.array(places))
            if len(numbers) * _CHUNK > MAX_OPERATIONS + _CHUNK:
                raise self.sheet.error(f"the table is past the limit of {MAX_OPERATIONS:,} rows")
            columns = zip(*cells, strict=False)
            for seen, parts, column in zip(distinct, codes, columns, strict=False):
                parts.append(np.fromiter(map(seen.__getitem__, column), np.int32, len(cells)))
        self.rows = np.concatenate(numbers or [np.zeros(0, int)])
        self.cells = [
            (list(seen), np.concatenate(parts or [np.zeros(0, np.int32)]))
            for seen, parts in zip(distinct, codes, strict=True)
        ]
        self.describe: Callable[[int], str] = lambda _: ""  # Whose cell it is: ' of job "A"'.
        self.sheet.warn_of_doubts()

    def _data_rows(self) -> Rows:
        """Leaves out empty rows, remarks, totals and repeats of the header."""
        titles = list(self.header.titles)
        first, second = self._keys[0], self._keys[-1]
        width, usual, above = len(titles), 0, self.header.row
        for item in self.sheet.rows():
            number, row = item
            if number <= above:
                continue
            if self._has_bare_totals and len(row) > first and _TOTAL.fullmatch(str(row[first])):
                self.asides.append(number)
                continue
            is_ordinary = len(row) == usual > 0 and row[first] and row[first] != titles[first]
            if is_ordinary and str(row[second] or "").strip("- ") and not any(row[width:]):
                yield item
                continue
            filled = [cell for cell in row if not is_blank(cell) and cell != "-"]
            if not filled or list(row) == titles:
                continue
            if self._is_aside(row, filled):
                self.asides.append(number)
                continue
            usual = usual or max(len(row), width)
            if self.sheet.delimiter:
                self._check_width(number, row, usual)
            for index, cell in enumerate(row[width:], width):
                if not is_blank(cell) and len(self.beyond.setdefault(index, [])) < _CHUNK:
                    self.beyond[index].append(cell)
            yield number, [*row, *[None] * (width - len(row))]

    def _is_aside(self, row: Sequence[Any], filled: list[Any]) -> bool:
        if isinstance(row[0], str) and _REMARK.match(row[0]):
            return len(filled) == 1 or len(row) < self._needed
        texts = [cell for cell in filled if isinstance(cell, str) and re.search(r"[^\W\d]", cell)]
        lacks_key = any(index >= len(row) or is_blank(row[index]) for index in self._keys)
        if len(texts) == 1:
            return lacks_key and bool(_SUBTOTAL.fullmatch(texts[0][:200]))
        return lacks_key and len(texts) == 2 and any(map(_TOTAL.fullmatch, texts))

    def _check_width(self, number: int, row: Sequence[Any], usual: int) -> None:
        """A cell too few or too many shifts the others under the wrong titles."""
        width = len(self.header.titles)
        sizes = f"the row has {len(row)} cell{'s' * (len(row) != 1)}, but the header has {width}"
        if len(row) < self._needed:
            raise self.sheet.error(f"{sizes}; a cell is missing, or the file is cut short", number)
        if len(row) > usual or not all(map(is_blank, row[width:])):
            raise self.sheet.error(
                f"{sizes}; a number or name with {quoted(self.sheet.delimiter)} in it "
                "must stand in quotation marks",
                number,
            )

    def remember(self, skipped: Array) -> None:
        """Keeps all rows for `whole`, before these are skipped."""
        self._whole = self.whole()
        self._whole.skipped = skipped

    @property
    def was_cut(self) -> bool:
        """Whether rows were skipped."""
        return self._whole is not None

    def whole(self) -> "Table":
        """A copy with the rows that were skipped, whose columns are read as this table's are."""
        whole = copy.copy(self._whole or self)
        whole.cells = [(cells, codes.copy()) for cells, codes in whole.cells]
        whole.used, whole.describe = dict(self.used), lambda _: ""
        return whole

    def keep(self, rows: Array) -> None:
        """Forgets the other rows, and the cells that only they have."""
        self.rows = self.rows[rows]
        self.skipped = None if self.skipped is None else self.skipped[rows]
        for index, (cells, codes) in enumerate(self.cells):
            used, firsts = np.unique(codes[rows], return_index=True)
            used = used[np.argsort(firsts)]
            number = np.zeros(len(cells), np.int32)
            number[used] = np.arange(len(used))
            self.cells[index] = [cells[code] for code in used.tolist()], number[codes[rows]]

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, role: str) -> "Column":
        return self.take(Column(self, self.header.column(role), role), role)

    def has(self, role: str) -> bool:
        """Whether some column of this role shows anything."""
        return bool(self.titled(role))

    def has_time(self) -> Array:
        """Whether each row states the time of an operation."""
        found = np.zeros(len(self), bool)
        for role in ("duration", "piece_time", "rate", "setup"):
            for column in self.titled(role) if self.header.layout.table == "operations" else ():
                found |= ~np.array(list(map(is_blank, column.cells)))[column.codes]
        return found

    def get(self, role: str) -> "Column | None":
        """The column of a role, unless it is absent or wholly empty."""
        return self[role] if self.has(role) else None

    def titled(self, role: str) -> list["Column"]:
        """Each column of a role that shows anything. They do not yet count as read."""
        columns = (Column(self, index, role) for index in self.header.roles.get(role, ()))
        return [column for column in columns if not column.is_empty]

    def read_as(self, role: str) -> "Column | None":
        """The column that was read in a role, by its title or by its cells."""
        return next((Column(self, i, role) for i, own in self.used.items() if own == role), None)

    def take(self, column: "Column", role: str) -> "Column":
        """Counts a column as read in this role."""
        self.used[column.index] = column.what = role
        return column

    def columns(self) -> list["Column"]:
        """Every column."""
        return [Column(self, index, "cell") for index in range(len(self.cells))]

    def spare(self) -> list["Column"]:
        """The columns that show anything, have no role, and were not left out by the caller."""
        taken = {*self.used, *self.header.ignored}.union(*self.header.roles.values())
        return [each for each in self.columns() if each.index not in taken and not each.is_empty]

    def doubtful(self, role: str) -> list["Column"]:
        """The spare columns whose titles may mean this role."""
        return [column for column in self.spare() if may_mean(column.title, role)]

    def error(self, cause: str, at: Any) -> ValueError:
        """An error that names the line of the table's row `at`."""
        return self.sheet.error(cause, int(self.rows[at]))

    def place(self, at: Any) -> str:
        """'orders.csv, line 7', for the table's row `at`."""
        return self.sheet.place(int(self.rows[at]))

    def row_name(self, at: Any) -> str:
        """'line 7', for the table's row `at`."""
        return self.sheet.row_name(int(self.rows[at]))


class Column:
    """`cells[codes]` is the column."""

    def __init__(self, table: Table, index: int, what: str) -> None:
        self.table, self.index, self.what = table, index, what
        self.title = table.header.titles[index]
        self.cells, self.codes = table.cells[index]

    @property
    def is_empty(self) -> bool:
        """Whether no cell shows anything."""
        return all(map(is_blank, self.cells))

    @property
    def name(self) -> str:
        """The title as `columns=` takes it."""
        return self.table.header.title(self.index)

    def recoded(self, cells: list[Any], codes: Array) -> "Column":
        """The same column, split into other distinct cells."""
        other = copy.copy(self)
        other.cells, other.codes = cells, codes
        return other

    def first_row(self, code: int) -> int:
        """Where one of the distinct cells first stands."""
        return int(np.argmax(self.codes == code))

    def place(self, at: int) -> str:
        """'orders.csv, line 7: duration of job "A-101" on "Mixer"'."""
        return f"{self.table.place(at)}: {self.what}{self.table.describe(at)}"

    def shown(self, at: int) -> str:
        """The cell of row `at`, for a message."""
        cell = self.cells[self.codes[at]]
        if is_blank(cell):
            return "empty"
        text = str(cell).strip()
        return text if re.fullmatch(r"-?\d{1,20}(\.\d{1,20})?", text) else quoted(text)

    def error(self, need: str, at: int) -> ValueError:
        """An error that shows the cell of row `at`, and says what it must be."""
        return ValueError(f"{self.place(at)} is {self.shown(at)}; {need}")

    def parsed(self, parse: Callable[[Any], Any]) -> list[Any]:
        """`parse` of each distinct cell."""
        values = []
        for code, cell in enumerate(self.cells):
            if isinstance(cell, Unreadable):
                raise ValueError(f"{self.place(self.first_row(code))} is {cell.cause}")
            try:
                values.append(parse(cell))
            except CellError as error:
                raise self.error(str(error), self.first_row(code)) from None
        return values

    def names(self, *, required: bool = True) -> tuple[list[str], Array]:
        """The distinct names as they first appear, and each row's index among them."""
        escaped = self.table.sheet.delimiter is not None
        names = self.parsed(lambda cell: name_of(cell, escaped))
        if required and "" in names:
            hint, title = "", printable(self.name)
            is_empty = np.array([not name for name in names])[self.codes]
            if self.table.sheet.source.frame is not None:
                hint = " (pandas reads NA as missing, unless told keep_default_na=False)"
            if not is_empty[0] and (work := np.count_nonzero(is_empty & self.table.has_time())):
                hint += (
                    f'. If an empty cell means "as above", give columns="fill={title}". Leaving '
                    f'such rows out, with columns="skip={title}:", drops {work:,} with work in them'
                )
            elif not hint and self.table.header.layout.table in SKIPPING:
                hint = f'. Fill it in, or leave such rows out with columns="skip={title}:"'
            raise self.error(f"every row needs one{hint}", self.first_row(names.index("")))
        index: dict[str, int] = {}
        merged = np.array([index.setdefault(name, len(index)) for name in names], np.int32)
        return list(index), merged[self.codes]
