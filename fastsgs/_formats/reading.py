"""`read` and `read_schedule`: tell the formats apart, and hand each to its reader."""

from dataclasses import replace
from datetime import date, time
from typing import Any

from fastsgs._formats.benchmarks import detection as benchmarks
from fastsgs._formats.json import jsplib, native
from fastsgs._formats.json.documents import parse
from fastsgs._formats.mapping import Given
from fastsgs._formats.options import Options, Readable, format_name
from fastsgs._formats.plans.reading import read_plan
from fastsgs._formats.report import ReadReport
from fastsgs._formats.sheets.rows import sheets_of
from fastsgs._formats.source import Source, warnings_told
from fastsgs._formats.tables.headers import OPERATIONS, find_headers, likeliest_header
from fastsgs._formats.tables.plant.shop import read_tables, with_side_tables
from fastsgs._model.instance import Instance
from fastsgs._model.schedule import Schedule, require_instance


def read(
    path: Readable,
    *,
    format: str | None = None,
    name: str | int | None = None,
    orders: Readable | None = None,
    machines: Readable | None = None,
    calendar: Readable | None = None,
    setups: Readable | None = None,
    resources: Readable | None = None,
    default_setup: float | None = None,
    anticipatory: bool | None = None,
    time_unit: str | None = None,
    plan_start: date | str | None = None,
    due_time: time | str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Given | None = None,
) -> Instance:
    """Read a shop from a benchmark file, fastsgs JSON or a planner's tables.

    What is wrong or ambiguous raises a `ValueError` that names the file, the line, the cause and
    the option that settles it. One `UserWarning` names the data that was not read.

    Parameters
    ----------
    path
        A file, which may be compressed; an open file; or a data frame of operations.
    format
        "standard", "taillard", "brucker-thiele", "ssd", "flexible", "parallel", "cicirello",
        "precedences", "jsplib", "json" or "table". By default the content tells.
    name
        Picks an instance of a collection, or a workbook's sheet of operations. Where there is
        nothing to pick, it names the shop.
    orders, machines, calendar, setups, resources
        The plant's other tables: each a file or a data frame. By default a workbook's own sheets.
    default_setup
        The setup between two families that the table leaves out.
    anticipatory
        Whether a setup may run before its job arrives. True, unless the file says otherwise.
    time_unit
        "seconds", "minutes", "hours" or "days": the unit of the shop and of plain numbers.
    plan_start
        The date and time of time 0, as a `datetime` or as in "2027-03-01 06:00". With it, release
        and due dates may be calendar dates, and plans are exported in dates.
    due_time
        The time of day at which a due date without one falls due, such as "17:00"; or else 00:00.
    date_order
        "dmy", "mdy" or "ymd", for dates such as 03/04/2027.
    decimal
        "." or ",", for numbers such as 1,234.
    encoding
        The code page of a text file that is not Unicode, such as "cp1250".
    columns
        Titles that are not recognised, as `{"job": "Batch"}`, as "job=Batch,orders.due=Ship by",
        or in a file. "ignore=Cost" leaves a column, a sheet or a name out on purpose.
    """
    return read_report(
        path,
        format=format,
        name=name,
        orders=orders,
        machines=machines,
        calendar=calendar,
        setups=setups,
        resources=resources,
        default_setup=default_setup,
        anticipatory=anticipatory,
        time_unit=time_unit,
        plan_start=plan_start,
        due_time=due_time,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        columns=columns,
    ).instance


def read_report(path: Readable, **options: Any) -> ReadReport:
    """Read a shop as `read` does, with its options, and tell how: print the report to see.

    `ReadReport.instance` is the shop.
    """
    return read_shop(path, options)


def read_shop(path: Readable, options: dict[str, Any], *, plans_again: bool = False) -> ReadReport:
    """If the caller `plans_again`, work that is done or running needs no warning."""
    format = format_name(options.pop("format", None))
    if unknown := options.keys() - (set(Options._fields) - {"plans_again"}):
        raise TypeError(f"read_report() got an unexpected keyword argument {min(unknown)!r}")
    checked = Options.checked(**options)._replace(plans_again=plans_again)
    with warnings_told() as told:
        report = _read_any(Source(path, checked.encoding), format, checked)
    return replace(report, _warning="\n".join(dict.fromkeys(told)) or None)


def _read_any(source: Source, format: str | None, options: Options) -> ReadReport:
    if format in ("table", "csv", "tsv", "xlsx") or (format is None and not source.is_text):
        return read_tables(source, options)
    if format in ("json", "jsplib") or (format is None and source.is_json):
        document = parse(source)
        if format == "jsplib" or (format is None and jsplib.is_jsplib(document)):
            instance = jsplib.read_jsplib(source, document)
        else:
            instance = native.instance_of(source, document)
        if options.name is not None:
            instance = instance.replace(name=options.name)
    elif format is None and _is_table(source, options):
        return read_tables(source, options)
    else:
        try:
            instance = benchmarks.read_benchmark(source, format, options.name)
        except ValueError:
            if format or not _has_titles(source, options):
                raise
            return read_tables(source, options)
    return with_side_tables(source, _with_options(source, instance, options), options)


def _is_table(source: Source, options: Options) -> bool:
    """Whether the text has a table's full header, or else nothing of a benchmark file."""
    headers = find_headers(sheets_of(source), OPERATIONS, options.columns)
    if any("machine" in header.roles for header in headers):
        return True
    tables = {table for table, _ in options.columns.entries}
    return bool(tables - {"setups", "calendar"}) or not benchmarks.resembles_benchmark(source)


def _has_titles(source: Source, options: Options) -> bool:
    """Whether a row of words stands over rows as wide: a table, whose numbers look otherwise."""
    header = likeliest_header(sheets_of(source), OPERATIONS, options.columns)
    if header is None or sum(any(map(str.isalpha, title)) for title in header.titles) < 2:
        return False
    return {len(cells) for row, cells in header.sheet.head if row > header.row} == {
        len(header.titles)
    }


def _with_options(source: Source, instance: Instance, options: Options) -> Instance:
    """`instance` with the caller's options. The unit and start must not contradict its own."""
    changes: dict[str, Any] = {}
    if options.anticipatory is not None and options.anticipatory is not instance.anticipatory:
        changes["anticipatory"] = options.anticipatory
    for option in ("time_unit", "plan_start"):
        given, own = getattr(options, option), getattr(instance, option)
        if given is not None and own is None:
            changes[option] = given
        elif given is not None and given != own:
            raise source.error(f"{option}= is {given}, but the file says {own}")
    if "plan_start" in changes and not (options.time_unit or instance.time_unit):
        raise source.error("plan_start= needs the unit of the file's times; give time_unit=")
    return instance.replace(**changes) if changes else instance


def read_schedule(
    path: Readable,
    instance: Instance | None = None,
    *,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Given | None = None,
) -> Schedule:
    """Read a saved schedule, or an exported plan. `Schedule.validate` then checks it.

    Parameters
    ----------
    path
        fastsgs JSON; or a plan as CSV, TSV, xlsx or a data frame, with the columns `job`, `start`
        and either `step` or `machine`.
    instance
        The shop that the plan is for. JSON holds its own, which this one then replaces.
    date_order, decimal, encoding, columns
        As for `read`.
    """
    if instance is not None:
        require_instance(instance)
    options = Options.checked(
        date_order=date_order, decimal=decimal, encoding=encoding, columns=columns
    )
    source = Source(path, options.encoding)
    if source.is_json:
        return native.schedule_of(source, parse(source), instance)
    if instance is None:
        raise source.error("a plan in a table does not hold its shop; give that as instance=")
    return read_plan(source, instance, options)
