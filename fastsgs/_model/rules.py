"""Priority rules, which are data: one kernel serves them all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastsgs._arguments import number
from fastsgs._arrays import Array, frozen
from fastsgs._model import times
from fastsgs._model.core import core_of
from fastsgs._model.formulas.formula import Formula, formula_of, program_in
from fastsgs._model.formulas.terms import by_option, sum_remaining
from fastsgs._model.instance import Instance
from fastsgs._model.intake import length, one_each
from fastsgs._model.names import ALL_RULES, AUTO, BASELINES

DEFAULT_ALPHA = 0.05
KEY_LIMIT = 9 * 10**18


@dataclass(frozen=True, eq=False)
class Rule:
    """Picks the operation with the least `start × ESA + setup × s + static[operation]`.

    ESA is the operation's earliest appending start and s its setup after the machine's last
    operation, both in the instance's unit. MINSTART is `Rule(start=1)`, and SPT is
    `Rule(static=instance.duration)`.
    """

    __module__ = "fastsgs"  # So that pickles name no private module.

    start: float = 0
    setup: float = 0
    static: Sequence[float] | Array | None = None

    def __post_init__(self) -> None:
        number(self.start, "the rule's start")
        number(self.setup, "the rule's setup")
        if self.static is None:
            return
        length(self.static, "the rule's static", "one number an operation")
        static = np.array(self.static)
        if static.dtype.kind not in "iuf":
            static = times.checked(self.static, "static[{}]".format, signed=True)
        if static.ndim != 1:
            raise ValueError(f"static has shape {static.shape}; it needs one number an operation")
        if (wrong := np.flatnonzero(~np.isfinite(static))).size:
            raise ValueError(
                f"static[{wrong[0]}] is {static[wrong[0]]}; it must be a finite number"
            )
        object.__setattr__(self, "static", frozen(static))

    def _identity(self) -> tuple[Any, ...]:
        return (
            self.start,
            self.setup,
            None if self.static is None else tuple(np.asarray(self.static).tolist()),
        )

    def __eq__(self, other: object) -> bool:
        return self._identity() == other._identity() if isinstance(other, Rule) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._identity())


AnyRule = str | Rule | Formula

_NEED_DUE_DATES = ("edd", "cr", "mod")


def checked_rule(rule: Any) -> AnyRule:
    """A `Rule`, a `Formula`, or a valid name in lower case."""
    if isinstance(rule, Rule | Formula):
        return rule
    if not isinstance(rule, str):
        raise ValueError(
            f"unknown rule {rule!r:.60}; give a formula, a Rule, or one of {', '.join(ALL_RULES)}"
        )
    return name if (name := rule.strip().lower()) in ALL_RULES else formula_of(rule)


def departure_rate(rule: AnyRule, alpha: Any) -> float:
    """α for a checked rule: 0 if the rule does its own sampling."""
    rate = number(alpha, "alpha", 0, 1)
    if not has_noise(rule):
        return rate
    if rate != DEFAULT_ALPHA:
        raise ValueError(
            f"alpha is {alpha}, but this rule samples by its own `noise`; leave alpha out, "
            "or use a formula without noise"
        )
    return 0.0


def has_noise(rule: AnyRule) -> bool:
    """Whether a checked rule does its own sampling."""
    return program_in(rule).has_noise if isinstance(rule, Formula) else rule == AUTO


def spelled_out(instance: Instance, rule: AnyRule) -> AnyRule:
    """A checked rule that suits `instance`, with a baseline as its formula."""
    if not isinstance(rule, str):
        return rule
    if rule in _NEED_DUE_DATES and instance.due_dates is None:
        raise ValueError(f"the rule {rule} needs due dates, and this instance has none")
    return formula_of(BASELINES[rule]) if rule in BASELINES else rule


def _named(instance: Instance, name: str) -> tuple[int, int, Array | None]:
    """Section 3.2 of the paper, in ticks."""
    shop = core_of(instance).shop

    def remaining(amount: Array) -> Array:
        return by_option(shop, sum_remaining(shop, amount))

    return {
        "sst": lambda: (0, 1, None),
        "moper": lambda: (0, 0, -remaining(np.ones_like(shop.duration))),
        "sstpt": lambda: (0, 1, shop.option_duration),
        "minslack": lambda: (-1, 0, -remaining(shop.duration)),
        "mwkr": lambda: (0, 0, -remaining(shop.duration)),
        "rand": lambda: (0, 0, None),
        "minststart": lambda: (1, -1, None),
        "minstart": lambda: (1, 0, None),
        "minend": lambda: (1, 0, shop.option_duration),
        "spt": lambda: (0, 0, shop.option_duration),
        "lpt": lambda: (0, 0, -shop.option_duration),
        "edd": lambda: (0, 0, by_option(shop, shop.due[shop.job])),
    }[name]()


def _longest_step(instance: Instance) -> int:
    shop = core_of(instance).shop
    return max(
        int(a.max(initial=0)) for a in (shop.option_duration, shop.setups, shop.initial_setups)
    )


def _own(instance: Instance, rule: Rule, horizon: int) -> tuple[int, int, Array | None]:
    """A user's rule in integers: exact for decimals, and otherwise rounded finely."""
    static: Any = rule.static
    if static is not None:
        one_each(static, "the rule's static", instance.n_operations, "operation")
        static = by_option(core_of(instance).shop, static)
    if not (rule.start or rule.setup):
        return 0, 0, static
    terms = np.array([rule.start, rule.setup], float)
    if static is not None:
        terms = np.concatenate([terms, static * float(core_of(instance).scale)])
    weights, offset = float(np.abs(terms[:2]).sum()), float(np.abs(terms[2:]).max(initial=0))
    roomiest = KEY_LIMIT / (weights * max(horizon, 1) + offset)
    try:
        scale: float = times.scale_of(terms, str) if roomiest >= 1 else math.inf
    except ValueError:
        scale = math.inf
    if scale > roomiest:
        finest = float(np.abs(terms[:2][terms[:2] != 0]).min())
        if not 2**10 <= finest * roomiest < math.inf:
            raise ValueError(
                f"the terms of {rule!r:.80} differ too much in size, or have too many decimals, "
                "to compare in 64 bits over this shop's times"
            )
        # Keys of 32 bits run twice as fast, so take those if they leave six digits.
        narrow = 2**29 / (weights * max(_longest_step(instance), 1) + offset)
        scale = 2.0 ** math.floor(
            math.log2(min(narrow, roomiest) if finest * narrow >= 2**20 else roomiest)
        )
    whole = np.rint(terms * scale).astype(np.int64)
    whole //= np.gcd.reduce(whole)
    return int(whole[0]), int(whole[1]), None if static is None else whole[2:]


def integer_rule(instance: Instance, rule: Rule | str, horizon: int) -> tuple[int, int, Array]:
    """Integers that order options as `rule` does, with a spare 0 at the end of `static`."""
    own = isinstance(rule, Rule)
    start, setup, static = _own(instance, rule, horizon) if own else _named(instance, rule)  # type: ignore[arg-type]
    padded = np.zeros(len(core_of(instance).shop.option_machine) + 1, np.int64)
    if static is not None:
        # Alone, the static term matters only by its order, and ranks fit narrow lanes.
        padded[:-1] = static if start or setup else np.unique(static, return_inverse=True)[1]
    return start, setup, frozen(padded)
