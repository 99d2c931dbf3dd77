"""The command that runs many inversions."""

import re
from concurrent.futures import Executor
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

import subecho as se

from . import console, flags, report
from .flags import Given

Workers = Annotated[
    int | None, Option(metavar="N", min=1, help="Local processes. By default one a core.")
]
Mpi = Annotated[bool, Option("--mpi", help="Use the other ranks of mpiexec as workers.")]


def pool_of(
    workers: int | None, mpi: bool
) -> AbstractContextManager[tuple[Executor | None, int | None] | None]:
    """Return what yields any executor and the number of workers, or None on a rank that served."""
    from ..batch.mpi import mpi_pool

    if mpi and workers:
        raise se.InputError("With --mpi, mpiexec -n sets the workers. Leave out --workers.")
    return mpi_pool() if mpi else nullcontext((None, workers))


@flags.with_groups(settings=flags.FIT, reading=flags.READING)
def batch(
    context: Context,
    inputs: Annotated[
        list[Path],
        Argument(metavar="INPUT...", help="Data files, recordings, folders of them, or studies."),
    ],
    *,
    folder: Annotated[
        Path,
        Option("-o", "--output", metavar="DIR", help="The folder for results and summary.csv."),
    ],
    workers: Workers = None,
    mpi: Mpi = False,
    shard: Annotated[
        str | None, Option(metavar="I/N", help="Do share I of N. I may count from 0 or from 1.")
    ] = None,
    threads: flags.Threads = None,
    settings: Given,
    reading: Given,
) -> None:
    """Invert many data files, or every case of a study.

    Running it again does only the jobs that are missing, failed or changed.
    """
    from ..batch.summary import read_rows

    with pool_of(workers, mpi) as pool:
        if pool is None:  # This rank was a worker, and the run is over.
            return
        with console.progress() as progress:
            summary = se.run_batch(
                inputs,
                folder,
                executor=pool[0],
                workers=pool[1],
                threads=threads or context.find_root().params["threads"],
                shard=None if shard is None else _parsed_shard(shard),
                progress=progress,
                **flags.fit_settings(settings),
                **flags.load_arguments(reading),
            )
    report.show(
        f"This run: {summary.computed} computed, {summary.kept} kept, {summary.failed} failed",
        report.summary(read_rows(summary.path)),
        f"Summary: {summary.path}",
    )
    if summary.failed:
        raise Exit(console.Status.UNEXPLAINED.value)


def _parsed_shard(text: str) -> tuple[int, int]:
    if not (parts := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)):
        raise se.InputError(f"--shard takes I/N, such as 3/10, not {text!r}.")
    return int(parts[1]), int(parts[2])
