"""Test the promise of the tolerance on thin, flat and tiny bodies, and print a table of the errors.

The exit status is 1 if an error is over ten times `tol`, and over what a warning states.
"""

import argparse
import random
import sys
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from tolerance_cases import CASES, SHAPES


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shapes", nargs="*", default=SHAPES, help="NAME, or NAME:COUNT for a draw")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    rows, broken = defaultdict(list), 0
    for shape, _, count in (each.partition(":") for each in options.shapes):
        cases = [case for case in CASES if case.shape == shape]
        random.Random(f"{shape} {options.seed}").shuffle(cases)
        for case in cases[: int(count or len(cases))]:
            outcomes, source = case.outcomes()
            rows[source] += outcomes
            broken += sum(each.is_broken for each in outcomes)
            marks = (
                f"{each.error:.0e}/{each.stated or each.tol:.0e}"
                + (" BROKEN" if each.is_broken else "")
                for each in outcomes
            )
            print(*case, source, *marks, file=sys.stderr)

    print("| truth | solves | warned | broken | undecided | largest silent error, in `tol` |")
    print("| --- " * 6 + "|")
    for source, outcomes in sorted(rows.items()):
        decided = [each for each in outcomes if not each.is_undecided]
        silent = [each.error / each.tol for each in decided if not each.stated]
        counts = (
            len(outcomes),
            sum(each.stated > 0 for each in outcomes),
            sum(each.is_broken for each in outcomes),
            len(outcomes) - len(decided),
        )
        print(f"| {source}", *counts, f"{max(silent, default=0):.1f} |", sep=" | ")
    return int(broken > 0)


if __name__ == "__main__":
    sys.exit(main())
