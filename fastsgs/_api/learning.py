"""`learn_rule`: a priority rule fitted to shops like one's own."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from fastsgs._api.scoring import goals_of
from fastsgs._arguments import Seed, number, seed_of
from fastsgs._library.rules import Case, case_of, network_for
from fastsgs._model.core import core_of
from fastsgs._model.formulas.formula import Formula
from fastsgs._model.instance import Instance
from fastsgs._model.names import scheme_code
from fastsgs._model.objectives import Goal, Objective
from fastsgs._runtime.progress import Progress
from fastsgs._runtime.stopwatch import Clock
from fastsgs._runtime.threads import thread_count
from fastsgs._schemes.formulas.learning import Learner
from fastsgs._schemes.limits.tables import can_miss


def _common_case(goals: list[Goal], scheme: int) -> Case:
    objectives, _, setups, choice = zip(*(case_of(goal, scheme) for goal in goals), strict=True)
    return Case(Counter(objectives).most_common(1)[0][0], scheme, any(setups), any(choice))


def learner_for(
    shops: Instance | Iterable[Instance], sgs: str, objective: Objective, seed: Seed, threads: Any
) -> Learner:
    """What `learn_rule` runs. It begins with the bundled network that suits the shops."""
    if not (goals := goals_of(shops, objective)):
        raise ValueError("shops is empty; a rule needs at least one shop to be fitted to")
    for i, goal in enumerate(goals):
        if can_miss(core_of(goal.instance).shop):
            raise ValueError(
                f"shops[{i}]: learn_rule does not serve deadlines, forbidden changeovers, or "
                "uninterrupted work that fits only some of its machines"
            )
    case = _common_case(goals, scheme_code(sgs))
    return Learner(network_for(case), goals, case.scheme, seed_of(seed), thread_count(threads))


def learn_rule(
    shops: Instance | Iterable[Instance],
    time_limit: float,
    *,
    sgs: str = "nd1",
    objective: Objective = "makespan",
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Formula:
    """A rule whose single pass does well on these shops, and so on others like them.

    It begins with the weights of "auto", and keeps those if it finds none better. The formula has
    `noise` of its own for sampling. Keep it as text, with `str`: how far a run gets depends on the
    machine's speed, so a seed does not repeat it. Ctrl-C raises `KeyboardInterrupt`, whose `result`
    attribute holds the rule so far.

    Parameters
    ----------
    shops
        Instances; a few dozen are enough. Each counts alike, whatever its size.
    time_limit
        Seconds. Compiling, on the first call, comes on top.
    sgs, objective
        What the rule will be used with.
    seed, threads, progress
        As in `sample`.
    """
    seconds = number(time_limit, "time_limit", 0)
    with Clock() as clock, Progress(progress, seconds, "s") as bar:
        learner = learner_for(shops, sgs, objective, seed, threads)

        def elapsed() -> float:
            bar.update(used := clock.seconds())
            return used / seconds if seconds else 1

        try:
            learner.run(elapsed)
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["result"] = Formula(learner.network.text())
            raise
    return Formula(learner.network.text())
