"""What threads and vector instructions gain, and how long the package takes to start."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import subecho as se
from subecho import _core
from subecho.batch.local import usable_cores
from subecho.forward.waves import green as green_function
from subecho.model import arrays
from workloads import example_data, far_field, green_pairs, system


def green_call():
    arguments = green_pairs(1.45)
    return lambda: se.green(*arguments, tol=1e-9)


def green():
    medium, k, *points = green_pairs(1.45)
    x, y = map(arrays.as_complex, points)
    return lambda: green_function.green_pairs(medium, k, x, y, 1e-9)


def cube_sum():
    values = example_data(7)[1].measurements[0].values.reshape(256, -1)
    return lambda: _core.mean_over_receivers(values, np.ones(256))


def image_by_points():
    rng = np.random.default_rng(0)
    fields, table = (np.asfortranarray(rng.random((n, 256)) + 1j) for n in (8192, 256))
    return lambda: _core.bilinear_forms(fields, table, fields)


def retrieval():
    cube = example_data(7)[1].measurements[0].values.reshape(256, -1)
    weights, fields = np.ones(256**2), np.empty((256, 256), complex, order="F")
    return lambda: _core.retrieve_fields(cube, weights, fields)


def factorisation():
    matrix = np.random.default_rng(0).random((1024, 1024)).T + 1j
    return lambda: _core.Factorisation(matrix.copy(order="F"))


def spreading():
    cells = np.random.default_rng(0).uniform(10, 90, (200_000, 2)) @ [1, 1j]
    return lambda: _core.spread(cells, cells, np.zeros((100, 100), complex, order="F"))


def image():
    setup, data = example_data(7)
    return lambda: se.locate(data, region=setup.region)


def algorithm_two():
    setup, data = example_data(6)
    return lambda: se.reconstruct(data, method="recursive", start=setup.start, start_radius=0.35)


POOLS = ThreadpoolController()
KERNELS = {
    "Kernel: Green function": green,
    "Kernel: assembly, 1,536 unknowns": lambda: system(12, 8, 128).matrix,
    "Kernel: LU, 1,024 unknowns": factorisation,
    "Kernel: sum over the cube": cube_sum,
    "Kernel: spreading 200,000 terms": spreading,
    "Kernel: image at 8,192 points": image_by_points,
    "Kernel: phase retrieval": retrieval,
}
CALLS = {
    "Far field, Example 4": lambda: far_field(4, 10),
    "Far field, Example 6": lambda: far_field(6, 30),
    "Far field, Example 7": lambda: far_field(7, 13),
    "`green`": green_call,
    "`locate`": image,
    "Algorithm 2, Example 6": algorithm_two,
}


def best_of_a_spell(work, threads):
    """Return the best time within half a second of calls.

    The host of a virtual machine may keep two cores on one until both have been busy for a while.
    """
    with POOLS.limit(limits=threads, user_api="openmp"):
        times = []
        while sum(times) < 0.5:
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
    return min(times)


@pytest.mark.skipif(usable_cores() < 2, reason="It needs two cores.")
@pytest.mark.parametrize("name", KERNELS | CALLS)
def test_two_threads(benchmark, row, name):
    """For a kernel, two copies that run side by side show what the machine can give at most."""
    work, rounds = (KERNELS | CALLS)[name](), []

    def one_round():
        times = [best_of_a_spell(work, 2), best_of_a_spell(work, 1)]
        if name in KERNELS:
            with ThreadPoolExecutor(2) as pool:
                times.append(max(pool.map(best_of_a_spell, [work] * 2, [1] * 2)) / 2)
        rounds.append(times)

    benchmark.pedantic(one_round, rounds=3 if name.startswith("Algorithm") else 8)
    two, one, *copies = np.min(rounds, axis=0)
    note = "".join(f"two copies: {one / each:.1f}x" for each in copies)
    row(f"{name}, two threads", "one thread", two, one, note)


@pytest.mark.parametrize("name", [n for n in KERNELS if "8,192" not in n and "LU" not in n])
def test_instruction_sets(race, row, name):
    """The kernels that are left out are BLAS, which is the same in both builds."""
    work, widest = KERNELS[name](), _core.instruction_set()

    def plain():
        _core.use_instruction_set("plain")
        work()
        _core.use_instruction_set(widest)

    row(f"{name}, {widest}", "plain build", *race(work, plain, rounds=5))


def test_start(race, row):
    def python(*arguments):
        return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    importing, helping, rival = race(
        python("-c", "import subecho"),
        python("-m", "subecho", "--help"),
        python("-c", "import scipy.linalg, scipy.special"),
        rounds=5,
    )
    row("`import subecho`", "importing SciPy", importing, rival)
    row("`subecho --help`", "importing SciPy", helping, rival)
