"""Instances and schedules: what they hold, and what they refuse."""

import copy
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest

import fastsgs
from fastsgs import Instance, Rule, Schedule
from fastsgs._model.core import core_of
from tests.support.shops import awkward_shop, example_1

TWO = [[(0, 2), (1, 1)], [(1, 5), (0, 2)]]


def test_flat_arrays():
    shop = Instance([[(2, 3)], [(0, 0), (2, 4), (0, 1)]], [1, [0, 2, 0]], machine_ready=[0] * 4)
    assert (shop.n_jobs, shop.n_machines, shop.n_operations, shop.n_families) == (2, 4, 4, 3)
    flat = [array.tolist() for array in (shop.job, shop.machine, shop.duration, shop.family)]
    assert flat == [[0, 1, 1, 1], [2, 0, 2, 0], [3, 0, 4, 1], [1, 0, 2, 0]]
    assert shop.setups is shop.due_dates is None


def test_instance_is_immutable_and_owns_its_data():
    jobs, setups = np.array(TWO), np.array([[0, 1], [2, 0]])
    shop = Instance(jobs, setups=setups)
    jobs[:], setups[:] = 9, 9
    assert (shop.jobs, shop.setups.tolist()) == (TWO, [[0, 1], [2, 0]])
    with pytest.raises(AttributeError, match="immutable"):
        shop.n_jobs = 3
    for array in (shop.job, shop.machine, shop.duration, shop.family, shop.setups, shop.weights):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


@pytest.mark.parametrize("seed", range(20))
def test_pickles_and_copies(seed):
    shop = awkward_shop(seed, unit=0.25 if seed % 2 else 1, name="x")
    schedule = fastsgs.dispatch(shop, now=0.1)
    for clone in (pickle.loads(pickle.dumps(schedule)), copy.deepcopy(schedule)):
        assert (clone, clone.instance, clone.instance.name) == (schedule, shop, "x")
        assert clone.sequences == schedule.sequences
    assert hash(shop.replace()) == hash(shop)
    assert shop.replace(anticipatory=not shop.anticipatory) != shop


@pytest.mark.parametrize(
    ("durations", "makespan"),
    [
        ([0.1, 0.2], 0.3),
        ([0.1 + 0.2, 100.3 - 100.1], 0.5),
        ([1 / 3, 20 / 60, Fraction(1, 3)], 1),
        ([10**12 + 0.5, 0.25], 10**12 + 0.75),
        ([np.float32(0.1)] * 3, 0.3),
        ([10**15] * 99 + [1], 99 * 10**15 + 1),
    ],
)
def test_times_are_exact(durations, makespan):
    schedule = fastsgs.dispatch(Instance([[(0, p) for p in durations]]))
    assert schedule.makespan == makespan
    Schedule(schedule.instance, schedule.start).validate()


def test_no_matrix_is_made_up():
    shop = Instance(np.ones((200_000, 1, 2), int), initial_setups=np.ones(200_000))
    arrays = {a.ctypes.data: a.nbytes for a in core_of(shop).shop if isinstance(a, np.ndarray)}
    assert sum(arrays.values()) < 100 * shop.n_operations


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"jobs": []}, "empty"),
        ({"jobs": [[(0, 1)], []]}, "job 1 has no operations"),
        ({"jobs": "ft06"}, "list of jobs"),
        ({"jobs": [(0, 1), (1, 2)]}, "job 0, step 0 is 0; it must be a .machine, duration. pair"),
        ({"jobs": [[(0, 1), (0, 1, 2)]]}, "job 0, step 1"),
        (
            {"jobs": [[(0, 1)], [(0, -5)]]},
            r"duration of operation 1 \(job 1, step 0\) is -5.*0 or more",
        ),
        ({"jobs": [[(0, np.nan)]]}, "is nan; it must be a finite"),
        ({"jobs": [[(0, "3")]]}, "is '3'; it must be a number"),
        ({"jobs": [[(0, None)]]}, "is None"),
        ({"jobs": [[(0, [1, 2])]]}, "must be a number"),
        ({"jobs": [[([0, 1], 2)]]}, "machine"),
        ({"jobs": [[(0, 10**400)]]}, "limit"),
        ({"jobs": [[(0, np.pi)]]}, "round it"),
        ({"jobs": [[(0, 10**15), (0, 0.5)]]}, "steps of 1/2"),
        ({"jobs": [[(0, 10**15)] * 5000]}, "horizon"),
        ({"jobs": [[(0.5, 1)]]}, "machine of operation 0.*whole number"),
        ({"jobs": [[(10**12, 1)]]}, "machine of operation 0"),
        ({"jobs": np.broadcast_to([0, 1], (10**6, 10**6, 2))}, "limit is 10,000,000"),
        ({"setups": np.broadcast_to(0, (10**5, 10**5))}, "limit"),
        ({"setups": [[0, 1, 2], [0, 1, 2]]}, r"setups has shape \(2, 3\)"),
        ({"setups": [[0, 1], [0]]}, "unequal"),
        ({"setups": np.zeros((3, 3))}, "3 families.*2 jobs"),
        ({"setups": np.zeros((1, 2, 2))}, "covers 1 machines.*operation 1"),
        ({"setups": [[0, np.nan], [0, 0]]}, r"setups\[0\]\[1\] is nan"),
        ({"setups": np.zeros((2, 2)), "families": [0, 2]}, "family of operation 2.*0 to 1"),
        ({"setups": np.zeros((2, 2)), "initial_setups": [0] * 3}, "disagree"),
        ({"families": [[0], [0, 0]]}, "families of job 0"),
        ({"release_dates": [0]}, "one entry for each job"),
        ({"due_dates": [1, -1], "job_names": "ab"}, "job_names"),
        ({"due_dates": [1, -1], "job_names": ["a", "b"]}, 'due date of job "b" is -1'),
        ({"weights": [1, -2]}, "weight of job 1"),
        ({"machine_ready": [0, np.nan]}, "ready time of machine 1"),
        ({"job_names": ["a", "a"]}, "twice"),
        ({"anticipatory": "no"}, "True or False"),
    ],
)
def test_bad_instances(arguments, message):
    with pytest.raises(ValueError, match=message):
        Instance(**({"jobs": TWO} | arguments))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sgs": "parallel"}, "unknown scheme 'parallel'; choose from semi_active, serial"),
        ({"rule": "fofi"}, "unknown rule 'fofi'; .* choose from auto, sst"),
        ({"objective": "cost"}, "choose from makespan"),
        ({"rule": "edd"}, "needs due dates"),
        ({"objective": "tardy_jobs"}, "needs due dates"),
        ({"rule": Rule(static=[1, 2])}, "4 in all"),
        ({"rule": Rule(1e-300, 1e300)}, "differ too much"),
        ({"alpha": 1.5}, "alpha is 1.5; it must be a number from 0 to 1"),
        ({"alpha": np.nan}, "alpha"),
        ({"iters": 0}, "iters"),
        ({"iters": 2.5}, "iters"),
        ({"iters": None}, "time_limit or a target"),
        ({"iters": None, "time_limit": np.inf}, "time_limit or a target"),
        ({"iters": None, "target": 3}, "lower bound"),
        ({"keep": 0}, "keep"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"time_limit": -1}, "time_limit"),
        ({"target": np.nan}, "target"),
        ({"fixed": [0]}, "must be a dict"),
        ({"fixed": {(0, 0): 0}}, r"fixed holds \(0, 0\).*operation's number"),
        ({"fixed": {4: 0}}, "from 0 to 3"),
        ({"fixed": {0: -1}}, "fixed start of operation 0"),
        ({"fixed": {1: 9}}, "pins operation 1 .* but not operation 0"),
        ({"fixed": {0: 4, 2: 0, 3: 5}}, "operation 3 .* overlaps operation 0"),
        ({"now": np.inf}, "now"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        fastsgs.sample(example_1(), **options)


def test_bad_priorities():
    shop = example_1()
    with pytest.raises(ValueError, match=r"operation 2 .* in row 1 is NaN"):
        fastsgs.evaluate(shop, [[0, 1, 2, 3], [0, 1, np.nan, 3]])
    with pytest.raises(ValueError, match=r"shape \(4,\); it must be \(rows, 4\)"):
        fastsgs.evaluate(shop, [0, 1, 2, 3])
    with pytest.raises(ValueError, match=r"shape \(3,\)"):
        fastsgs.decode(shop, [0, 1, 2])
    with pytest.raises(TypeError, match=r"fastsgs\.load"):
        fastsgs.dispatch("ft06")


def test_weighted_sums_never_wrap():
    shop = Instance([[(0, 10**15)]] * 2, weights=[10**9] * 2)
    assert fastsgs.dispatch(shop).total_flow_time == 3 * 10**24
    with pytest.raises(ValueError, match="past the limit"):
        fastsgs.sample(shop, iters=1, objective="total_flow_time")


def test_measures():
    """Example 1's optimum, worked by hand."""
    shop = example_1().replace(release_dates=[4, 0], due_dates=[10, 9], weights=[2, 3])
    schedule = Schedule(shop, [10, 12, 0, 5])
    schedule.validate()
    assert (schedule.end.tolist(), schedule.sequences) == ([12, 13, 5, 7], [[3, 0], [2, 1]])
    assert (schedule.makespan, schedule.total_setup_time, schedule.max_lateness) == (13, 5, 3)
    assert (schedule.total_tardiness, schedule.tardy_jobs, schedule.total_flow_time) == (6, 2, 39)
    assert schedule.setup_start.tolist() == [7, 12, 0, 3]
    assert Schedule(shop.replace(due_dates=[None, 9]), schedule.start).max_lateness == -2


@pytest.mark.parametrize(
    ("changes", "start", "message"),
    [
        ({"release_dates": [0, 1]}, [10, 12, 0, 5], "operation 2 .* release date, 1"),
        ({}, [10, 11.5, 0, 5], "operation 1 .* job's order"),
        ({}, [1, 3, 0, 13], "operation 1 .* overlaps operation 2"),
        ({}, [9, 12, 0, 5], "operation 0 .* setup of 3 .* before 10"),
        ({}, [0, 5, 0, 13], "setup of 1 on machine 0 as its first"),
        ({"machine_ready": [0, 2]}, [10, 12, 0, 5], "before machine 1 is ready"),
        ({"anticipatory": False}, [10, 12, 0, 5], "operation 3 .* wait for the job"),
    ],
)
def test_validate_names_the_constraint(changes, start, message):
    with pytest.raises(fastsgs.InfeasibleError, match=message):
        Schedule(example_1().replace(**changes), start).validate()


def test_start_times_alone_suffice_with_zero_durations():
    """The order within ties is found again, though only one may be feasible."""
    for seed in range(300):
        shop = awkward_shop(seed, max_machines=2)
        shop = shop.replace(jobs=[[(k, p // 6) for k, p in job] for job in shop.jobs])
        Schedule(shop, fastsgs.dispatch(shop, "serial", "sst").start).validate()
    crowd = Instance([[(0, 0)] * 5000] * 2, setups=[[0, 1], [0, 0]])
    assert Schedule(crowd, [0] * 10_000).sequences[0][::5000] == [5000, 0]
    with pytest.raises(fastsgs.InfeasibleError):
        Schedule(crowd.replace(setups=[[0, 1], [1, 0]]), [0] * 10_000).validate()


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int64, np.uint64, np.float32])
def test_arrays_are_copied_and_checked_as_lists_are(dtype):
    jobs = np.array([[(0, 100), (1, 120)], [(1, 127), (0, 0)]], dtype)
    dates, setups = np.array([3, 100], dtype), np.array([[0, 100], [100, 0]], dtype)
    options = {"release_dates": dates, "due_dates": dates, "weights": dates, "setups": setups}
    shop = fastsgs.Instance(jobs, machine_ready=[0.5, 0], **options)
    lists = {name: array.tolist() for name, array in options.items()}
    twin = fastsgs.Instance(jobs.tolist(), machine_ready=[0.5, 0], **lists)
    jobs[:] = dates[:] = setups[:] = 1
    assert shop == twin
    assert not any(a.flags.writeable for a in vars(shop).values() if isinstance(a, np.ndarray))
    for column, what in enumerate(("machine", "duration")):
        wrong = np.array([[(0, 1), (1, 2)]])
        wrong[0, 1, column] = -1
        with pytest.raises(ValueError, match=f"{what} of operation 1 .* is -1"):
            fastsgs.Instance(wrong)


def test_an_instance_keeps_nothing_for_each_dict_of_weights():
    plan = fastsgs.dispatch(fastsgs.load("t2-ps01"))

    def kept(weights):
        for weight in weights:
            plan.objective({"makespan": 1, "total_setup_time": weight})
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    before, after = kept(range(600)), kept(range(600, 1600))
    tracemalloc.stop()
    assert after - before < 100_000
