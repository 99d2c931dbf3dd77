"""Tables from imperfect instruments: python bench/instruments.py FIRST_SEED SCENES [ROW ...].

Every row measures the same two-body scenes from a line of antennas, with 1% noise, and changes one
thing. The level of the noise is stated for even seeds only.
"""

import argparse
import time
from typing import NamedTuple

import numpy as np

import subecho as se
from random_scenes import blob, coverage
from subecho.forward.simulate import as_measured
from subecho.inverse.verdict.scoring import boundary_errors
from untidy import rms, spoil, white

NOISE = 0.01
WAVENUMBERS = np.array([1.2, 2.2, 4, 7])
SOURCES = se.Points(np.linspace((-4.5, 1), (4.5, 1), 8))
RECEIVERS = se.Points(np.linspace((-6, 0.4), (6, 0.4), 48))


class Row(NamedTuple):
    quantity: str = "field"
    is_absolute: bool = False
    has_fault: bool = False
    gains: float = 0.0
    gains_vary: bool = False
    fit: object = "auto"


ROWS = {
    "fields": Row(),
    "absolute-noise": Row(is_absolute=True),
    "dead-or-wild": Row(has_fault=True),
    "total-intensity": Row("total_intensity"),
    "gains-named": Row(gains=0.2, fit=["gains"]),
    "gains-unnamed": Row(gains=0.2),
    "gains-of-each-frequency": Row(gains=0.1, gains_vary=True, fit=["gains"]),
    "total-intensity-gains": Row("total_intensity", gains=0.05, fit=["gains"]),
}


def scene_and_data(row, seed):
    rng = np.random.default_rng(seed)
    centres = [(side * rng.uniform(1.1, 2.2), -rng.uniform(1.5, 2.5)) for side in (-1, 1)]
    curves = [se.Curve(0.6 * blob(rng, (0, 0)).points(64) + centre) for centre in centres]
    scene = se.Scene(se.Medium(rng.uniform(1.2, 1.8)), [se.Obstacle(each) for each in curves])
    wavenumbers, tables, gains = WAVENUMBERS / scene.medium.ratio.real, [], None
    for k in wavenumbers:
        if gains is None or row.gains_vary:
            draws = (rng.standard_normal((len(each), 2)) for each in (RECEIVERS, SOURCES))
            gains = np.outer(*(np.exp(row.gains * each @ [1, 1j]) for each in draws))
        if row.quantity == "field":
            field = se.scatter(scene, k, SOURCES, RECEIVERS, tol=1e-8)
        else:
            field = se.total_field(scene, k, SOURCES, RECEIVERS.xy)
        values = as_measured(gains * field, None, row.quantity)
        tables.append(
            values + NOISE * rms(values, None if row.is_absolute else 0) * white(rng, values)
        )
    if row.has_fault:
        spoil(rng, tables)
    options = {"quantity": row.quantity, "noise": None if seed % 2 else NOISE}
    measurements = [
        se.Measurement(k, SOURCES, RECEIVERS, values, **options)
        for k, values in zip(wavenumbers, tables, strict=True)
    ]
    return scene, se.Dataset(scene.medium, measurements)


def line(name, seeds):
    right, misled, errors, covered, seconds = 0, 0, [], [], []
    for seed in seeds:
        scene, data = scene_and_data(ROWS[name], seed)
        started = time.process_time()
        result = se.reconstruct(data, fit=ROWS[name].fit)
        seconds.append(time.process_time() - started)
        true, found = ([each.curve for each in group.obstacles] for group in (scene, result))
        own = [whole for whole, _ in boundary_errors(true, found)]
        is_right = len(found) == len(true) and max(own) < 0.1
        right += is_right and result.status == "converged"
        misled += not is_right and result.status == "converged"
        errors += own
        covered += list(coverage(result, true)) if result.converged else []
        if not is_right or result.status != "converged":
            print(f"{name}, seed {seed}: {result}, errors {np.round(own, 3)}", flush=True)
    cells = [
        *(name, f"{right} of {len(seeds)}", misled),
        *(f"{np.median(errors):.4f}", f"{max(errors):.4f}", f"{np.mean(covered or [0]):.0%}"),
        f"{np.median(seconds):.1f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("scenes", type=int, help="how many seeds")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(ROWS))
    options = parser.parse_args()
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"There is no row {', '.join(sorted(unknown))}.")
    print("| row | right and converged | wrong, yet converged | error | worst | covered | s |")
    print("| --- " * 7 + "|")
    for name in options.rows or ROWS:
        print(line(name, range(options.first, options.first + options.scenes)), flush=True)


if __name__ == "__main__":
    main()
