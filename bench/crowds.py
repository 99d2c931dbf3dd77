"""Crowds and cavities in docs/accuracy.md: python bench/crowds.py FIRST_SEED [ROW ...].

Seeds under 1000 are for development. A published run takes seeds that no earlier run has scored.
"""

from functools import partial

import subecho as se
from accuracy import Row, print_rows
from random_scenes import random_cup

crowd = partial(Row, reach=9, directions=48, seconds=150)
ROWS = {
    "cups": crowd(20, shape=random_cup),
    "1-to-8": crowd(100, counts=tuple(range(1, 9))),
    "8": crowd(20, counts=(8,)),
    "12-full-cube": crowd(10, counts=(12,), directions=256, seconds=200),
    "penetrable": crowd(12, counts=(2, 3, 4), boundary=se.Penetrable(1.3), ask="penetrable"),
}

if __name__ == "__main__":
    print_rows(__doc__, ROWS)
