"""The commands that go from data to obstacles."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import subecho as se

from ..io import load_surface
from ..io.files import located
from ..io.formats import RESULT_SUFFIXES, identify
from ..model import arrays
from ..model.lengths import even_shape
from . import console, flags, report, targets
from .flags import Given
from .outputs import FIGURE_SUFFIXES, check_outputs, save_figure
from .searches import interruptible


@flags.with_groups(preparation=flags.PREPARATION, reading=flags.READING)
def locate(
    file: flags.DataFile,
    *,
    region: flags.Region = None,
    shape: Annotated[
        tuple[int, int] | None,
        Option(metavar="NY NX", help="The points of the grid, by default 256 by 256 or as many."),
    ] = None,
    fit: Annotated[
        str | None,
        Option(
            metavar="speed",
            help="Recordings: find the speed at which the targets focus best. Radar then needs "
            "no medium.",
        ),
    ] = None,
    antenna: flags.Antenna = None,
    profile: flags.Profile = None,
    table: Annotated[
        Path | None, Option(metavar="F.csv", help="Recordings: write the table of targets.")
    ] = None,
    migrate: Annotated[
        bool, Option("--migrate", help="Form the sharper two-sided image, from fields or a cube.")
    ] = False,
    plot: Annotated[Path | None, Option(metavar="F.png", help="Draw the image.")] = None,
    truth: flags.Truth = None,
    threads: flags.Threads = None,
    preparation: Given,
    reading: Given,
) -> None:
    """List the targets under a recording, or the peaks of the image of other data."""
    from ..inverse.imaging.scans.image import ScanImage, spectra_for_any_speed
    from ..io.results import target_table
    from ..io.to_data import prepared

    if fit not in (None, "none", "speed"):
        raise se.InputError(f"--fit must be speed or none, not {fit!r}. reconstruct fits more.")
    fitted = ["speed"] if fit == "speed" else []
    if migrate and (fitted or antenna):
        flag = "--fit speed" if fitted else "--antenna"
        raise se.InputError(f"{flag} already migrates a recording. Leave out --migrate.")
    check_outputs((plot, FIGURE_SUFFIXES), (table, target_table.SUFFIXES))
    scene = se.load_setup(truth).scene if truth else None
    calibrated = se.load_antenna(antenna) if antenna else None
    top = load_surface(profile) if profile else None
    with console.progress() as progress:
        progress(f"Reading {file}", 0)
        measured = flags.measured(file, reading)
        if fitted and isinstance(measured, se.Recording):
            data = spectra_for_any_speed(measured, region and arrays.region(region), **preparation)
        else:
            data = prepared(measured, region, **preparation, is_rough=bool(top))
        # The region of a scan may be a hundred times as long as it is deep.
        shape = shape or even_shape(
            arrays.region(region) if region and data.preparation else None, 256**2
        )
        progress("Imaging", 0.5)
        if migrate:
            image = se.migrate(data, region=region, shape=shape, surface=top)
        else:
            image = se.locate(
                data, region=region, shape=shape, fit=fitted, antenna=calibrated, surface=top
            )
    if table:
        if not isinstance(image, ScanImage):
            raise se.InputError(
                "--table lists targets, which only a recording has whose probes lie at about one "
                "height. These data have only peaks. Leave it out, or use reconstruct."
            )
        target_table.write(image, table)
    if isinstance(image, ScanImage) and not migrate:
        report.show(targets.table(image, scene), targets.ground(image))
    else:
        # A scan may well pass over dozens of bars.
        strong = (2 * image.heights > image.heights.max(initial=0)).sum() if data.preparation else 0
        report.show(report.peaks(image, scene, max(int(strong), report.USUAL_PEAKS)))
    report.show(report.notes(image.notes))
    if plot:
        known = scene or se.Scene(data.medium, [], top)
        save_figure(se.plot.image(image, truth=known, title=file.name), plot)


@flags.with_groups(settings=flags.FIT, reading=flags.READING)
def reconstruct(
    file: flags.DataFile,
    *,
    output: Annotated[
        Path | None,
        Option(
            "-o", "--output", metavar="RESULT.json", help="Write the result, or outlines as .csv."
        ),
    ] = None,
    table: Annotated[
        Path | None, Option(metavar="F.csv", help="Write the table of obstacles.")
    ] = None,
    plot: Annotated[Path | None, Option(metavar="F.png", help="Draw the obstacles.")] = None,
    plot_fit: Annotated[
        Path | None, Option(metavar="F.png", help="Draw the data against the fit.")
    ] = None,
    truth: flags.Truth = None,
    start_from: Annotated[
        Path | None,
        Option(metavar="FILE", help="Start from the obstacles of a scene file or a result."),
    ] = None,
    settings: Given,
    threads: flags.Threads = None,
    reading: Given,
) -> None:
    """Find the number, places and shapes of the obstacles."""
    from ..batch.settings import fit_arguments, parted
    from ..inverse.fitting.scans import is_scan
    from ..io.results import obstacle_table
    from ..io.to_data import prepared

    preparation, arguments = parted(fit_arguments(flags.fit_settings(settings)))
    if start_from and "start" in arguments:
        raise se.InputError("--start and --start-from both say where to begin. Give one of them.")
    figures = (plot, FIGURE_SUFFIXES), (plot_fit, FIGURE_SUFFIXES)
    files = (output, RESULT_SUFFIXES), (table, obstacle_table.SUFFIXES)
    check_outputs(*files, *figures)
    if start_from:
        arguments["start"] = _first_guess(start_from)
    scene = se.load_setup(truth).scene if truth else None
    with console.progress() as progress:
        progress(f"Reading {file}", 0)
        data = prepared(flags.measured(file, reading), **preparation)
        if plot_fit and all(each.is_cube for each in data.measurements):
            raise se.InputError("--plot-fit cannot draw a cube, and there is no more. Omit it.")
    with interruptible() as searches:
        result = searches.run(data, **arguments)
        if output:
            result.save(output)
        if table:
            obstacle_table.write(result, table)
        report.show(report.result(result, is_scan(data), scene))
        if scene:
            report.show(report.errors(scene, {"error": result}))
        if plot:
            over = data if is_scan(data) else None
            save_figure(se.plot.result(result, truth=scene, over=over, title=file.name), plot)
        if plot_fit:
            save_figure(se.plot.fit(result, data, title=file.name), plot_fit)
    if not result.converged:
        raise Exit(console.Status.UNEXPLAINED.value)


def _first_guess(file: Path) -> "se.Scene | se.Result":
    with located("--start-from"):
        return se.load_result(file) if identify(file) == "result" else se.load_setup(file).scene
