"""A study of what to measure: python bench/surveys.py FIRST_SEED [ROW ...].

All rows have the same scenes, and each changes one thing in the survey of the first.
"""

from functools import partial

from accuracy import Row, print_rows

survey = partial(Row, 8, counts=(2, 3, 4, 5), reach=9, directions=48, seconds=30)
ROWS = {
    "48-directions": survey(),
    **{f"{count}-directions": survey(directions=count) for count in (96, 32, 16)},
    "no-cube": survey(directions=0),
    **{f"{count}-partners": survey(partners=count) for count in (6, 4)},
    "every-other-frequency": survey(sweep=(0, 2, 4, 6, 8)),
    "three-frequencies": survey(sweep=(0, 3, 8)),
    "without-the-lowest-two": survey(sweep=tuple(range(2, 9))),
    **{f"noise-{share}%": survey(noise=share / 100) for share in (1, 10, 25)},
}

if __name__ == "__main__":
    print_rows(__doc__, ROWS)
