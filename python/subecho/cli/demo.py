"""The command that runs one of the paper's examples, or a case of our own."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import subecho as se

from ..io.files import as_path
from ..io.output import create_folder
from . import console, flags, report
from .outputs import FIGURE_SUFFIXES, check_outputs, save_figure
from .searches import Searches, interruptible
from .site import demo_site


def demo(
    name: Annotated[
        str, Argument(metavar="[N]", help="The example, from 1 to 7; or scan, rough or site.")
    ] = "6",
    folder: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="The folder for the figure.")
    ] = Path(),
    threads: flags.Threads = None,
) -> None:
    """Simulate and invert one of the paper's examples, a scan, a rough ground or a site.

    Examples 1 to 3 form the image of small circles. In 4 to 7 the published method starts from
    the printed peaks, and the automatic method is given nothing but the data.
    """
    if own := {"scan": _scan, "rough": _rough, "site": demo_site}.get(name.lower()):
        own(folder)
        return
    try:
        n = int(name)
    except ValueError:
        raise se.InputError(
            f"There is no demo {name!r}. Choose from 1 to 7, scan, rough or site."
        ) from None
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
    with interruptible() as searches:
        if setup.start is None:
            report.show(report.peaks(image, setup.scene, most=len(setup.scene.obstacles)))
        else:
            published = {"method": "recursive", "start": setup.start}
            results["published"] = _invert(searches, data, "Published", **published)
            if not searches.is_interrupted:
                results["automatic"] = _invert(searches, data, "Automatic")
            report.show(report.errors(setup.scene, results))
        found = list(results.values())
        save_figure(se.plot.overview(image, found, truth=setup.scene, title=setup.title), path)
        report.show(f"Figure: {path}")
    if results and not results["automatic"].converged:
        raise Exit(console.Status.UNEXPLAINED.value)


def _scan(folder: Path) -> None:
    from ..io.scenes.scene_file import SCAN_EXAMPLE
    from ..io.to_data import prepared, simulated

    setup = se.load_setup(SCAN_EXAMPLE)
    path = create_folder(as_path(folder)) / "scan.png"
    check_outputs((path, FIGURE_SUFFIXES))
    with console.progress() as progress:
        data = prepared(simulated(setup, progress), setup.region)
    with interruptible() as searches:
        result = searches.run(data, region=setup.region)
        report.show(f"{setup.title}, with {setup.noise:.0%} noise")
        report.show(report.result(result, is_scan=True, truth=setup.scene))
        save_figure(se.plot.result(result, truth=setup.scene, over=data, title=setup.title), path)
        report.show(f"Figure: {path}")
    if not result.converged:
        raise Exit(console.Status.UNEXPLAINED.value)


def _rough(folder: Path) -> None:
    from ..io.scenes.scene_file import ROUGH_EXAMPLE

    setup = se.load_setup(ROUGH_EXAMPLE)
    path = create_folder(as_path(folder)) / "rough.png"
    check_outputs((path, FIGURE_SUFFIXES))
    with console.progress() as progress:
        data = se.simulate(
            setup.scene, setup.surveys, noise=setup.noise, seed=setup.seed, progress=progress
        )
    with interruptible() as searches:
        result = searches.run(data, region=setup.region, fit=["surface"])
        report.show(f"{setup.title}, from intensities with {setup.noise:.0%} noise")
        report.show(report.result(result), report.errors(setup.scene, {"error": result}))
        save_figure(se.plot.result(result, truth=setup.scene, title=setup.title), path)
        report.show(f"Figure: {path}")
    if not result.converged:
        raise Exit(console.Status.UNEXPLAINED.value)


def _invert(searches: Searches, data: "se.Dataset", name: str, **settings: Any) -> "se.Result":
    started = time.perf_counter()
    result = searches.run(data, f"{name} method", **settings)
    ending = ", stopped" if result.status == "stopped" else ""
    report.show(
        f"{name} method: {report.counted(len(result.obstacles), 'obstacle')}, "
        f"misfit {result.misfit:.3g}, in {time.perf_counter() - started:.1f} s{ending}",
        (f"  Note: {note}" for note in result.notes),
    )
    return result
