"""The commands and their options. The library checks the values, and holds the defaults."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

from fastsgs import __version__
from fastsgs._cli.terminal import say
from fastsgs._formats.options import DATE_ORDERS, FORMATS
from fastsgs._model.instance import SECONDS_PER_UNIT
from fastsgs._model.names import ALL_RULES, OBJECTIVES, SCHEMES

WEIGHED = "total_tardiness=10,total_setup_time=1"


def number(text: str) -> float:
    """An int where the text is one, so that large values stay exact."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def moment(text: str) -> float | str:
    """A number where the text is one; the library reads a date."""
    try:
        return number(text)
    except ValueError:
        return text


def _valued(metavar: str, help: str, type: Any = str) -> dict[str, Any]:
    return {"metavar": metavar, "help": help, "type": type}


def _switch(help: str) -> dict[str, Any]:
    return {"action": argparse.BooleanOptionalAction, "help": help}


class _Once(argparse.Action):
    """A second table would replace the first, whose rows would be lost in silence."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if getattr(options, self.dest) is not None:
            parser.error(f"{flag} takes one file; put the rows of both in one")
        setattr(options, self.dest, value)


class _Last(argparse.Action):
    """Release 0.1.0 took the last of several, so that is no error."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if (earlier := getattr(options, self.dest)) not in (None, value):
            say(f"warning: {flag} takes one file, so {earlier} is not read")
        setattr(options, self.dest, value)


def _table(help: str) -> dict[str, Any]:
    return _valued("FILE", help) | {"action": _Once}


# Each table is keyed by the keywords of the function that takes it.
_TEXT_OPTIONS = {
    "date_order": _valued("ORDER", f"{', '.join(DATE_ORDERS)}: for dates such as 03/04/2027"),
    "decimal": _valued("MARK", '"." or ",": for numbers such as 1,234'),
    "encoding": _valued("NAME", "the code page of a file that is not Unicode, such as cp1250"),
    "columns": _valued(
        "MAP",
        'what titles mean, as in "job=Batch,orders.due=Ship by,ignore=Cost"; or a file of those; '
        "repeatable",
    )
    | {"action": "append"},
}
READ_OPTIONS = {
    "setups": _valued("FILE", "a table of setup times, long or a matrix") | {"action": _Last},
    "orders": _table("a table with a row a job; with products, SHOP holds their routings"),
    "machines": _table("a table of machines, with counts, groups and ready times"),
    "calendar": _table("a table of shifts and closed times"),
    "resources": _table("a table of operators, tools and crews, with their counts"),
    "default_setup": _valued("TIME", "the setup for pairs that the table leaves out", number),
    "anticipatory": _switch("whether a setup may run before its job arrives (default: it may)"),
    "time_unit": _valued("UNIT", ", ".join(SECONDS_PER_UNIT)),
    "plan_start": _valued("DATE", 'the date of time 0, as in "2027-03-01 06:00"'),
    "due_time": _valued("TIME", "when a due date without a time falls due (default: 00:00)"),
    "name": _valued("NAME", "which instance of a collection, or which sheet of a workbook"),
    "format": _valued("FORMAT", f"{', '.join(FORMATS)} (default: the content tells)"),
    **_TEXT_OPTIONS,
}
# A plan is seldom saved the way its shop was, so it has options of its own.
PLAN_OPTIONS = {f"plan_{keyword}": settings for keyword, settings in _TEXT_OPTIONS.items()}
_RUN_OPTIONS = {
    "objective": _valued(
        "GOAL", f"{', '.join(OBJECTIVES)}, or weights as in {WEIGHED} (default: makespan)"
    ),
    "target": _valued("VALUE", "stop at this value of the objective or a lower one", number),
    "seed": _valued("N", "seeds the random choices (default: a fresh one, printed)", number),
    "threads": _valued("N", "how many threads to use (default: all cores)", number),
    "progress": _switch("show a progress bar (default: on a terminal)"),
}
SOLVE_OPTIONS = {
    "time_limit": _valued("SECONDS", "how long to search (default: 5)", number),
    "work_limit": _valued("MOVES", "search for this many moves instead: repeatable", number),
    **_RUN_OPTIONS,
}
_REPLAN_OPTIONS = {
    "initial": _valued("PLAN", "start from this plan, which may be of the shop before it changed"),
    "now": _valued(
        "TIME", 'keep what the plan begins before this, as in "2027-03-03 10:00"', moment
    ),
    "actuals": _table("what is really done, running or open at that time: a row an operation"),
    "stability": _valued(
        "PRICE",
        "what resequencing one operation costs in the objective (default: by the shop)",
        number,
    ),
}
SAMPLE_OPTIONS = {
    "sgs": _valued("SCHEME", f"{', '.join(SCHEMES)} (default: serial)"),
    "rule": _valued("RULE", f"a formula, or {', '.join(ALL_RULES)} (default: minstart)"),
    "iters": _valued("N", "how many passes (default: 10000, or all that fit --time-limit)", number),
    "alpha": _valued("P", "the chance that a step departs from the rule (default: 0.05)", number),
    "time_limit": _valued("SECONDS", "stop after this long", number),
    **_RUN_OPTIONS,
}

_SHOP = "a file, or the name of a bundled instance"
_EXAMPLES = """examples:
  fastsgs template plant.xlsx
  fastsgs solve plant.xlsx --objective total_tardiness --out plan.xlsx --gantt plan.html
  fastsgs solve plant.xlsx --initial plan.xlsx --now "2027-03-03 10:00" --out next.xlsx
  fastsgs solve orders.csv --setups changeovers.csv --out plan.csv
  fastsgs sample t2-ps11 --sgs serial --rule minstart --iters 100000

`fastsgs COMMAND --help` lists a command's options."""


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _add_group(parser: argparse.ArgumentParser, title: str, table: dict[str, Any]) -> None:
    group = parser.add_argument_group(title)
    for keyword, settings in table.items():
        group.add_argument(_flag(keyword), **settings)


def _add_outputs(parser: argparse.ArgumentParser) -> None:
    many = {"action": "append", "default": []}
    outputs = {
        "out": _valued("FILE", "write the plan: .xlsx, .csv, .tsv or .json; repeatable") | many,
        "gantt": _valued("FILE", "draw the plan: .html, .png, .svg or .pdf; repeatable") | many,
        "json": {"action": "store_true", "help": "print the summary as JSON"},
    }
    _add_group(parser, "output", outputs)


def build_parser() -> argparse.ArgumentParser:
    """The parser. It takes no abbreviations, which any new option could break."""
    parser = argparse.ArgumentParser(
        prog="fastsgs",
        description="Schedule job shops with sequence-dependent setup times.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"fastsgs {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, operands: str, help: str) -> argparse.ArgumentParser:
        usage = " ".join(filter(None, ["fastsgs", name, operands, "[options]"]))
        description = f"{help.capitalize()}."
        return commands.add_parser(
            name, help=help, description=description, usage=usage, allow_abbrev=False
        )

    solve = command("solve", "SHOP", "find the best plan within a time limit")
    _add_group(solve, "search", SOLVE_OPTIONS)
    _add_group(solve, "planning again", _REPLAN_OPTIONS)

    sample = command("sample", "SHOP", "run passes of one scheme and rule, and keep the best")
    _add_group(sample, "passes", SAMPLE_OPTIONS)

    check = command("check", "SHOP PLAN", "check a plan against its shop")
    convert = command("convert", "SHOP OUTPUT", "write a shop in another format")
    for reader in (solve, sample, check, convert):
        reader.add_argument("shop", metavar="SHOP", help=_SHOP)
        if reader is not convert:
            _add_outputs(reader)
        _add_group(reader, "reading the shop", READ_OPTIONS)
    for reader in (solve, check):
        _add_group(reader, "reading a plan or actuals that another program saved", PLAN_OPTIONS)
    plan_help = "a plan as --out writes it; a .json plan holds its shop, so it needs no SHOP"
    check.add_argument("plan", metavar="PLAN", help=plan_help).required = False
    convert.add_argument(
        "output",
        metavar="OUTPUT",
        help=".json, .xlsx, .csv, .tsv, or a benchmark format: .txt, .ssd, .dat or .fjs",
    )
    convert.add_argument("--to", **_valued("FORMAT", "the format, whatever the extension"))
    convert.add_argument("--setups-out", **_valued("FILE", "where a .csv or .tsv's setups go"))

    template = command("template", "OUTPUT", "write a filled-in workbook to start from")
    template.add_argument("output", metavar="OUTPUT", help="a new .xlsx file")

    precompile = command("precompile", "", "compile ahead, for a container image or a cluster")
    schemes = _valued("SCHEME", "prepare `sample` for this scheme; repeatable (default: all)")
    precompile.add_argument("--sgs", action="append", **schemes)
    plants = _switch("prepare for a choice of machines, lags and calendars too (default: do)")
    precompile.add_argument("--plants", default=True, **plants)

    instances = command("instances", "[GROUP]", "list the bundled benchmark instances")
    instances.add_argument(
        "group", nargs="?", metavar="GROUP", help="such as t2-ps, la, ta or testbed (default: all)"
    )
    instances.add_argument("--json", action="store_true", help="print the list as JSON")
    return parser


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The options of a command line. A bare `fastsgs` gets the help."""
    arguments = sys.argv[1:] if argv is None else argv
    return build_parser().parse_args(arguments or ["--help"])


def flags_of(options: argparse.Namespace) -> dict[str, str]:
    """How the user of this command spells each of the library's keywords."""
    tables = READ_OPTIONS | SOLVE_OPTIONS | SAMPLE_OPTIONS | _REPLAN_OPTIONS
    return {keyword: _flag(keyword) for keyword in tables if keyword in options}


PLAN_FLAGS = {keyword: _flag(f"plan_{keyword}") for keyword in _TEXT_OPTIONS} | {
    "instance": "SHOP, before the plan"
}


def given(options: argparse.Namespace, table: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `table` that the user gave."""
    return {key: value for key in table if (value := getattr(options, key)) is not None}
