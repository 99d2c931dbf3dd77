"""The command that draws a file."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import subecho as se

from ..io import preview_recording
from ..io.results.nesting import Nest, nested
from ..model.arrays import Region
from . import console, flags, report
from .files import AnyFile, kind_of
from .flags import Given, option
from .outputs import FIGURE_SUFFIXES, check_outputs, save_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHOICES = {
    "truth": flags.Truth,
    "data": option(Path, "DATA", "For a result: draw these data against its fit.", "--data"),
    "over": option(Path, "DATA", "For a result: draw it over the focused image of these data."),
    "field": option(float, "K", "For a scene: draw the total field at this wave number."),
    "source": option(
        int, "I", "With --field: which source of the first survey, from 0. By default the middle."
    ),
    "region": option(tuple[float, float, float, float], "X0 X1 Y0 Y1", "With --field: the view."),
    "against": option(str, "SETTING", "For a summary: the setting on the horizontal axis."),
    "column": option(str, "NAME", "For a summary: what to draw, by default boundary_error."),
}


@flags.with_groups(choices=_CHOICES | flags.PREPARATION, reading=flags.READING)
def plot(
    file: AnyFile,
    *,
    output: Annotated[
        Path,
        Option("-o", "--output", metavar="F.png", help="The figure: PNG, PDF, SVG, JPEG or TIFF."),
    ],
    title: Annotated[
        str | None, Option(metavar="TEXT", help="In place of the file's title or name.")
    ] = None,
    choices: Given,
    threads: flags.Threads = None,
    reading: Given,
) -> None:
    """Draw what a file holds."""
    check_outputs((output, FIGURE_SUFFIXES))
    kind = kind_of(file, {} if choices.keys() & {"data", "over"} else reading)
    heading = file.name if title is None else title
    match kind:
        case "result" if "data" in choices:
            _allow(choices, "the fit of a result", "data", *flags.PREPARATION)
            result = se.load_result(file)
            data = _data(choices["data"], choices, reading, result.region)
            figure = se.plot.fit(result, data, title=heading)
        case "result":
            more = flags.PREPARATION if "over" in choices else ()
            _allow(choices, "a result", "truth", "over", *more)
            result = se.load_result(file)
            truth = se.load_setup(choices["truth"]).scene if "truth" in choices else None
            over = _data(choices["over"], choices, reading, result.region) if more else None
            figure = se.plot.result(result, truth=truth, over=over, title=heading)
        case "recording" if choices:
            _allow(choices, "a recording", *flags.PREPARATION)
            figure = se.plot.data(_data(file, choices, reading), title=heading)
        case "recording":
            figure = se.plot.data(_previewed(file, reading), title=heading)
        case "data" | "obstacles" | "targets":  # The reader says what to do with the tables.
            _allow(choices, "data")
            figure = se.plot.data(flags.measured(file, reading), title=heading)
        case "antenna":
            raise se.InputError(f"{file} is an antenna, which has no figure. Give it to info.")
        case "outlines":
            _allow(choices, "outlines")
            bodies = _bodies(nested(se.load_outlines(file)))
            figure = se.plot.scene(se.Scene(se.Medium(1), bodies), title=heading)
        case "scene":
            setup = se.load_setup(file)
            figure = _scene(setup, choices, (setup.title or heading) if title is None else title)
        case "summary":
            _allow(choices, "a summary", "against", "column")
            figure = _summary(file, choices, title or "")
        case _:
            raise se.InputError(f"{file} is a study. Run it with batch, and plot its summary.csv.")
    save_figure(figure, output)
    report.show(f"Wrote {output}")


def _bodies(nests: list[Nest]) -> "list[se.Obstacle]":
    return [
        se.Obstacle(curve, se.Penetrable() if inside else se.Soft(), _bodies(inside))
        for curve, inside in nests
    ]


def _allow(choices: Given, subject: str, *names: str) -> None:
    for name in choices.keys() - names:
        raise se.InputError(f"--{name} has no meaning in a figure of {subject}. Leave it out.")


def _data(file: Path, choices: Given, reading: Given, region: Region | None = None) -> "se.Dataset":
    from ..io.to_data import prepared

    preparation: dict[str, Any] = {name: choices.get(name) for name in flags.PREPARATION}
    return prepared(flags.measured(file, reading), region, **preparation)


def _previewed(file: Path, reading: Given) -> "se.Recording":
    """Return a recording to draw, and say what the figure will lack."""
    scan, lacking = preview_recording(file, **flags.load_arguments(reading))
    requests = list(lacking.values())
    if scan.medium is None:
        requests.append("It states no medium. Give the option medium.")
    elif lacking.keys() - {"offset"}:  # Depths would be those of probes that were never there.
        scan = se.Recording(
            scan.samples, scan.interval, scan.sources, scan.receivers, start=scan.start
        )
    if requests:
        axes = "x or depths" if "step" in lacking else "depths"
        loss = "Depths are drawn as for no offset." if scan.medium else f"No {axes} are drawn."
        console.note(" ".join([f"{file.name}: {loss}", *requests]))
    return scan


def _scene(setup: "se.Setup", choices: Given, title: str) -> "Figure":
    if "field" not in choices:
        _allow(choices, "a scene without --field")
        return se.plot.scene(setup.scene, setup.scan or setup.surveys, title=title)
    _allow(choices, "a field", "field", "source", "region")
    from_above = se.Directions([1.5 * math.pi])
    plan = setup.surveys[0] if setup.surveys else setup.scan
    sources = plan.sources if plan else from_above
    index = choices.get("source", len(sources) // 2)
    if not 0 <= index < len(sources):
        raise se.InputError(f"--source must be from 0 to {len(sources) - 1}, not {index}.")
    source = sources.taken([index])
    k, region = choices["field"], choices.get("region")
    return se.plot.field(setup.scene, k, source, region=region, title=title)


def _summary(file: Path, choices: Given, title: str) -> "Figure":
    from ..batch.summary import read_rows, swept_columns

    rows = list(read_rows(file))
    swept = swept_columns(rows[0]) if rows else []
    # Seeds are repeats of one case, and so are drawn as the dots round each median.
    settings = [name for name in swept if name != "seed"]
    setting = choices.get("against") or [*settings, *swept, "name"][0]
    has_errors = any(row["boundary_error"] is not None for row in rows)
    column = choices.get("column", "boundary_error" if has_errors else "misfit")
    series = [name for name in settings if name != setting]
    if (
        setting != "name"
        and len({row["input"] for row in rows if row.get(setting) is not None}) > 1
    ):
        series.insert(0, "input")
    return se.plot.sweep(rows, setting, by=series, column=column, title=title)
