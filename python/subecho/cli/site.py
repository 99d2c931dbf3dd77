"""The command that maps a site."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Context, Exit, Option

import subecho as se

from . import console, flags, report
from .batch import Mpi, Workers, pool_of

if TYPE_CHECKING:
    from ..site.results import Site


def site(
    context: Context,
    file: Annotated[
        Path | None, Argument(metavar="[SITE]", help="The site file, which says where lines lie.")
    ] = None,
    *,
    folder: Annotated[
        Path | None,
        Option("-o", "--output", metavar="DIR", help="The folder for the report and the rest."),
    ] = None,
    new: Annotated[
        Path | None, Option(metavar="DIR", help="Write a site file for the lines in this folder.")
    ] = None,
    workers: Workers = None,
    mpi: Mpi = False,
    threads: flags.Threads = None,
) -> None:
    """Link the targets of many lines into features, and write a plan and a report.

    Running it again does only what is missing or changed.
    """
    if new and not file and not folder:
        from ..site.starter import write_starter

        path = write_starter(new)
        report.show(
            f"Site file: {path}", f"Say in it where the lines lie. Then: subecho site {path} -o DIR"
        )
        return
    if new or not file or not folder:
        raise se.InputError("Give a site file and -o DIR. To start one, give only --new DIR.")
    with pool_of(workers, mpi) as pool:
        if pool is None:  # This rank was a worker, and the run is over.
            return
        with console.progress() as progress:
            threads = threads or context.find_root().params["threads"]
            found = se.map_site(
                file, folder, executor=pool[0], workers=pool[1], threads=threads, progress=progress
            )
    _show(found)


def demo_site(folder: Path) -> None:
    """Simulate a site in a folder of its own, map it, and compare it with the truth."""
    from ..io.files import as_path
    from ..site.example import PIPES, write_example
    from ..site.extra import require_extra

    require_extra()
    path = write_example(as_path(folder) / "site-demo")
    with console.progress() as progress:
        found = se.map_site(path, path.parent, progress=progress)
    truth = ", ".join(f"{each.azimuth:g} degrees and {each.depth:g} m" for each in PIPES)
    report.show(f"Three pipes and two stones. The pipes' true azimuths and depths: {truth}.")
    _show(found)


def _show(found: "Site") -> None:
    from ..site.exports import feature_row
    from ..site.report import speed_of

    columns = "feature", "lines", "length", "azimuth", "depth"
    rows = [[row[key] for key in columns] for row in map(feature_row, found.features)]
    report.show(
        f"{report.counted(len(rows), 'feature')} and "
        f"{report.counted(len(found.lone), 'lone target')}, "
        f"at {speed_of(found.medium)}. Lengths are in metres.",
        report.table(columns, rows) if rows else [],
        (f"Note: {note}" for note in found.notes),
        (f"Failed: {name}: {reason}" for name, reason in found.failed.items()),
        f"Report: {found.report}",
    )
    if found.failed:
        raise Exit(console.Status.UNEXPLAINED.value)
