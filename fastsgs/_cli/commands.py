"""The commands. Each takes the parsed options and returns an exit status."""

import os
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import fastsgs
from fastsgs._api.result import Result
from fastsgs._cli import paths, reports
from fastsgs._cli.parser import READ_OPTIONS, SAMPLE_OPTIONS, SOLVE_OPTIONS, WEIGHED, given
from fastsgs._cli.template import template_sheets
from fastsgs._cli.terminal import BAD_INPUT, INFEASIBLE, INTERRUPTED, compile_notice, explain
from fastsgs._display.look import plain
from fastsgs._formats.atomic import atomic_write
from fastsgs._formats.report import ReadReport
from fastsgs._formats.sheets.output import write_workbook
from fastsgs._formats.source import listed
from fastsgs._formats.writing import save_instance
from fastsgs._model.names import SCHEMES
from fastsgs._model.schedule import Schedule


def _deliver(run: Callable[[], Result], report: ReadReport, options: Namespace) -> int:
    """The files come first: the summary's lower bound may take time, and stdout may be closed.

    If no plan meets all deadlines and bans, the one that misses least is written.
    """
    try:
        result, missed = run(), ""
    except fastsgs.InfeasibleError as error:
        if error.result is None:
            raise
        result, missed = error.result, str(error)
    best = result.best
    written = paths.write_plan(best, options.out, options.gantt, misses=bool(missed))
    complete = len(written) == len(options.out + options.gantt)
    if not complete and not set(written) & set(options.out):
        paths.rescue(best)
    if options.json:
        verdict = {"feasible": False, "reason": missed} if missed else {}
        reports.print_json(
            verdict | reports.result_data(result) | {"read": report.to_dict(), "written": written}
        )
    else:
        measures = reports.plan_line(best, with_makespan=result.objective != "makespan")
        shop = reports.shop_lines(report)
        hint = reports.lateness_hint(best) if options.objective is None else ""
        verdict_line = missed and f"infeasible: {plain(missed)}"
        reports.print_lines(shop, result.summary(), measures, hint, verdict_line, written=written)
    if not complete:
        return BAD_INPUT
    return INFEASIBLE if missed else INTERRUPTED if result.interrupted else 0


@contextmanager
def _due_date_hint(report: ReadReport) -> Iterator[None]:
    """A shop without due dates may have them in a column that was not read."""
    try:
        yield
    except ValueError as error:
        unread = [
            each
            for each in report.to_dict()["left_out"]
            if each["table"] in ("operations", "orders") and each["holds"] in ("dates", "numbers")
        ]
        if "needs due dates" not in str(error) or not unread:
            raise
        names = [e["name"] for e in unread if e["holds"] == "dates"] or [e["name"] for e in unread]
        raise ValueError(
            f"{error}. If they are in an unread column ({listed(names)}), give "
            f'columns="due={"TITLE" if names[1:] else names[0]}"'
        ) from None


def solve(options: Namespace) -> int:
    if options.now is not None and options.initial is None:
        raise ValueError("--now keeps what a plan has begun; name that plan with --initial")
    for name in ("actuals", "stability") if options.initial is None else ():
        if getattr(options, name) is not None:
            raise ValueError(f"--{name} serves to plan again; name the last plan with --initial")
    paths.check_plan_outputs(options)
    report, keywords = paths.open_shop(options), given(options, SOLVE_OPTIONS)
    if options.initial is None:
        with compile_notice(), _due_date_hint(report):
            return _deliver(partial(fastsgs.solve, report.instance, **keywords), report, options)
    from fastsgs._api.replanning import plan_again  # The other commands need not wait for Numba.

    earlier = options.initial, options.now, options.actuals, options.stability
    keywords |= paths.plan_keywords(options)
    with compile_notice(), _due_date_hint(report):
        run = partial(plan_again, report.instance, *earlier, keywords, paths.reading_a_plan)
        return _deliver(run, report, options)


def sample(options: Namespace) -> int:
    paths.check_plan_outputs(options)
    report, keywords = paths.open_shop(options), given(options, SAMPLE_OPTIONS)
    if options.time_limit is not None:
        keywords.setdefault("iters", None)

    def run() -> Result:
        try:
            return fastsgs.sample(report.instance, **keywords)
        except KeyboardInterrupt as interrupt:
            if (so_far := getattr(interrupt, "result", None)) is None:
                raise
            return so_far

    with compile_notice(), _due_date_hint(report):
        return _deliver(run, report, options)


def _plan_to_check(options: Namespace) -> tuple[Schedule, ReadReport]:
    if options.plan is not None:
        report = paths.open_shop(options)
        return paths.open_plan(options.plan, report.instance, options), report
    if given(options, READ_OPTIONS):
        raise ValueError("options that describe the shop need both files: fastsgs check SHOP PLAN")
    if options.shop.lower().endswith((".xlsx", ".csv", ".tsv")) and os.path.isfile(options.shop):
        raise ValueError(
            f"{options.shop}: a table holds a shop or a plan, and check needs both: fastsgs check "
            "SHOP PLAN. To see how a shop alone is read, solve it with --time-limit 0"
        )
    schedule = paths.open_plan(options.shop, None, options)
    return schedule, ReadReport(schedule.instance)


def check(options: Namespace) -> int:
    paths.check_plan_outputs(options)
    schedule = None
    try:
        schedule, report = _plan_to_check(options)
        schedule.validate()
    except fastsgs.InfeasibleError as error:
        # A chart helps to find the fault, but a broken plan is not exported.
        written = paths.write_plan(schedule, [], options.gantt) if schedule else []
        if options.json:
            reports.print_json({"feasible": False, "reason": str(error), "written": written})
        else:
            reports.print_lines(f"infeasible: {plain(str(error))}", written=written)
        return INFEASIBLE
    written = paths.write_plan(schedule, options.out, options.gantt)
    if options.json:
        data = {"feasible": True, **reports.plan_data(schedule), "read": report.to_dict()}
        reports.print_json(data | {"written": written})
    else:
        verdict = f"feasible: {reports.plan_line(schedule, with_makespan=True)}"
        reports.print_lines(reports.shop_lines(report), verdict, written=written)
    return 0 if len(written) == len(options.out + options.gantt) else BAD_INPUT


def convert(options: Namespace) -> int:
    outputs = [options.output, options.setups_out]
    paths.check_paths(options, outputs)
    report = paths.open_shop(options)
    try:
        save_instance(report.instance, options.output, format=options.to, setups=options.setups_out)
    except ValueError as error:
        raise ValueError(explain(error, {"format": "--to", "setups": "--setups-out"})) from None
    reports.print_lines(reports.shop_lines(report), written=list(filter(None, outputs)))
    return 0


def template(options: Namespace) -> int:
    path = options.output
    if not path.lower().endswith(".xlsx"):
        raise ValueError(f"{path}: the template is a workbook, so its name must end in .xlsx")
    if os.path.lexists(path):
        raise ValueError(f"{path} exists, and may hold your own plant; give another name")
    paths.check_paths(options, [path])
    with atomic_write(path) as file:
        write_workbook(file, template_sheets())
    print(f"wrote {path}; put your own plant in its sheets, or try it as it is:")
    print(f"  fastsgs solve {shlex.quote(path)} --objective {WEIGHED} --out plan.xlsx")
    return 0


def precompile(options: Namespace) -> int:
    from fastsgs._api import precompiling  # The other commands need not wait for Numba.

    folder = precompiling.precompile(options.sgs or SCHEMES, plants=options.plants)
    print(f"the kernels are in {folder}")
    return 0


def instances(options: Namespace) -> int:
    rows = []
    for name in fastsgs.list_instances(options.group):
        instance, (lower, upper) = fastsgs.load(name), fastsgs.known_bounds(name)
        facts = {"setups": reports.has_setups(instance), "lower_bound": lower, "best_known": upper}
        rows.append(reports.shop_data(instance) | facts)
    (reports.print_json if options.json else reports.print_instances)(rows)
    return 0


COMMANDS = {
    command.__name__: command
    for command in (solve, sample, check, convert, template, precompile, instances)
}
