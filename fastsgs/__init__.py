"""Fast schedule generation for job shops with sequence-dependent setup times."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from fastsgs._api.decoding import decode as decode
    from fastsgs._api.decoding import evaluate as evaluate
    from fastsgs._api.enumeration import enumerate_schedules as enumerate_schedules
    from fastsgs._api.environment import Environment as Environment
    from fastsgs._api.learning import learn_rule as learn_rule
    from fastsgs._api.precompiling import precompile as precompile
    from fastsgs._api.replanning import Replanned as Replanned
    from fastsgs._api.replanning import replan as replan
    from fastsgs._api.result import Result as Result
    from fastsgs._api.sampling import dispatch as dispatch
    from fastsgs._api.sampling import sample as sample
    from fastsgs._api.scoring import score_rules as score_rules
    from fastsgs._api.simulation import simulate as simulate
    from fastsgs._api.solving import solve as solve
    from fastsgs._display.tree import plot_tree as plot_tree
    from fastsgs._formats.reading import read as read
    from fastsgs._formats.reading import read_report as read_report
    from fastsgs._formats.reading import read_schedule as read_schedule
    from fastsgs._formats.report import ReadReport as ReadReport
    from fastsgs._library.catalog import known_bounds as known_bounds
    from fastsgs._library.catalog import list_instances as list_instances
    from fastsgs._library.catalog import load as load
    from fastsgs._library.generator import generate as generate
    from fastsgs._model.calendars.calendar import Calendar as Calendar
    from fastsgs._model.floor.explanation import Explanation as Explanation
    from fastsgs._model.formulas.formula import Formula as Formula
    from fastsgs._model.instance import Instance as Instance
    from fastsgs._model.judges.feasibility import InfeasibleError as InfeasibleError
    from fastsgs._model.limits.resource import Resource as Resource
    from fastsgs._model.rules import Rule as Rule
    from fastsgs._model.schedule import Schedule as Schedule

# Names load on first use, so that `fastsgs --help` and the readers do not wait for Numba.
_HOMES = {
    "Calendar": "_model.calendars.calendar",
    "Environment": "_api.environment",
    "Formula": "_model.formulas.formula",
    "Explanation": "_model.floor.explanation",
    "InfeasibleError": "_model.judges.feasibility",
    "Instance": "_model.instance",
    "Replanned": "_api.replanning",
    "Resource": "_model.limits.resource",
    "Result": "_api.result",
    "Rule": "_model.rules",
    "Schedule": "_model.schedule",
    "decode": "_api.decoding",
    "dispatch": "_api.sampling",
    "enumerate_schedules": "_api.enumeration",
    "evaluate": "_api.decoding",
    "generate": "_library.generator",
    "known_bounds": "_library.catalog",
    "learn_rule": "_api.learning",
    "list_instances": "_library.catalog",
    "load": "_library.catalog",
    "plot_tree": "_display.tree",
    "read": "_formats.reading",
    "read_schedule": "_formats.reading",
    "replan": "_api.replanning",
    "read_report": "_formats.reading",
    "ReadReport": "_formats.report",
    "precompile": "_api.precompiling",
    "sample": "_api.sampling",
    "score_rules": "_api.scoring",
    "simulate": "_api.simulation",
    "solve": "_api.solving",
}
_SUBMODULES = ("compiled", "experiments", "interop")
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"fastsgs.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'fastsgs' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"fastsgs.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, *_SUBMODULES, "__version__"]
