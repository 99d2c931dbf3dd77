"""The commands that go from data to obstacles."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import subecho as se

from ..io.formats import RESULT_SUFFIXES
from . import console, flags, report
from .flags import Given
from .outputs import FIGURE_SUFFIXES, check_outputs, save_figure, scene_files


@flags.with_groups(reading=flags.READING)
def locate(
    file: flags.DataFile,
    *,
    region: flags.Region = None,
    shape: Annotated[tuple[int, int], Option(metavar="NY NX", help="The points of the grid.")] = (
        256,
        256,
    ),
    migrate: Annotated[
        bool, Option("--migrate", help="Form the sharper two-sided image, from fields or a cube.")
    ] = False,
    plot: Annotated[Path | None, Option(metavar="F.png", help="Draw the image.")] = None,
    truth: flags.Truth = None,
    threads: flags.Threads = None,
    reading: Given,
) -> None:
    """Print the peaks of the image, which lie near obstacles."""
    check_outputs((plot, FIGURE_SUFFIXES), inputs=[file, *scene_files(truth)])
    scene = se.load_setup(truth).scene if truth else None
    with console.progress() as progress:
        progress(f"Reading {file}", 0)
        data = se.load(file, **flags.load_arguments(reading))
        progress("Imaging", 0.5)
        image = (se.migrate if migrate else se.locate)(data, region=region, shape=shape)
    report.show(report.peaks(image, scene))
    if plot:
        known = scene or se.Scene(data.medium, [])
        save_figure(se.plot.image(image, truth=known, title=file.name), plot)


@flags.with_groups(fit=flags.FIT, reading=flags.READING)
def reconstruct(
    file: flags.DataFile,
    *,
    output: Annotated[
        Path,
        Option(
            "-o", "--output", metavar="RESULT.json", help="The result, or its outlines as .csv."
        ),
    ],
    plot: Annotated[Path | None, Option(metavar="F.png", help="Draw the obstacles.")] = None,
    plot_fit: Annotated[
        Path | None, Option(metavar="F.png", help="Draw the data against the fit.")
    ] = None,
    truth: flags.Truth = None,
    fit: Given,
    threads: flags.Threads = None,
    reading: Given,
) -> None:
    """Find the number, places and shapes of the obstacles."""
    from ..batch.settings import fit_arguments

    arguments = fit_arguments(flags.fit_settings(fit))
    figures = (plot, FIGURE_SUFFIXES), (plot_fit, FIGURE_SUFFIXES)
    check_outputs((output, RESULT_SUFFIXES), *figures, inputs=[file, *scene_files(truth)])
    scene = se.load_setup(truth).scene if truth else None
    with console.progress() as progress:
        progress(f"Reading {file}", 0)
        data = se.load(file, **flags.load_arguments(reading))
        if plot_fit and all(each.is_cube for each in data.measurements):
            raise se.InputError("--plot-fit cannot draw a cube, and there is no more. Omit it.")
        result = se.reconstruct(data, progress=progress, **arguments)
    result.save(output)
    report.show(report.result(result), report.errors(scene, {"error": result}) if scene else ())
    if plot:
        save_figure(se.plot.result(result, truth=scene, title=file.name), plot)
    if plot_fit:
        save_figure(se.plot.fit(result, data, title=file.name), plot_fit)
    if not result.converged:
        raise Exit(console.Status.UNEXPLAINED.value)
