"""The files of a command: finding the shop, and checking and writing the outputs."""

import difflib
import io
import os
import tempfile
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import fastsgs
from fastsgs._cli.parser import PLAN_FLAGS, PLAN_OPTIONS, READ_OPTIONS, given
from fastsgs._cli.terminal import explain, plain_warnings, say, sheltered
from fastsgs._display.saving import gantt_format
from fastsgs._formats.json.output import instance_text
from fastsgs._formats.reading import read_report, read_shop
from fastsgs._formats.report import ReadReport
from fastsgs._formats.writing import check_output
from fastsgs._model.instance import Instance
from fastsgs._model.schedule import Schedule
from fastsgs._runtime.folders import probe_folder

_INPUTS = (
    *("shop", "setups", "orders", "machines", "calendar", "resources", "columns"),
    *("plan", "initial", "actuals", "plan_columns"),
)


def open_shop(options: Namespace) -> ReadReport:
    """The shop in the file of that name or, if there is none, the bundled one."""
    shop, reading = options.shop, given(options, READ_OPTIONS)
    bundled = fastsgs.list_instances()
    if shop.lower() in bundled and not os.path.isfile(shop):
        instance = fastsgs.load(shop)
        if not reading:
            return ReadReport(instance)
        # As a file, it takes --setups, --time-unit and the rest as any other shop does.
        file = io.BytesIO("".join(instance_text(instance)).encode())
        file.name = shop
        return read_report(file, **reading)
    if not os.path.lexists(shop):
        close = difflib.get_close_matches(shop.lower(), bundled, 1, 0.75)
        hint = f"did you mean {close[0]}?" if close else "`fastsgs instances` lists those"
        raise ValueError(f"{shop}: no such file, and no bundled instance of that name; {hint}")
    return read_shop(shop, reading, plans_again=getattr(options, "now", None) is not None)


def open_plan(path: str, instance: Instance | None, options: Namespace) -> Schedule:
    """The plan in a file."""
    with reading_a_plan():
        return fastsgs.read_schedule(path, instance, **plan_keywords(options))


def plan_keywords(options: Namespace) -> dict[str, Any]:
    """The reader's keywords for a plan and its actuals."""
    return {key.removeprefix("plan_"): value for key, value in given(options, PLAN_OPTIONS).items()}


@contextmanager
def reading_a_plan() -> Iterator[None]:
    """Meanwhile, messages name the plan's flags, and not the shop's."""
    with plain_warnings(PLAN_FLAGS):
        try:
            yield
        except fastsgs.InfeasibleError:
            raise
        except ValueError as error:
            raise ValueError(explain(error, PLAN_FLAGS)) from None


def _same_file(a: str, b: str) -> bool:
    if os.path.exists(a) and os.path.exists(b):
        return os.path.samefile(a, b)
    return os.path.normcase(os.path.realpath(a)) == os.path.normcase(os.path.realpath(b))


def _check_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if not os.path.isdir(folder):
        raise ValueError(f"{path}: the folder {os.path.dirname(path) or folder} does not exist")
    if os.path.exists(path) and not os.path.isfile(path):
        raise ValueError(f"{path} is a folder or a device; an output must be a file")
    try:
        probe_folder(folder)
        open(path, "r+b").close()  # It may be read-only, or held by a spreadsheet program.
    except OSError as error:
        if not (isinstance(error, FileNotFoundError) and error.filename == path):
            raise ValueError(f"{path} cannot be written: {error.strerror}") from None


def check_paths(options: Namespace, outputs: Iterable[str | None]) -> None:
    """Refuse an output that cannot be written, is an input, or is another output."""
    values = (getattr(options, role, None) for role in _INPUTS)
    named = (path for value in values for path in (value if isinstance(value, list) else [value]))
    inputs = [path for path in named if path and os.path.isfile(path)]
    taken: list[str] = []
    for path in (path for path in outputs if path is not None):
        if any(_same_file(path, other) for other in inputs):
            raise ValueError(f"{path} is an input; give the output another name")
        if any(_same_file(path, other) for other in taken):
            raise ValueError(f"{path} is named twice as an output")
        _check_writable(path)
        taken.append(path)


def check_plan_outputs(options: Namespace) -> None:
    """Find now whatever would keep --out and --gantt from being written after a long run."""
    check_paths(options, [*options.out, *options.gantt])
    for path in options.out:
        check_output(path)
    for path in options.gantt:
        gantt_format(path)


def write_plan(
    schedule: Schedule, plans: list[str], charts: list[str], *, misses: bool = False
) -> list[str]:
    """Write all that can be written, say what cannot, and return the files that were.

    A plan must be feasible, unless it is known that it `misses` a deadline or a ban.
    """
    written = []
    with sheltered():
        if plans and not misses:
            schedule.validate()
        for save, paths in ((schedule.save, plans), (schedule.save_gantt, charts)):
            for path in paths:
                try:
                    save(path)
                    written.append(path)
                except (ValueError, OSError) as error:
                    say(f"error: could not write {path}: {explain(error, {})}")
    return written


def rescue(schedule: Schedule) -> None:
    """Keep the outcome of a run whose plan could not be written where the user asked."""
    path = os.path.join(tempfile.mkdtemp(prefix="fastsgs-"), "plan.json")
    schedule.save(path)
    say(f"the plan is kept in {path}; `fastsgs check {path} --out FILE` exports it")
