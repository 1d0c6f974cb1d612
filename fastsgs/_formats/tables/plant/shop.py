"""Builds a shop from a plant's tables."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fastsgs._arrays import Array
from fastsgs._formats.mapping import ANY_MACHINE
from fastsgs._formats.options import SIDE_TABLES, Options
from fastsgs._formats.report import ReadReport
from fastsgs._formats.sheets.rows import sheets_of
from fastsgs._formats.source import Source, listed, quoted
from fastsgs._formats.tables.columns import Column, Table
from fastsgs._formats.tables.contents import TEXT, holding
from fastsgs._formats.tables.headers import no_column
from fastsgs._formats.tables.plant.account import Account
from fastsgs._formats.tables.plant.constraints import doubt_constraints
from fastsgs._formats.tables.plant.families import families_of
from fastsgs._formats.tables.plant.finding import Finder, Tables
from fastsgs._formats.tables.plant.hours.calendars import calendars_of
from fastsgs._formats.tables.plant.jobs import JobData, jobs_of, other_columns
from fastsgs._formats.tables.plant.lengths import paces
from fastsgs._formats.tables.plant.limits.operations import Placing, Waits
from fastsgs._formats.tables.plant.limits.resources import doubt_holders, resources_of
from fastsgs._formats.tables.plant.machines import Park
from fastsgs._formats.tables.plant.names import (
    Names,
    as_seen,
    doubt_names,
    one_each,
    renumbered,
    spans,
)
from fastsgs._formats.tables.plant.progress import Export, take_progress, tells_progress
from fastsgs._formats.tables.plant.settings import Settings, settings_among
from fastsgs._formats.tables.plant.setups.arrays import Routing, setup_arrays
from fastsgs._formats.tables.plant.setups.entries import SetupTable
from fastsgs._formats.tables.plant.skipping import fill_down, skip_rows
from fastsgs._formats.tables.plant.steps import steps_of
from fastsgs._formats.tables.plant.work import Work, notation_of
from fastsgs._formats.tables.quantities import Notation, Times, common_unit
from fastsgs._formats.tables.titles import rate_unit
from fastsgs._model.core import core_of
from fastsgs._model.details import Details, with_details
from fastsgs._model.instance import Instance
from fastsgs._model.intake import FlatJobs

_ONE_MACHINE = "Machine"


def read_tables(source: Source, options: Options) -> ReadReport:
    """The shop in a table of operations, with the tables beside it or in `options`."""
    sheets = sheets_of(source, hidden=True)
    settings = settings_among(sheets, options)
    account = Account(settings.options)
    account.idle = settings.lists["idle machine"]
    for doubt in settings.doubts:
        account.doubt(doubt)
    finder = Finder(source, [sheet for sheet in sheets if sheet is not settings.sheet], account)
    table = finder.operations()
    if not len(table):
        raise table.sheet.error("there are no operations under the header", table.header.row)
    fill_down(table, account)
    beside = finder.beside(table)
    finder.skip_the_rest()
    skip_rows(table, beside, account)
    arguments, details = _Plant(table, beside, settings, account).read()
    _drop_numbers(arguments, settings.lists["unnamed"])
    if settings.options.anticipatory is not None:
        arguments["anticipatory"] = settings.options.anticipatory
    shop = source.shop(**arguments, name=options.name or source.stem)
    doubt_holders(shop, beside.resources, details.setup is not None, account)
    return account.close(with_details(shop, details))


class _Plant:
    """Parses every table first, since all of them together settle the unit of time."""

    def __init__(self, table: Table, beside: Tables, settings: Settings, account: Account) -> None:
        self.table, self.beside, self.settings, self.account = table, beside, settings, account
        column = table["product" if "product" in table.header.roles else "job"]
        self.owners = names, owner = column.names()
        table.describe = lambda at: f" of {column.what} {quoted(names[owner[at]])}"
        doubt_names(account, column, self.owners, as_seen)
        machines, self.cells = _machine_cells(table, self.owners, beside.machines, account)
        self.park = Park(machines, self.cells, beside.machines, account)
        self.machines, self.sizes, self.members = self.park.choices()
        tables = [table] if beside.orders is None else [table, beside.orders]
        notations = {each: notation_of(each, account.options) for each in tables}
        self.steps = steps_of(table, owner, self.cells, notations[table], account)
        speeds = beside.machines.titled("speed") if beside.machines else []
        self.work = Work(table, notations[table], account, bool(speeds))
        self.pace = self._pace(speeds[0].table) if speeds else None
        self.jobs = jobs_of(
            table, self.owners, self.steps, self.sizes[self.cells[1]], beside.orders, account
        )
        self.data = JobData(self.jobs, self.steps, notations, account)
        self.rows = self.steps.rows[self.jobs.place]
        self.is_first = self.steps.is_first[self.jobs.place]
        times = [*self.work.times, *self.data.times, *filter(None, [self.park.ready])]
        if self.pace and self.work.goes_by_speed:
            times.insert(len(self.work.runs), self.pace)
        times += [each for setups in beside.setups for each in setups.times]
        self.unit = common_unit(times, account.options.time_unit)
        if account.options.plan_start and not self.unit:
            raise table.sheet.source.error(
                "plan_start= needs the unit of the durations; give time_unit="
            )

    def _pace(self, machines: Table) -> Times | None:
        """Speeds serve the rows without a time. If the caller names them, they divide all times."""
        if not (self.work.goes_by_speed or "speed" in machines.header.given):
            return None
        column = machines["speed"]
        notation = Notation([column], self.account.options)
        if self.work.goes_by_speed:
            return paces(column, notation, self.account)
        if rate_unit(str(column.title)):
            raise machines.sheet.error(
                f"{quoted(column.name)} serves operations without a time, but all have one; leave "
                'their times out, as with columns="operations.ignore=TITLE"'
            )
        return paces(column, notation, Account(Options()))

    def read(self) -> tuple[dict[str, Any], Details]:
        """The arguments of `Instance`, and what else the tables say."""
        table, jobs, unit, account = self.table, self.jobs, self.unit, self.account
        entry, machine, names, choices = self._options()
        quantity = self.data.quantities(table, self.rows) if self.work.needs_quantity else None
        if not self.work.needs_quantity:
            self.work.doubt_quantities([*jobs.of_row, table])
        pace = None
        if self.pace:
            pace = self.park.of_each(self.pace, self.pace.checked(unit, exact=False), names)[
                machine
            ]
        pieces = None if quantity is None else quantity[entry]
        duration = self.work.durations(unit, self.rows[entry], pieces, pace)
        setups, listed_first = self.beside.setups, self.settings.lists["family"]
        families = families_of(table, self.steps, jobs, setups, listed_first, account)
        known = [*self.machines, *names]
        routing = Routing(
            job=jobs.job[entry],
            machine=machine,
            family=families.family[entry],
            machines=names,
            families=families.names or jobs.names,
            known={"machine": known, "family": families.known},
            members=self.park.members,
            free=families.free,
        )
        as_saved = bool(self.settings.lists["shapes"])
        arguments: dict[str, Any] = setup_arrays(setups, routing, unit, account, as_saved=as_saved)
        if (lag := self.work.lag(unit)) is not None:
            operation = self.steps.operation
            lag = one_each(
                self.work.lags[0].column, lag, operation, self.steps.size, "an operation"
            )
            arguments["lags"] = np.nan_to_num(lag)[operation[self.rows[self.is_first]]]
        calendars = self.beside.calendars and calendars_of(
            self.beside.calendars, names, self.park.members, known, unit, account
        )
        operation_names = self._operation_names()
        arguments |= self.data.arguments(unit) | self._limits(names)
        details = self._details(entry, duration, quantity)
        orders, park, hours, _, resources = self.beside
        for each in filter(None, (table, orders, park, *hours, *resources)):
            doubt_constraints(each, set(jobs.names), set(self.machines), account)
        if setups or account.options.default_setup is not None:
            details = details._replace(
                with_families=partial(_with_families, setups, routing, unit, account.options)
            )
        lengths = np.bincount(jobs.job[self.is_first])
        return {
            "jobs": FlatJobs(lengths, machine, duration, choices),
            "families": families.family[self.is_first],
            **arguments,
            "machine_ready": self.park.ready_times(names, unit),
            "calendars": calendars if any(calendars) else None,
            "job_names": jobs.names,
            "machine_names": names,
            "family_names": families.names,
            "operation_names": operation_names,
            "plan_start": account.options.plan_start,
            "time_unit": unit,
        }, details

    def _limits(self, machines: list[str]) -> dict[str, Any]:
        placing, data, account = Placing(self.table, self.steps, self.jobs), self.data, self.account
        used, hosts = set(machines), {name: [name] for name in (*self.machines, *machines)}
        hosts = {
            name: [k for k in own if k in used] for name, own in (hosts | self.park.members).items()
        }
        return {
            "precedences": Waits(placing, account).precedences(),
            "resources": resources_of(placing, self.beside.resources, hosts, account),
            "earliest_starts": placing.times(data.of_steps("earliest_start", self.unit), "first"),
            "deadlines": placing.times(data.of_steps("deadline", self.unit), "last"),
            "uninterrupted": placing.uninterrupted(),
            # Work that is done or running may have left a deadline behind.
            "_as_it_ran": account.options.plans_again,
        }

    def _details(self, entry: Array, duration: Array, quantity: Array | None) -> Details:
        table, options = self.table, self.account.options
        take_progress(table, self.account)
        if quantity is None:
            quantity = self.data.stated_quantities(table, self.rows)
        setup = self.work.setup_times(self.unit, self.rows[entry])
        details = Details(
            other_columns(table, self.rows[self.is_first], self.jobs, self.is_first, quantity),
            setup if self.work.setup else None,
            None if quantity is None else quantity[self.is_first],
        )
        if self.jobs.product or not tells_progress(table):
            return details
        export = Export(
            *(table, self.beside.orders, options, self.unit, table.rows[self.rows[entry]]),
            *((np.cumsum(self.is_first) - 1)[entry], duration - setup),
            np.full(len(setup), np.nan) if quantity is None else quantity[entry],
        )
        return details._replace(progress=export.progress)

    def _options(self) -> tuple[Array, Array, list[str], Array | None]:
        """Each option's entry and machine; the machines' names; each operation's count of them."""
        cell = self.cells[1][self.rows]
        sizes = self.sizes[cell]
        entry = np.repeat(np.arange(len(cell)), sizes)
        machine = self.members[spans((np.cumsum(self.sizes) - self.sizes)[cell], sizes)]
        names, machine = renumbered(self.machines, machine, self.park.listed)
        if len(entry) == np.count_nonzero(self.is_first):
            return entry, machine, names, None
        operation = (np.cumsum(self.is_first) - 1)[entry]
        order = np.argsort(operation * len(names) + machine, kind="stable")
        entry, machine = entry[order], machine[order]
        if (twice := (np.diff(operation) == 0) & (np.diff(machine) == 0)).any():
            at = int(twice.argmax())
            raise self.table.error(
                f"{quoted(names[machine[at]])} is a choice for this step here, and in "
                f"{self.table.row_name(self.rows[entry[at]])}; give it once",
                self.rows[entry[at + 1]],
            )
        return entry, machine, names, np.bincount(operation)

    def _operation_names(self) -> list[str] | None:
        if column := self.table.get("label"):
            names, codes = column.names(required=False)
            return np.array(names, object)[codes[self.rows[self.is_first]]].tolist()
        if self.steps.names is None:
            return None
        return self.steps.names[self.jobs.place[self.is_first]].tolist()


def _with_families(
    setups: list[SetupTable], routing: Routing, unit: str | None, options: Options, more: list[str]
) -> dict[str, Any]:
    names = list(dict.fromkeys([*routing.families, *more]))
    arrays = setup_arrays(setups, routing._replace(families=names), unit, Account(options))
    return {"family_names": names, **arrays}


def _machine_cells(
    table: Table, owners: Names, park: Table | None, account: Account
) -> tuple[Column | None, Names]:
    """Without a column of machines there is one, unless that column may have another title."""
    if "machine" in table.header.roles:
        column, describe = table["machine"], table.describe
        names, codes = cells = column.names()
        table.describe = lambda at: f"{describe(at)} on {quoted(names[codes[at]])}"
        doubt_names(account, column, cells)
        return column, cells
    given = account.options.columns
    is_unsaid = given.titles("operations", "machine") != ()
    if given.is_any_machine or (is_unsaid and park and park.has("speed")):
        if not park:
            raise table.sheet.error('columns="machine=*" needs a table of machines: machines=')
        account.assume("each operation may run on any listed machine")
        if not given.is_any_machine:
            _doubt_no_machine(table, "may run on any", "*", account)
        return None, ([ANY_MACHINE], np.zeros(len(table), np.int32))
    if is_unsaid and len(owners[0]) < len(table) and table.spare():
        error = no_column(table.header, ["machine"], given)
        raise ValueError(f'{error}. If there is only one machine, say columns="machine="')
    if is_unsaid and park:
        account.doubt(
            f"{table.sheet.place()}: no column is titled machine, so all jobs run on one. For any "
            f'of those in {park.sheet.place()}, give columns="machine=*"; else columns="machine="'
        )
    if is_unsaid:
        _doubt_no_machine(table, "run on one", "", account)
    return None, ([_ONE_MACHINE], np.zeros(len(table), np.int32))


def _doubt_no_machine(table: Table, reading: str, option: str, account: Account) -> None:
    spare = (column for column in table.spare() if not account.ignores(column.name, "operations"))
    if texts := [column.name for column in spare if holding(column.cells) == TEXT]:
        account.doubt(
            f"{table.sheet.place()}: no column is titled machine, so all jobs {reading}. If "
            f"{listed(texts)} {'names' if len(texts) == 1 else 'name'} machines, give "
            f"{table.header.hint('machine', 'TITLE' if texts[1:] else texts[0])}; if not, "
            f'columns="machine={option}"'
        )


def _drop_numbers(arguments: dict[str, Any], unnamed: list[str]) -> None:
    """A saved shop shows numbers where it has no names. They stay names if they were edited."""
    for owner in {word.strip() for words in unnamed for word in words.split(",")}:
        if not (names := arguments.get(f"{owner}_names")):
            continue
        numbers = np.arange(len(names))
        if owner == "operation":
            numbers = spans(np.zeros(1, int), arguments["jobs"].lengths)
        if names == list(map(str, numbers.tolist())):
            arguments[f"{owner}_names"] = None
            if owner == "machine":
                arguments["n_machines"] = len(names)
                arguments["resources"] = [
                    replace(each, machines=each.machines and map(int, each.machines))
                    for each in arguments["resources"]
                ]


def with_side_tables(source: Source, instance: Instance, options: Options) -> ReadReport:
    """`instance` with the caller's setups and calendar. Without names, numbers from 0 serve."""
    if all(getattr(options, each) is None for each in (*SIDE_TABLES, "default_setup")):
        return ReadReport(instance)
    account = Account(options._replace(plan_start=instance.plan_start))
    finder, shop = Finder(source, [], account), core_of(instance).shop
    has_setups = instance.setups is not None or instance.initial_setups is not None
    for option, why in {
        "orders": "this is no table of operations",
        "machines": "this is no table of operations",
        "resources": "this is no table of operations",
        "calendar": instance.calendars and "the file has calendars of its own",
        "setups": has_setups and "the file has setups of its own",
        "default_setup": has_setups and "the file has setups of its own",
    }.items():
        if why and getattr(options, option) is not None:
            raise source.error(f"{why}, so {option}= has no use")
    setups, calendars = finder.setups([]), finder.calendars()
    finder.skip_the_rest()
    machines = list(instance.machine_names or map(str, range(instance.n_machines)))
    own_jobs = np.array_equal(instance.family, instance.job) and instance.job_names
    families = list(instance.family_names or own_jobs or map(str, range(instance.n_families)))
    operation = shop.option_operation
    routing = Routing(
        job=instance.job[operation],
        machine=shop.option_machine,
        family=instance.family[operation],
        machines=machines,
        families=families,
        known={"machine": machines, "family": families},
    )
    if instance.time_unit is None:
        for times in (times for table in setups for times in table.times):
            times.refuse_units()
    changes: dict[str, Any] = dict(setup_arrays(setups, routing, instance.time_unit, account))
    if calendars:
        unit = instance.time_unit
        changes["calendars"] = calendars_of(calendars, machines, {}, machines, unit, account)
    return account.close(instance.replace(**changes))
