"""The grid, its file, and the command that reruns the study."""

import re
import signal
import subprocess
import sys
import time
from itertools import product

import numpy as np
import pytest

import fastsgs
from fastsgs.experiments import Row, _grid, run_grid
from fastsgs.experiments.__main__ import main
from fastsgs.experiments._study import Study

AXES = (["t2-ps01", "la02-small"], ["SA", "serial"], ["sst", "rand"], [1, 70], [0, 0.2], [3, 4])


def values(table):
    return [row._replace(seconds=0) for row in table]


@pytest.fixture
def calls(monkeypatch):
    """The calls of `sample` that grids make."""
    made = []

    def spy(*arguments, **options):
        made.append(options)
        return fastsgs.sample(*arguments, **options)

    monkeypatch.setattr(_grid, "sample", spy)
    return made


def test_each_row_is_the_same_call_made_alone():
    """In the order of the arguments, whichever thread finished first."""
    table = run_grid(*AXES, threads=2)
    for row, (name, sgs, rule, iters, alpha, seed) in zip(table, product(*AXES), strict=True):
        result = fastsgs.sample(fastsgs.load(name), sgs, rule, iters, alpha=alpha, seed=seed)
        assert row[:1] + row[2:8] == (name, rule, iters, alpha, seed, "makespan", result.value)
    assert {row.sgs for row in table} == {"semi_active", "serial"}


def test_own_shops_rules_and_objectives(tmp_path):
    """Labels, decimal values and rules made for each shop all survive the file."""
    shop = fastsgs.generate(6, 3, due_factor=1.2, seed=1)
    shops = {'Werk "Süd", alt': shop, "half": shop.replace(release_dates=[0.1] * 6)}
    rules = {
        "mix": fastsgs.Rule(start=1, setup=0.5),
        "own": lambda s: fastsgs.Rule(static=s.duration),
    }
    options = {"objective": "total_tardiness", "path": tmp_path / "grid.csv"}
    table = run_grid(shops, "sa", rules, 20, **options)
    assert [row[:3:2] for row in table] == list(product(shops, rules))
    spt = fastsgs.sample(shops["half"], "sa", "spt", 20, seed=0, objective="total_tardiness")
    assert table[3].value == spt.value
    assert run_grid(shops, "sa", rules, 20, **options) == table


def test_the_table_is_tidy_in_pandas(tmp_path):
    """The frame and the CSV file hold the same."""
    pandas = pytest.importorskip("pandas")
    table = run_grid("t2-ps01", "sa", ["sst", "spt"], 5)
    table.save(tmp_path / "grid.csv")
    pandas.testing.assert_frame_equal(table.to_frame(), pandas.read_csv(tmp_path / "grid.csv"))


def test_a_file_cut_anywhere_resumes(tmp_path, calls):
    """Whole rows are kept, and a torn one runs again, even if what is left of it looks valid."""
    path, axes = tmp_path / "grid.csv", ("t2-ps01", "sa", "minstart", 5, 0.05, range(3))
    whole, content = run_grid(*axes, path=path), path.read_bytes()
    for size in range(content.index(b"\n"), len(content) + 1):
        path.write_bytes(content[:size])
        calls.clear()
        assert values(run_grid(*axes, path=path)) == values(whole)
        assert len(calls) == 4 - content[: size + 1].count(b"\n")
        assert len(path.read_text().splitlines()) == 4


def test_changed_data_runs_again_and_old_rows_stay(tmp_path, calls):
    """A label alone must not bring back the value of another shop or rule."""
    path, shop = tmp_path / "grid.csv", fastsgs.load("t2-ps01")
    for instance, weight in ((shop, 1), (shop.replace(setups=None), 1), (shop, 2), (shop, 1)):
        run_grid(instance, "sa", {"mine": fastsgs.Rule(start=1, setup=weight)}, 1, path=path)
    assert len(calls) == len(path.read_text().splitlines()) - 1 == 3


def test_a_shop_that_differs_only_in_a_limit_or_a_lag_runs_again(tmp_path, calls):
    path, shop = tmp_path / "grid.csv", fastsgs.load("t2-ps01")
    changes = [
        {},
        *({"lags": [lag] * shop.n_operations} for lag in (1, 2)),
        *({"resources": [fastsgs.Resource("Operators", count)]} for count in (2, 3)),
        *({"precedences": [(first, 9)]} for first in (0, 1)),
        *({"earliest_starts": {0: time}} for time in (1, 2)),
    ]
    for change in changes * 2:
        run_grid(shop.replace(**change), "sa", "minstart", 1, path=path)
    assert len(calls) == len(changes)


@pytest.mark.parametrize(
    ("content", "message"),
    [("job,machine\n1,2", "not the table of a grid"), (",".join(Row._fields) + "\nx\n", "line 2")],
)
def test_other_files_are_left_alone(tmp_path, content, message):
    """A wrong path must cost the user nothing."""
    (path := tmp_path / "orders.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        run_grid("ft06", path=path)
    assert path.read_text() == content


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schemes": ["sa", "fast"]}, "unknown scheme 'fast'"),
        ({"rules": ["sst", "edd"]}, "ft06: .*due dates"),
        ({"iters": [10, 0]}, "an entry of iters is 0"),
        ({"alphas": [0.1, 2]}, "an entry of alphas is 2"),
        ({"seeds": None}, "an entry of seeds is None"),
        ({"seeds": []}, "seeds is empty"),
        ({"objective": "tardy_jobs"}, "ft06: tardy_jobs needs due dates"),
        ({"executor": "cluster"}, "must be a concurrent.futures.Executor"),
        ({"instances": ["ft06", fastsgs.Instance([[(0, 1)]], name="ft06")]}, "two instances"),
    ],
)
def test_bad_axes_are_refused_before_any_run(tmp_path, calls, options, message):
    """Not an hour into the grid."""
    with pytest.raises(ValueError, match=message):
        run_grid(**({"instances": "ft06"} | options), path=tmp_path / "grid.csv")
    assert not calls
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_keeps_the_finished_cells(tmp_path):
    """It comes in a cell that would run for hours."""
    path = tmp_path / "grid.csv"
    code = f"""
import fastsgs.experiments, signal
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    fastsgs.experiments.run_grid("t2-ps01", "sa", iters=[10**11, 5, 50], path={str(path)!r})
except KeyboardInterrupt as interrupt:
    print([row.iters for row in interrupt.result])
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as child:
        try:
            while child.poll() is None and not (path.exists() and path.read_text().count("\n") > 2):
                time.sleep(0.05)
            time.sleep(0.2)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "[5, 50]\n"
        finally:
            child.kill()


def test_the_measures_are_the_papers():
    """Wins count within one number of passes; deviations are from the best with the most."""
    makespans = {("a", 1): (110, 120, 130), ("b", 1): (260, 240, 220)}
    makespans |= {("a", 9): (105, 100, 100), ("b", 9): (200, 210, 220)}
    pairs = (("nd1", "sst"), ("nd1", "mwkr"), ("serial", "sst"))
    runs = {
        (shop, iters): [
            Row(shop, *pair, iters, 0, 0, "makespan", value, 0, "")
            for pair, value in zip(pairs, found, strict=True)
        ]
        for (shop, iters), found in makespans.items()
    }
    study = Study(["a", "b"], (1, 9), 0, runs, [])
    assert study.score(["a", "b"], 1, "nd1", "sst") == (1, 20)
    assert study.score(["a", "b"], 1, "nd1") == (1, 15)
    assert study.score(["a", "b"], 9, "nd1") == (2, 0)
    assert study.score(["a"], 9, "serial", optima={"a": 80}) == (1, 25)


def test_the_command_writes_every_table(tmp_path):
    """With few passes, but Table 5's single passes are already the real ones."""
    pytest.importorskip("matplotlib")
    assert main(["--quick", "--out", str(tmp_path)]) == 0
    text = (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert re.findall(r"## Table (\d+)", text) == [str(number) for number in range(2, 13)]
    single = np.array(re.findall(r"\| t2-ps\d\d \| (\d+) \S+ \| \*(\d+)\*", text), int)
    assert (single[:, 0] == single[:, 1]).sum() >= 10
    assert (tmp_path / "figure9.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_studies_ones_own_shops(tmp_path, capsys):
    """Without the paper's figures, which belong to other shops."""
    fastsgs.generate(5, 3, seed=1).save(path := tmp_path / "mine.json")
    assert main([str(path), "ft06", "--quick", "--out", str(tmp_path)]) == 0
    text = (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert "Table 4: 100 passes on the 2 instances" in text
    assert "*paper*" not in text
    assert main(["missing.json", "--out", str(tmp_path)]) == 2
    assert "error: unknown instance 'missing.json'" in capsys.readouterr().err
