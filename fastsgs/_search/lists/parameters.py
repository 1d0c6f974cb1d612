"""The tuned numbers of the annealing of lists. docs/solve.md names the shops tuned on.

Work is counted in about nanoseconds of one core. Temperatures are in what it costs to delay the
objective by one operation.
"""

STEP, TASK = 13, 50_000  # The work of timing one operation, and of planning and absorbing a task.
LONGEST_TASK, SHORTEST_TASK, TASKS_A_CYCLE = 2e7, 2e5, 100
HOT, COLD = 0.18, 0.014
# With less work than this for each pair of operations, a chain could not repair what heat undoes.
AMPLE = 1e4
GREEDY = 0.1  # Below this share of the usual heat, all chains go on from the best list.
TINY = 30  # Operations. Such a shop has time for many cycles, which may then differ more.
# Most moves leave the objective as it is. These give them a slope: the prices of the mean end of an
# operation, and of the mean time for which a machine is busy.
HASTE, THRIFT = 2.0, 1.2
# The penalty for a miss rises after a task that ends with one, and falls after any other.
STRICTER, LAXER, PENALTY_RANGE = 1.3, 0.9, 1e3
REASSIGNING, IN_LIST = 8, 7  # Of 16 moves: to another machine, and past neighbours in the list.
SUSPECTS = 4  # So many operations up to a miss on its machine share half of the moves.
MOVES_A_PLACE = 2.0  # In one sweep. More would leave the tails out of date.


def cycle(size: int) -> float:
    """The work of an annealing that more would hardly improve. Few shops have time for two."""
    return 60.0 * (size + 20) ** 3 * max(1, size / 20) ** 3
