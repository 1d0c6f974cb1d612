"""A formula's text: what it may hold, and what its faults are told as."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastsgs
from fastsgs import Formula
from fastsgs._cli import main
from fastsgs.experiments import run_grid

SHOP = fastsgs.generate(6, 3, due_factor=1.5, seed=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("minstrat", "unknown rule 'minstrat'; the nearest name is 'minstart'"),
        ("slak", "the nearest name is 'slack'"),
        ("start + durration", "column 9: unknown term 'durration'; the nearest is 'duration'"),
        ("START + 1", "unknown term 'START'; the nearest is 'start'"),
        ("start + mwkr", "mwkr is a rule"),
        ("start + * setup", r"column 9: invalid syntax\n    start \+ \* setup\n {12}\^"),
        ("max(start, 0", "column 4: '\\(' was never closed"),
        ("start +", "column 8: invalid syntax"),
        ('__import__("os")', "unknown function '__import__'"),
        ("start.real", "column 1: `start.real` is not allowed"),
        ("[start][0]", "is not allowed"),
        ("(lambda: 1)()", "is not allowed"),
        ("'a' * 9", "`'a'` is not allowed"),
        ("(x := start)", "is not allowed"),
        ("min(*start, 1)", "`\\*start` is not allowed"),
        ("max(start, key=abs)", "is not allowed"),
        ("start in setup", "is not allowed"),
        ("1j", "is not allowed"),
        ("start ** 2", "for a power, write x \\* x"),
        ("start > 0 and setup > 0", "multiply the comparisons"),
        ("log(start, 2)", "log takes one value"),
        ("min(start)", "min takes two or more values"),
        ("log + 1", "log is a function"),
        ("1e999", "too large"),
        ("start\0", "column 6"),
        (" ", "the rule is empty"),
        pytest.param("start + " * 20_000, "160,000 characters; the limit is 100,000", id="long"),
        pytest.param("(" * 300 + "1" + ")" * 300, "too deep", id="brackets"),
        pytest.param("-" * 50_000 + "1", "too deep", id="signs"),
        pytest.param("+".join("1" * 701), "too deep", id="sum"),
        pytest.param("+".join("1" * 40_000), "too deep", id="huge sum"),
        pytest.param(f"max({'1,' * 10_000})", "more than 10,000", id="wide"),
        pytest.param(
            "max(" + ",".join(f"now/{i}.1" for i in range(1100)) + ")", "at once", id="registers"
        ),
    ],
)
def test_bad_text(text, message):
    with pytest.raises(ValueError, match=message):
        fastsgs.dispatch(SHOP, rule=text)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"x": "3"}, "the formula's x is '3'"),
        ({"x": np.nan}, "the formula's x is nan"),
        ({"x": [1, np.inf]}, r"x\[1\] is inf"),
        ({"x": [[1], [1, 2]]}, "flat array"),
        ({"x": [1, 2]}, r"x has 2 entries; it needs one a job \(6\) or one an operation \(18\)"),
        ({"x": 1, "y": 2}, "does not use 'y'"),
        ({"x": 1, "due": 2}, "'due' cannot name"),
    ],
)
def test_bad_data(data, message):
    with pytest.raises(ValueError, match=message):
        fastsgs.dispatch(SHOP, rule=Formula("x * now", **data))


_PIECES = ["start", "noise", "slack", "max(", "log(", ")", "(", ",", "+", "-", "*", "/", "<", "0"]
_PIECES += ["1e-320", "1e307", "2.5", " if ", " else ", "é", "#", "\n"]


@settings(derandomize=True, deadline=None, max_examples=500, database=None)
@given(st.lists(st.sampled_from(_PIECES), max_size=7).map("".join))
def test_any_text_gives_a_schedule_or_an_error(text):
    try:
        schedule = fastsgs.dispatch(SHOP, "gt", text)
    except ValueError as error:
        assert "formula" in str(error) or "rule" in str(error)
    else:
        schedule.validate()


@pytest.mark.parametrize("text", ["start / 5e-324", "1e307 * 1e307 * now", "0 * start", "1 / 0"])
def test_extreme_numbers(text):
    fastsgs.dispatch(SHOP, "gt", text).validate()


def test_a_network_of_hundreds_of_weights_fits():
    terms = ["start", "setup", "queue_work", "slack"]
    text = " + ".join(f"{i / 7} * max({terms[i % 4]} - {i}, 0)" for i in range(600))
    fastsgs.dispatch(SHOP, "gt", text).validate()


def test_text_has_the_numbers_written_in():
    formula = Formula("start-k*max(k,ü) if k else  # Not reached.\n ü", k=-2, ü=0.1)
    assert str(formula) == "start- -2 *max(-2, 0.1) if -2 else 0.1"
    assert Formula(str(formula)) == formula == pickle.loads(pickle.dumps(formula))
    assert fastsgs.dispatch(SHOP, "sa", str(formula)) == fastsgs.dispatch(SHOP, "sa", formula)


def test_arrays_by_job_and_by_operation():
    urgency = np.arange(6.0) * 40
    by_job, by_operation = (Formula("start - u", u=u) for u in (urgency, urgency[SHOP.job]))
    expected = fastsgs.dispatch(SHOP, "sa", fastsgs.Rule(1, 0, -urgency[SHOP.job]))
    urgency[:] = 0  # The formulas have their own copies.
    assert (
        fastsgs.dispatch(SHOP, "sa", by_job)
        == fastsgs.dispatch(SHOP, "sa", by_operation)
        == expected
    )
    assert by_job != by_operation
    assert repr(by_job) == "Formula('start - u', u=<6 values>)"


@pytest.mark.parametrize("name", ["cr", "mod"])
def test_rules_of_due_dates_need_them(name):
    with pytest.raises(ValueError, match=f"the rule {name} needs due dates"):
        fastsgs.dispatch(fastsgs.load("t2-ps01"), rule=name)


@pytest.mark.parametrize("rule", ["auto", Formula("u * now / start + noise", u=range(6))])
def test_threads_and_executors_change_nothing(rule):
    def values(**options):
        return fastsgs.sample(SHOP, "gt", rule, 300, seed=1, record=True, **options).values.tolist()

    with ProcessPoolExecutor(1) as pool:
        assert values(threads=1) == values(threads=3) == values(executor=pool)
    assert len(set(values())) > 1


def test_a_grid_runs_a_changed_formula_again(tmp_path):
    def grid(*urgency):
        rules = {"own": Formula("u * now", u=urgency), "auto": "auto", "text": "now - setup"}
        return run_grid({"shop": SHOP}, "gt", rules, 20, seeds=1, path=tmp_path / "grid.csv")

    first, second = grid(1, 2, 3, 4, 5, 6), grid(6, 5, 4, 3, 2, 1)
    assert [a.key == b.key for a, b in zip(first, second, strict=True)] == [False, True, True]
    assert list(second)[2].value == fastsgs.sample(SHOP, "gt", "now - setup", 20, seed=1).value
    with pytest.raises(ValueError, match="samples by its own"):
        run_grid({"shop": SHOP}, "gt", "auto", 20, alphas=[0.05, 0.1])


def test_the_command_takes_a_formula(capsys):
    text, shop = "start + queue_work / 9", fastsgs.load("t2-ps01")
    assert main(["sample", "t2-ps01", "--rule", text, "--iters", "50", "--seed", "1"]) == 0
    assert (
        f"makespan {fastsgs.sample(shop, rule=text, iters=50, seed=1).value}"
        in capsys.readouterr().out
    )
