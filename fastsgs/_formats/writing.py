"""Saves instances and schedules, whole or not at all."""

import errno
import gzip
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, cast

from fastsgs._extras import require
from fastsgs._formats import exports
from fastsgs._formats.atomic import FilePath, atomic_write, check_replaceable
from fastsgs._formats.json import output as json
from fastsgs._formats.options import format_name
from fastsgs._formats.plans.export import plan_columns, plan_sheets
from fastsgs._formats.sheets.output import Columns, write_delimited, write_workbook
from fastsgs._formats.tables.plant.export import shop_tables
from fastsgs._model.instance import Instance
from fastsgs._model.schedule import Schedule

if TYPE_CHECKING:
    from pandas import DataFrame

_TABLES = {".csv": "csv", ".tsv": "tsv", ".xlsx": "xlsx"}
_EXTENSIONS = {
    "setups": _TABLES,
    "schedule": {".json": "json", **_TABLES},
    "instance": {".json": "json", **_TABLES}
    | dict.fromkeys((".txt", ".jsp", ".jss"), "standard")
    | {".ssd": "ssd", ".dat": "brucker-thiele", ".fjs": "flexible"},
}


def check_output(path: FilePath, kind: str = "schedule", *, format: str | None = None) -> str:
    """The format in which a "schedule" or an "instance" would be saved to `path`.

    Raises what saving would for the extension, a missing extra or the folder, and writes nothing.
    """
    known = _EXTENSIONS[kind]
    extension = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    chosen = format_name(format) or known.get(extension)
    if chosen == "table":
        chosen = _TABLES.get(extension, "csv")
    if chosen is None:
        raise ValueError(
            f"{os.fspath(path)}: the extension does not tell how to write the {kind}; "
            f"use {', '.join(known)}" + (", or give format=" if kind == "instance" else "")
        )
    if chosen == "xlsx":
        require("openpyxl", "xlsx")
    check_replaceable(path)
    target = Path(os.path.realpath(path))
    for fault, code in (
        (not target.parent.is_dir(), errno.ENOENT),
        (not os.access(target.parent, os.W_OK | os.X_OK), errno.EACCES),
    ):
        if fault:
            raise OSError(code, os.strerror(code), os.fspath(path))
    return chosen


def save_instance(
    instance: Instance, path: FilePath, *, format: str | None = None, setups: FilePath | None = None
) -> None:
    """Write a shop in `format`, or as the extension says; a further ".gz" compresses it.

    Only JSON holds everything. The other formats may drop labels, but refuse a shop of which they
    would lose a constraint, a due date or a weight. A CSV or TSV file holds one table, so its
    setups go to the file that `setups` names.
    """
    format = check_output(path, "instance", format=format)
    if setups is not None and format not in _TABLES.values():
        raise ValueError(f"setups= names a second table, which the {format} format does not have")
    if setups is not None and os.path.realpath(setups) == os.path.realpath(path):
        raise ValueError(f"{os.fspath(path)}: setups= must name another file than the operations")
    with ExitStack() as files:
        file = files.enter_context(_output(path))
        if format == "json":
            file.writelines(text.encode() for text in json.instance_text(instance))
        elif format not in _TABLES.values():
            file.write(exports.benchmark_text(instance, format).encode())
        else:
            tables = shop_tables(instance, setups is not None, workbook=format == "xlsx")
            if setups is not None:
                second = {"Setups": tables.pop("Setups")}
                layout = check_output(setups, "setups")
                _write_tables(files.enter_context(_output(setups)), layout, second)
            if len(tables) > 1 and format != "xlsx":
                raise ValueError(
                    f"a {format} file cannot hold the shop's setups beside its operations; "
                    "name a second file with setups=, or save as .xlsx or .json"
                )
            _write_tables(file, format, tables)


def save_schedule(schedule: Schedule, path: FilePath) -> None:
    """Write a schedule with its shop as .json, or its plan as .csv, .tsv or .xlsx."""
    format = check_output(path, "schedule")
    with _output(path) as file:
        if format == "json":
            file.writelines(text.encode() for text in json.schedule_text(schedule))
        elif format == "xlsx":
            write_workbook(file, *plan_sheets(schedule))
        else:
            _write_tables(file, format, {"Plan": plan_columns(schedule)})


def plan_frame(schedule: Schedule) -> "DataFrame":
    """The plan as a pandas frame: a row an operation, by machine and then in order."""
    return require("pandas", "pandas").DataFrame(plan_columns(schedule))


def _write_tables(file: BinaryIO, format: str, tables: dict[str, Columns]) -> None:
    if format == "xlsx":
        write_workbook(file, tables)
    else:
        (columns,) = tables.values()
        write_delimited(file, columns, "," if format == "csv" else "\t")


@contextmanager
def _output(path: FilePath) -> Iterator[BinaryIO]:
    try:
        with atomic_write(path) as file:
            if os.fspath(path).lower().endswith(".gz"):
                with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                    yield cast(BinaryIO, packed)
            else:
                yield file
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
