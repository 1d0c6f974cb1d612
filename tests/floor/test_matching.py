"""Operations and machines are found again in a changed shop."""

import fastsgs
from fastsgs._model.floor.matching import matched_machines, matched_operations


def shop(lengths, **names):
    return fastsgs.Instance([[(0, 1)] * length for length in lengths], **names)


def test_without_names_numbers_count():
    """A longer job and a further job are new; names on one side alone do not help."""
    old, new = shop([2, 3]), shop([3, 1, 1], job_names=["C", "B", "A"])
    assert matched_operations(old, new).tolist() == [0, 1, -1, 2, -1]
    assert matched_operations(new, old).tolist() == [0, 1, 3, -1, -1]


def test_jobs_are_found_by_name():
    """Wherever they stand."""
    old, new = shop([2, 1], job_names=["A", "B"]), shop([1, 1, 2], job_names=["N", "B", "A"])
    assert matched_operations(old, new).tolist() == [-1, 2, 0, 1]


def test_steps_are_found_by_name():
    """An inserted step shifts no other, and a repeated name keeps its order."""
    old = shop([3, 1], job_names=["A", "B"], operation_names=["cut", "wash", "wash", "cut"])
    steps = ["cut", "cut", "drill", "wash", "wash", "wash"]
    new = shop([1, 5], job_names=["N", "A"], operation_names=steps)
    assert matched_operations(old, new).tolist() == [-1, 0, -1, 1, 2, -1]


def test_machines_are_found_by_name_or_number():
    """Those that are gone are marked."""
    old, new = shop([1], machine_names=["Saw", "Oven", "Mill"]), shop([1], n_machines=2)
    assert matched_machines(old, new).tolist() == [0, 1, -1]
    assert matched_machines(old, new.replace(machine_names=["Mill", "Saw"])).tolist() == [1, -1, 0]
