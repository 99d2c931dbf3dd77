"""The promise on tol under a rough surface: python bench/rough_tolerance.py FIRST_SEED COUNT."""

import sys
import warnings
from pathlib import Path

import numpy as np

import subecho as se

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from rough_grounds import random_problem
from truth import error

TOLERANCES = 1e-3, 1e-6, 1e-8

if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    shares = []
    for problem in map(random_problem, range(first, first + count)):
        fields = [se.scatter(*problem, tol=tol) for tol in TOLERANCES]
        with warnings.catch_warnings(action="ignore", category=se.AccuracyWarning):
            truth = se.scatter(*problem, tol=1e-10)
        shares.append([error(each, truth) for each in fields] / np.array(TOLERANCES))
    print("| tol | median error over tol | largest |\n| --- | --- | --- |")
    for tol, column in zip(TOLERANCES, np.transpose(shares), strict=True):
        print(f"| {tol:g} | {np.median(column):.2g} | {column.max():.2g} |")
