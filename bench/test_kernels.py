"""What threads and vector instructions gain, and how long the package takes to start."""

import subprocess
import sys

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

import subecho as se
from subecho import _core
from subecho.batch.local import usable_cores
from subecho.inverse.phase import recover
from workloads import example_data, far_field, green_pairs, system


def green():
    arguments = green_pairs(1.45)
    return lambda: se.green(*arguments, tol=1e-9)


def cube_sum():
    values = example_data(7)[1].measurements[0].values.reshape(256, -1)
    return lambda: _core.mean_over_receivers(values, np.ones(256))


def image_by_points():
    rng = np.random.default_rng(0)
    fields, table = (np.asfortranarray(rng.random((n, 256)) + 1j) for n in (8192, 256))
    return lambda: _core.bilinear_forms(fields, table, fields)


def retrieval():
    cube = example_data(7)[1].measurements[0]
    return lambda: recover(cube)


def image():
    setup, data = example_data(7)
    return lambda: se.locate(data, region=setup.region)


def algorithm_two():
    setup, data = example_data(6)
    return lambda: se.reconstruct(data, method="recursive", start=setup.start, start_radius=0.35)


KERNELS = {
    "Kernel: Green function": green,
    "Kernel: assembly, 1,536 unknowns": lambda: system(12, 8, 128).matrix,
    "Kernel: sum over the cube": cube_sum,
    "Kernel: image at 8,192 points": image_by_points,
    "Kernel: phase retrieval": retrieval,
}
CALLS = {
    "Far field, Example 4": lambda: far_field(4, 10),
    "Far field, Example 6": lambda: far_field(6, 30),
    "Far field, Example 7": lambda: far_field(7, 13),
    "`locate`": image,
    "Algorithm 2, Example 6": algorithm_two,
}


def rounds(name):
    return 2 if name.startswith("Algorithm") else 3 if "retrieval" in name else 7


@pytest.mark.skipif(usable_cores() < 2, reason="It needs two cores.")
@pytest.mark.parametrize("name", KERNELS | CALLS)
def test_two_threads(race, row, name):
    work, pools = (KERNELS | CALLS)[name](), ThreadpoolController()

    def on_two():
        with pools.limit(limits=2):
            work()

    row(f"{name}, two threads", "one thread", *race(on_two, work, rounds=rounds(name)))


@pytest.mark.parametrize("name", [name for name in KERNELS if "8,192" not in name])
def test_instruction_sets(race, row, name):
    work, widest = KERNELS[name](), _core.instruction_set()

    def plain():
        _core.use_instruction_set("plain")
        work()
        _core.use_instruction_set(widest)

    row(f"{name}, {widest}", "plain build", *race(work, plain, rounds=3))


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
