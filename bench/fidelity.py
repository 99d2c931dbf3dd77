"""Algorithm 2 beside its NumPy baseline, on the same five noise draws of Examples 4 to 7.

python bench/fidelity.py FIRST_SEED prints the table of docs/accuracy.md.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import subecho as se
from subecho.batch.local import usable_cores
from subecho.inverse.verdict.scoring import boundary_errors

sys.path.insert(0, str(Path(__file__).parent / "baselines"))
import newton


def errors(example, seed):
    setup = se.example(example)
    _, ratio, _, ks, pairs, peaks = newton.setting(example)
    with threadpool_limits(1):
        data = se.simulate(setup.scene, setup.surveys[1], noise=setup.noise, seed=seed)
        ours = se.reconstruct(data, method="recursive", start=setup.start, start_radius=0.35)
        tables = [each.values for each in data.measurements]
        theirs, _ = newton.reconstruct(newton.circles(peaks), tables, ratio, ks, pairs, setup.noise)
    true = [each.curve for each in setup.scene.obstacles]
    # The baseline's curves may cross themselves, so they are not checked.
    rivals = [se.Curve.unchecked(z) for z in theirs @ newton.basis(64).T]
    found = [each.curve for each in ours.obstacles]
    return [[whole for whole, _ in boundary_errors(true, curves)] for curves in (found, rivals)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first_seed", type=int, help="the draws take the seeds from here on")
    first = parser.parse_args().first_seed
    print(f"First seed: {first}\n")
    print("| example | subecho | `newton.py` |\n| --- | --- | --- |")
    with ProcessPoolExecutor(usable_cores()) as pool:
        draws = {n: pool.map(errors, [n] * 5, range(first, first + 5)) for n in (4, 5, 6, 7)}
        for example, results in draws.items():
            cells = [
                ", ".join(f"{e:.4f}" for e in each) for each in np.median(list(results), axis=0)
            ]
            print(f"| {example} | {cells[0]} | {cells[1]} |", flush=True)
