"""fastsgs as a guest in other people's processes. Each test runs a process of its own."""

import os
from textwrap import dedent

import pytest

import fastsgs
from tests.runtime.processes import printed

PRELUDE = """
import fastsgs
shop = fastsgs.load("t2-ps11")
def total(seed=1, threads=2):
    return int(fastsgs.sample(shop, seed=seed, record=True, threads=threads).values.sum())
def pooled(seed=1):
    (only,) = {total(seed) for _ in range(10)}  # The first launches leave Numba's pool alone.
    return only
"""
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def run(code, before="", **environment):
    return printed(dedent(before) + PRELUDE + dedent(code), NUMBA_NUM_THREADS="2", **environment)


@pytest.fixture(scope="module")
def totals():
    shop = fastsgs.load("t2-ps11")
    results = (fastsgs.sample(shop, seed=seed, record=True, threads=1) for seed in range(4))
    return [str(result.values.sum()) for result in results]


@pytest.mark.parametrize("layer", ["default", "workqueue"])
def test_four_threads_at_once(layer, totals):
    code = """
    from concurrent.futures import ThreadPoolExecutor
    print(*ThreadPoolExecutor(4).map(total, [0, 1, 2, 3] * 10))
    """
    assert run(code, NUMBA_THREADING_LAYER=layer) == totals * 10


@posix
def test_forked_pool_after_sampling(totals):
    code = """
    import multiprocessing
    pooled()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        print(*pool.map_async(pooled, range(4)).get(200), total())
    """
    assert run(code) == [*totals, totals[1]]


@posix
@pytest.mark.parametrize(
    "call",
    [
        "fastsgs.sample(shop, iters=None, time_limit=300)",
        "while True: fastsgs.dispatch(large)",  # Passes that are long enough to run aside.
    ],
)
def test_ctrl_c(call, totals):
    """The call ends, no worker goes on, and the next call is right."""
    code = f"""
    import os, signal, threading
    signal.signal(signal.SIGINT, signal.default_int_handler)
    large = fastsgs.generate(2000, 100, seed=1)
    total(), fastsgs.dispatch(large)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    try:
        {call}
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "result"):
            interrupt.result.best.validate()
        print(total())
    """
    assert run(code) == [totals[1]]


def test_short_calls_start_no_pool_and_later_ones_run_under_prange(totals):
    code = """
    from fastsgs._runtime import host, threads
    print(total(), host._pool_runs(), pooled(), bool(threads._teams) == host.prange_is_safe(2))
    """
    assert run(code) == [totals[1], "False", totals[1], "True"]


def test_host_settings_stay_and_nothing_compiles_twice(totals):
    """Not in a second process, not for a new rule, and not for a new instance."""
    fastsgs.sample(fastsgs.load("t2-ps11"), objective="total_flow_time", iters=99)
    code = """
    import numba
    from numba.core import event
    numba.set_num_threads(1)
    with event.install_recorder("numba:compile") as compiles:
        total()
        other = fastsgs.generate(33, 7, setups="euclidean", due_factor=1.3, seed=1)
        for rule in ("edd", "minslack", "rand", fastsgs.Rule(1, 0.5, other.duration)):
            fastsgs.sample(other, rule=rule, objective="tardy_jobs", keep=2, iters=99)
    print(len(compiles.buffer), numba.get_num_threads(), numba.config.THREADING_LAYER)
    """
    assert run(code, NUMBA_THREADING_LAYER="default") == ["0", "1", "default"]


def test_portable_code_gives_the_same_passes(totals):
    """A generic CPU has 128-bit vectors at the most."""
    assert run("print(total(threads=1))", NUMBA_CPU_NAME="generic") == [totals[1]]


@posix
@pytest.mark.parametrize("first", ["import fastsgs", ""])
def test_a_fork_after_the_hosts_own_parallel_code(first, totals):
    """fastsgs has not run in the parent, or was not even imported."""
    code = f"""
    {first}
    import os, numba
    numba.get_num_threads()  # Starts the pool, as any parallel function would.
    if os.fork():
        raise SystemExit(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert run("print(pooled())", before=code) == [totals[1]]


def test_disabling_the_jit_leaves_our_kernels_compiled():
    code = """
    import numba, numpy as np
    from fastsgs._runtime.jit import entry
    print(pooled() == total(threads=1), entry(lambda a: min(a[0], 3))(np.ones(1, int)))
    print(type(numba.njit(lambda: 0)).__name__)
    """
    assert run(code, NUMBA_DISABLE_JIT="1") == ["True", "1", "function"]


def test_portable_code_rates_formulas_alike():
    """The bundled rule has roots and divisions, and its noise has logarithms."""
    code = """
    shop = fastsgs.load("la16")
    print(*fastsgs.sample(shop, "gt", "auto", 64, seed=1, record=True).values)
    """
    assert run(code, NUMBA_CPU_NAME="generic") == run(code)
