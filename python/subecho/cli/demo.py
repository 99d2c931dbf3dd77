"""The command that runs one of the paper's examples."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import subecho as se

from ..io.files import as_path
from ..io.output import create_folder
from . import console, flags, report
from .outputs import FIGURE_SUFFIXES, check_outputs, save_figure


def demo(
    n: Annotated[int, Argument(metavar="[N]", help="The example, from 1 to 7.")] = 6,
    folder: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="The folder for exampleN.png.")
    ] = Path(),
    threads: flags.Threads = None,
) -> None:
    """Simulate and invert one of the paper's examples, and draw it.

    Examples 1 to 3 form the image of small circles. In 4 to 7 the published method starts from
    the printed peaks, and the automatic method is given nothing but the data.
    """
    setup = se.example(n)
    path = create_folder(as_path(folder)) / f"example{n}.png"
    check_outputs((path, FIGURE_SUFFIXES))
    with console.progress() as progress:
        data = se.simulate(
            setup.scene, setup.surveys, noise=setup.noise, seed=setup.seed, progress=progress
        )
    image = se.locate(data, region=setup.region)
    report.show(f"{setup.title}, from intensities with {setup.noise:.0%} noise")

    results = {}
    if setup.start is None:
        report.show(report.peaks(image, setup.scene, most=len(setup.scene.obstacles)))
    else:
        results["published"] = _invert(data, "Published", method="recursive", start=setup.start)
        results["automatic"] = _invert(data, "Automatic")
        report.show(report.errors(setup.scene, results))
    figure = se.plot.overview(image, list(results.values()), truth=setup.scene, title=setup.title)
    save_figure(figure, path)
    report.show(f"Figure: {path}")
    if results and not results["automatic"].converged:
        raise Exit(console.Status.UNEXPLAINED.value)


def _invert(data: "se.Dataset", name: str, **settings: Any) -> "se.Result":
    started = time.perf_counter()
    with console.progress(f"{name} method") as progress:
        result = se.reconstruct(data, progress=progress, **settings)
    report.show(
        f"{name} method: {report.counted(len(result.obstacles), 'obstacle')}, "
        f"misfit {result.misfit:.3g}, in {time.perf_counter() - started:.1f} s",
        (f"  Note: {note}" for note in result.notes),
    )
    return result
