"""The commands that make, convert and describe files."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import subecho as se

from ..io.files import located
from ..io.formats import DATA_SUFFIXES, RESULT_SUFFIXES, SUMMARY_NAME, Content, identify
from . import console, flags, report
from .flags import Given
from .outputs import check_outputs, scene_files


def _summary_for_folder(path: Path) -> Path:
    summary = path / SUMMARY_NAME
    return summary if os.path.isfile(summary) else path  # noqa: PTH113 (Path's own may raise)


AnyFile = Annotated[
    Path,
    Argument(
        metavar="FILE",
        callback=_summary_for_folder,
        help="A scene, data, a result, outlines, or the summary or folder of a batch.",
    ),
]
DataOutput = Annotated[
    Path, Option("-o", "--output", metavar="FILE", help="A .h5, .npz, .mat or .csv file.")
]


def simulate(
    scene: Annotated[Path, Argument(metavar="SCENE.toml", help="The scene and its surveys.")],
    output: DataOutput,
    noise: Annotated[
        float | None,
        Option(metavar="LEVEL", help="The relative noise, as 0.04, in place of the file's."),
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="The seed of the noise, in place of the file's.")
    ] = None,
    threads: flags.Threads = None,
) -> None:
    """Make data from a scene file."""
    setup = se.load_setup(scene)
    check_outputs((output, DATA_SUFFIXES), inputs=scene_files(scene))
    if not setup.surveys:
        raise se.InputError(f"{scene} has no survey, so nothing is measured. Add [[surveys]].")
    with console.progress() as progress:
        data = se.simulate(
            setup.scene,
            setup.surveys,
            noise=setup.noise if noise is None else noise,
            seed=setup.seed if seed is None else seed,
            progress=progress,
        )
    _save(data, output)


@flags.with_groups(reading=flags.READING)
def convert(
    file: Annotated[Path, Argument(metavar="IN", help="Data in any format, or a result.")],
    *,
    output: DataOutput,
    intensity_pairs: Annotated[
        int | None,
        Option(
            metavar="STEP",
            help="Drop the phase: keep the intensity of each source superposed with the one STEP "
            "further on.",
        ),
    ] = None,
    reading: Given,
) -> None:
    """Write data, or a result's outlines, in another format."""
    from ..io import pairs

    if kind_of(file, reading) == "result" and intensity_pairs is None:
        check_outputs((output, RESULT_SUFFIXES), inputs=[file])
        se.load_result(file).save(output)
        report.show(f"Wrote {output}")
        return
    check_outputs((output, DATA_SUFFIXES), inputs=[file])
    data = se.load(file, **flags.load_arguments(reading))
    if intensity_pairs is not None:
        with located("--intensity-pairs"):
            data = pairs.intensity_pairs(data, intensity_pairs)
    _save(data, output)


@flags.with_groups(reading=flags.READING)
def info(file: AnyFile, *, reading: Given) -> None:
    """Say what a file holds. For a study file, check it and count its jobs."""
    from ..batch.study import Study
    from ..batch.summary import read_rows

    match kind_of(file, reading):
        case "data":
            report.show(report.data(se.load(file, **flags.load_arguments(reading))))
        case "scene":
            report.show(report.setup(se.load_setup(file)))
        case "result":
            result = se.load_result(file)
            report.show(report.medium(result.medium), report.result(result))
        case "outlines":
            for index, curve in enumerate(se.load_outlines(file)):
                report.show(f"Outline {index}", report.outline(curve))
        case "summary":
            report.show(report.summary(read_rows(file)))
        case "study":
            study = Study(file, {}, {})
            report.show(report.study(sum(1 for _ in study.jobs("", check=True)), study.axes))


def kind_of(file: Path, reading: Given) -> Content:
    """Return what a file holds. Options for reading say that it is data."""
    return "data" if reading else identify(file)


def _save(data: "se.Dataset", output: Path) -> None:
    data.save(output)
    report.show(f"Wrote {report.counted(len(data.measurements), 'measurement')} to {output}")
