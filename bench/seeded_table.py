"""The command line of a table whose rows are each scored on some seeded scenes."""

import argparse
from concurrent.futures import ProcessPoolExecutor


def markdown(cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def print_table(description, rows, columns, score, cells):
    """Print `cells(name, scores)` for the rows that are asked for, by `score(name, seed)`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("first_seed", type=int, help="each row's scenes take the seeds from here")
    parser.add_argument("rows", nargs="*", metavar="ROW", help=", ".join(rows).replace("%", "%%"))
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(rows):
        parser.error(f"There is no row {', '.join(sorted(unknown))}.")
    first = arguments.first_seed
    print(f"First seed: {first}\n", markdown(columns), markdown(["---"] * len(columns)), sep="\n")
    with ProcessPoolExecutor(arguments.workers) as pool:
        jobs = {
            name: [pool.submit(score, name, first + i) for i in range(rows[name].scenes)]
            for name in arguments.rows or rows
        }
        for name, futures in jobs.items():
            print(markdown(cells(name, [future.result() for future in futures])), flush=True)
