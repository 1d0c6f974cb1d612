"""The bridge to PyJobShop, against the real package."""

import pickle
import re
from collections import Counter
from datetime import datetime

import pytest

import fastsgs
from fastsgs import Instance
from fastsgs._model.names import OBJECTIVES
from fastsgs.interop import pyjobshop as bridge
from tests.support.optima import optima, optimum, some_objective, tiny_problem
from tests.support.tiny_plants import tiny_plant

pjs = pytest.importorskip("pyjobshop")

FIXED = {"num_workers": 1, "fix_variables_to_their_hinted_value": True}


def test_both_directions_keep_the_optimum():
    """PyJobShop's optimum is that of brute force, initial setups and ready times included."""
    with_initial_setups = 0
    for seed in range(60):
        instance = tiny_problem(seed)[0].replace(anticipatory=True)
        objective = OBJECTIVES[code := [0, 1, 3, 4][seed % 4]]
        try:
            data = bridge.to_problem_data(instance, objective)
        except ValueError as error:
            assert "triangle inequality" in str(error)
            continue
        with_initial_setups += instance.initial_setups is not None
        best = optima(instance)
        result = pjs.solve(data, num_workers=1)
        schedule = bridge.from_solution(result.best, data, instance)
        assert result.objective == schedule.objective(objective) == best[code], seed
        assert bridge.warm_model(schedule, data).solve(**FIXED).objective == best[code]
        back, name = bridge.from_problem_data(data)
        assert (name, optima(back)[:-1]) == (objective, best[:-1])  # Ready times are no setups.
    assert with_initial_setups > 12


def test_plants_keep_their_optimum_or_are_refused():
    """Choices, lags, breaks and weighted objectives, there and back."""
    kept, reasons = Counter(), "max_lateness|initial setup|pause in its breaks"
    for seed in range(60):
        plant, objective = tiny_plant(seed)[0], some_objective(seed)
        if isinstance(objective, dict):
            objective = {
                name: int(2 * w) for name, w in objective.items() if name != "max_lateness"
            }
        lags = [[seed % 4] * (len(job) - 1) + [0] for job in plant.jobs]
        plant = plant.replace(anticipatory=True, lags=lags)
        plant = plant.replace(setups=None) if plant.calendars and seed % 5 else plant
        plant = plant.replace(initial_setups=None) if seed % 3 else plant
        try:
            data = bridge.to_problem_data(plant, objective)
        except ValueError as error:
            assert re.search(reasons, str(error))
            continue
        best, result = optimum(plant, objective), pjs.solve(data, num_workers=1)
        schedule = bridge.from_solution(result.best, data, plant)
        assert result.objective == schedule.objective(objective) == best, seed
        assert bridge.warm_model(schedule, data).solve(**FIXED).objective == best, seed
        assert optimum(*bridge.from_problem_data(data)) == best, seed
        kept.update(
            choice=len(data.modes) > len(data.tasks),
            paused=any(task.breaks for task in result.best.tasks),
            setups=bool(data.constraints.setup_times),
            weighted=isinstance(objective, dict),
        )
    assert min(kept.values()) >= 4, kept


def test_weights_are_refused_just_where_they_would_overflow():
    """Past that, PyJobShop would report an unknown status and no cause."""
    shop = Instance([[(0, 2)], [(0, 1)]], weights=[2**20 - 2, 1])
    data = bridge.to_problem_data(shop, "total_flow_time")
    assert pjs.solve(data, num_workers=1).objective == 2 * (2**20 - 2) + 3
    with pytest.raises(ValueError, match=r"overflow .* 2,000,000, and must stay below 1,048,576"):
        bridge.to_problem_data(shop.replace(weights=[10**6] * 2), "total_flow_time")
    with pytest.raises(ValueError, match="overflow"):
        bridge.to_problem_data(shop, {"total_flow_time": 1, "makespan": 1})


def test_the_warm_start_holds_with_setups():
    """PyJobShop's own hint is infeasible there in version 0.0.9; ours is accepted whole."""
    shop = fastsgs.generate(6, 3, seed=1)
    data, schedule = bridge.to_problem_data(shop), fastsgs.dispatch(shop)
    result = bridge.warm_model(schedule, data).solve(**FIXED)
    assert bridge.from_solution(result.best, data, shop) == schedule


def test_initial_solution_holds_without_setups():
    """Through PyJobShop's own entry point."""
    shop = fastsgs.load("ft06")
    data, schedule = bridge.to_problem_data(shop), fastsgs.dispatch(shop)
    result = pjs.solve(data, initial_solution=bridge.to_solution(schedule, data), **FIXED)
    assert result.objective == schedule.makespan
    assert bridge.from_problem_data(data) == (shop, "makespan")


def two_tasks(job=(), machine=(), task=()):
    """One job, whose tasks are listed against their order."""
    model = pjs.Model()
    model.add_machine(name="saw", **dict(machine))
    job = model.add_job(name="chair", **dict(job))
    tasks = [model.add_task(job, name="sand", **dict(task)), model.add_task(job, name="cut")]
    for each, duration in zip(tasks, (2, 3), strict=True):
        model.add_mode(each, model.resources[0], duration)
    model.add_end_before_start(tasks[1], tasks[0])
    return model


def test_a_model_built_in_pyjobshop_comes_over():
    """Tasks are put in their job's order, and go back to their own places; names survive."""
    model = two_tasks(job={"release_date": 1, "due_date": 9, "weight": 2})
    model.add_setup_time(model.resources[0], model.tasks[1], model.tasks[0], 4)
    shop, _ = bridge.from_problem_data(data := model.data())
    assert shop.jobs == [[(0, 3), (0, 2)]]
    assert (shop.job_names, shop.machine_names) == (("chair",), ("saw",))
    assert shop.operation_names == ("cut", "sand")
    solution = bridge.to_solution(fastsgs.dispatch(shop), data)
    assert [task.start for task in solution.tasks] == [8, 1]
    assert solution.total_tardiness == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"job": {"deadline": 9}}, "chair.* deadline=9"),
        ({"machine": {"breaks": [(1, 2)]}}, "sand.* must not pause .*saw"),
        ({"machine": {"no_idle": True}}, "no_idle"),
        ({"task": {"optional": True}}, "sand.* optional"),
        ({"task": {"latest_end": 9}}, "latest_end"),
        ({"task": {"earliest_start": 50}}, "sand.* earliest_start"),
    ],
)
def test_properties_that_we_lack_are_refused(options, message):
    """None is dropped."""
    with pytest.raises(ValueError, match=message):
        bridge.from_problem_data(two_tasks(**options).data())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.add_mode(m.tasks[0], m.resources[0], 1), "two modes"),
        (lambda m: m.add_renewable(2), "Renewable"),
        (lambda m: m.add_consecutive(*m.tasks), "consecutive"),
        (lambda m: m.add_end_before_start(m.tasks[1], m.tasks[0], -3), "negative delay of -3"),
        (lambda m: m.add_end_before_start(*m.tasks), "no chain"),
        (lambda m: m.add_mode(m.add_task(m.jobs[0]), m.resources[0], 1), "no chain"),
        (lambda m: m.add_mode(m.add_task(), m.resources[0], 1), "in no job"),
        (lambda m: m.set_objective(weight_makespan=1, weight_max_tardiness=1), "max_tardiness"),
    ],
)
def test_structures_that_we_lack_are_refused(change, message):
    """None is dropped."""
    change(model := two_tasks(job={"due_date": 9}))
    with pytest.raises(ValueError, match=message):
        bridge.from_problem_data(model.data())


@pytest.mark.parametrize(
    ("changes", "objective", "message"),
    [
        ({"release_dates": [0.5, 0]}, "makespan", "multiply every time by 2"),
        ({"weights": [0.1, 1]}, "makespan", "multiply every weight by 10"),
        ({"due_dates": [1, 1]}, "max_lateness", "no max_lateness"),
        ({"setups": [[0, 1], [1, 0]], "anticipatory": False}, "makespan", "wait for the job"),
        ({"initial_setups": [0, 9]}, "makespan", "triangle"),
        ({"lags": [1, 0]}, "makespan", "operation 0 .* its job's last"),
        ({}, {"makespan": 0.5}, "weight of makespan is 0.5"),
        ({"initial_setups": [1, 1]}, "total_setup_time", "initial setups, which .* leaves out"),
        (
            {"setups": [[0, 1], [1, 0]], "calendars": fastsgs.Calendar([(0, 1)], 2)},
            "makespan",
            "pause in its breaks",
        ),
        ({"release_dates": [2**43, 0]}, "makespan", "limit"),
    ],
)
def test_what_pyjobshop_lacks_is_refused(changes, objective, message):
    """None is dropped."""
    with pytest.raises(ValueError, match=message):
        bridge.to_problem_data(Instance([[(0, 1)], [(0, 1)]], **changes), objective)


def test_solutions_of_another_shop_are_refused():
    """As is the empty one of a run that found nothing."""
    shop = Instance([[(0, 1)]])
    data = bridge.to_problem_data(shop)
    with pytest.raises(ValueError, match="job 0 has other machines or durations"):
        bridge.to_solution(fastsgs.Schedule(Instance([[(0, 2)]]), [0]), data)
    with pytest.raises(ValueError, match="finds no schedule"):
        bridge.from_solution(pjs.Solution(data, []), data, shop)
    with pytest.raises(TypeError, match="ProblemData"):
        bridge.from_problem_data(pjs.Model())


def test_an_overdue_job_comes_back_and_can_be_stored(tmp_path):
    shop = fastsgs.Instance(
        [[(0, 1)]], due_dates=[-3], plan_start=datetime(2027, 3, 1), time_unit="hours"
    )
    back, objective = bridge.from_problem_data(bridge.to_problem_data(shop, "total_tardiness"))
    assert fastsgs.dispatch(back).objective(objective) == 4
    back.save(tmp_path / "shop.json")
    assert fastsgs.read(tmp_path / "shop.json") == pickle.loads(pickle.dumps(back)) == back
