"""CP-SAT's model of precedences, resources and hard limits."""

import pytest

import fastsgs
from tests.model.test_limits import JOBS, random_schedules
from tests.support.ticks import faults, tiny_limited

cp_model = pytest.importorskip("ortools.sat.python.cp_model")


@pytest.mark.parametrize("seed", range(12))
def test_it_admits_the_feasible_schedules_and_returns_no_other(seed):
    shop, solver = tiny_limited(seed), cp_model.CpSolver()
    solver.parameters.num_workers = 1
    model = fastsgs.interop.cpsat.Model(shop, horizon=400)
    if solver.solve(model.model) == cp_model.OPTIMAL:
        assert not faults(model.schedule(solver))
    solver.parameters.fix_variables_to_their_hinted_value = True
    for schedule in random_schedules(shop, seed, 5):
        if not faults(schedule):
            model.hint(schedule)
            assert solver.solve(model.model) == cp_model.OPTIMAL
            assert solver.objective_value == schedule.makespan


def test_other_bridges_refuse_by_name():
    pytest.importorskip("pyjobshop")
    with pytest.raises(ValueError, match="PyJobShop does not take this shop's deadlines"):
        fastsgs.interop.pyjobshop.to_problem_data(fastsgs.Instance(JOBS, deadlines={1: 9}))
