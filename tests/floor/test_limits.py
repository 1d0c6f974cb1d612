"""Planning again with locks, precedences, resources and hard limits; and explaining such plans."""

import io
import math
from contextlib import suppress

import pytest

import fastsgs
from fastsgs import InfeasibleError, Instance, Resource, Schedule
from fastsgs._cli import main
from tests.support.ticks import faults, tiny_limited

QUICK = {"work_limit": 2000, "seed": 0, "threads": 1}
SHOP = Instance([[(0, 4), (1, 3)], [(1, 2), {0: 5, 1: 6}]], job_names=["A", "B"])
PLAN = Schedule(SHOP, [0, 4, 0, 4], machine=[0, 1, 1, 0])


def test_other_work_goes_before_a_lock_which_lasts_until_it_is_lifted(tmp_path):
    best = fastsgs.replan(SHOP, PLAN, 1, locked={("B", 1): (20, 1)}, **QUICK).best
    assert (best.start.tolist(), best.machine[3]) == ([0, 4, 0, 20], 1)
    for name in ("plan.csv", "plan.json"):
        best.save(tmp_path / name)
        assert fastsgs.replan(SHOP, tmp_path / name, 2, **QUICK).best.start[3] == 20
    assert fastsgs.replan(SHOP, best, 2, locked={3: None}, **QUICK).best.start[3] == 4


def test_a_mark_in_the_plan_locks_its_row():
    plan = "job,step,machine,start,Locked\nA,0,0,0,\nA,1,1,9,x\nB,0,1,0,\nB,1,0,4,\n"
    assert fastsgs.replan(SHOP, io.StringIO(plan), 1, **QUICK).best.start[1] == 9
    for title in ("Frozen", "Locked in"):
        with pytest.warns(UserWarning, match=f'"{title}" holds no row .* call it "locked"'):
            fastsgs.replan(SHOP, io.StringIO(plan.replace("Locked", title)), 1, **QUICK)


@pytest.mark.parametrize(
    ("locked", "message"),
    [
        ({1: 10, 3: (12, 1)}, "locks collide: operation 1 .* operation 3 .* machine 1 at 12"),
        ({1: 3}, "locked at 3, but .* not ready before 4"),
        ({0: 5}, "it has begun"),
        ({1: 0.5}, "which is past"),
        ({3: 9}, "machine of operation 3 .* is missing"),
    ],
)
def test_locks_that_cannot_hold(locked, message):
    with pytest.raises(ValueError, match=message):
        fastsgs.replan(SHOP, PLAN, 1, locked=locked, **QUICK)


def test_an_assembly_waits_for_a_part_that_runs_late():
    shop = Instance([[(0, 4)], [(1, 3)]], precedences=[(0, 1)], deadlines={0: 6})
    actuals = io.StringIO("job,step,status,remaining\n0,0,running,3\n")
    with pytest.warns(UserWarning, match="cannot have begun|after its deadline") as told:
        best = fastsgs.replan(shop, Schedule(shop, [0, 4]), 5, actuals=actuals, **QUICK).best
    assert (len(told), best.start.tolist(), faults(best)) == (2, [0, 8], set())


def test_a_setup_under_way_keeps_its_crew_and_a_ban_holds_after_it():
    shop = Instance(
        [[(0, 9)], [(1, 9)]], initial_setups=[4, 4], resources=[Resource("Crew", during="setup")]
    )
    assert fastsgs.replan(shop, Schedule(shop, [4, 8]), 2, **QUICK).best.start.tolist() == [4, 8]
    shop = Instance([[(0, 9)], [(0, 1)]], setups=[[0, math.inf], [1, 0]], initial_setups=[4, 4])
    with pytest.raises(InfeasibleError, match="forbidden") as caught:
        fastsgs.replan(shop, Schedule(shop, [4, 14]), 2, **QUICK)
    assert caught.value.result.best.instance.n_operations == 2


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_that_holds_is_followed_by_one_that_holds(seed):
    shop, plan = tiny_limited(seed), None
    with suppress(InfeasibleError):
        plan = fastsgs.solve(shop, **QUICK).best
    for now in (plan.makespan // 3, plan.makespan // 2) if plan else ():
        best = fastsgs.replan(shop, plan, now, **QUICK).best
        best.validate()
        assert (best.start == plan.start)[plan.start < now].all()
        assert not faults(Schedule(shop, best.start, sequences=best.sequences))
        for job in range(shop.n_jobs):
            told = best.explain(job)
            waits = [*told.waiting_for.values(), *told.waiting_on.values()]
            assert told.flow_time == best.completion[job] - shop.release_dates[job]
            assert sum(waits) == told.waiting


def test_explain_names_the_limit():
    shop = Instance(
        [[(0, 4)], [(1, 3)], [(2, 1), (2, 1)]],
        precedences=[(1, 2)],
        resources=[Resource("Ann", operations=[0, 1])],
        earliest_starts={3: 10},
    )
    plan = Schedule(shop, [0, 4, 7, 10])
    assert plan.explain(1).waiting_on == {"Ann": 4}
    assert plan.explain(2).waiting_on == {"parts": 7, "an earliest start": 2}
    assert "It waits 7 for parts from job 1." in str(plan.explain(2))


def test_the_command_writes_the_plan_that_misses_least(tmp_path, capsys):
    (shop := tmp_path / "shop.csv").write_text("job,duration,hard deadline\nA,4,5\nB,4,6\n")
    plan, chart = tmp_path / "plan.csv", tmp_path / "plan.html"
    options = ["--time-limit", "0.2", "--out", str(plan), "--gantt", str(chart)]
    assert main(["solve", str(shop), *options]) == 1
    assert "infeasible: " in capsys.readouterr().out
    assert '"ends at 8, after its deadline, 6"' in plan.read_text()
    assert "Infeasible: " in chart.read_text()
