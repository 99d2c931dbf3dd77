"""Time and peak memory at 1, 3 and 10 times the usual size, each in a process of its own."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import subecho as se
from strip import peak_bytes
from subecho import _core
from workloads import system


def timed(work):
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def solver_stages(equations):
    matrix, assembly = timed(equations.matrix)
    factors, factorising = timed(lambda: _core.Factorisation(matrix))
    sides = np.ones((equations.size, 256), complex, order="F")
    _, solving = timed(lambda: factors.solve_in_place(sides))
    seconds = {"assembly": assembly, "LU": factorising, "solve": solving}
    return f"{equations.size} unknowns", seconds, matrix.nbytes


def image_stages(factor):
    medium = se.Medium(1.45)
    survey = se.Survey.named("imaging", medium, directions=round(256 * factor ** (1 / 3)))
    values = np.ones((len(survey.sources),) * 3)
    data = se.Dataset(medium, [se.Measurement(13, survey.sources, survey.receivers, values)])
    best = min(timed(lambda: se.locate(data, region=(-7, 4, -8, 0)))[1] for _ in range(3))
    return f"{len(values)}^3", {"locate": best}, values.nbytes


SERIES = {
    "obstacles": lambda factor: solver_stages(system(3 * factor, 13, 128)),
    "wave number": lambda factor: solver_stages(system(3, 13 * factor, 88 * factor + 40)),
    "cube": image_stages,
}


@pytest.mark.parametrize("series", SERIES)
def test_growth(benchmark, series):
    def run(factor):
        command = [sys.executable, __file__, series, str(factor)]
        return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)

    results = benchmark.pedantic(lambda: {factor: run(factor) for factor in (1, 3, 10)}, rounds=1)
    for factor, (size, seconds, held, peak) in results.items():
        stages = ", ".join(f"{stage} {1e3 * value:.0f} ms" for stage, value in seconds.items())
        benchmark.extra_info[f"{factor}x"] = (
            f"{size}: {stages}; {held / 1e6:.0f} MB, peak {peak / 1e6:.0f} MB"
        )
        assert peak < (1.2 if series == "cube" else 1.5) * held + 300e6


if __name__ == "__main__":
    with threadpool_limits(1):
        print(json.dumps([*SERIES[sys.argv[1]](int(sys.argv[2])), peak_bytes()]))
