"""The obstacles that were found, over the true ones if those are known."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..io.results.nesting import Indices, has_band, label, walk
from ..model import arrays
from ..model.curves import fourier
from ..model.curves.curve import Curve
from ..model.data import Dataset
from ..model.medium import Medium
from ..model.recording import Recording
from ..model.results import Image, Result, is_size_decided
from ..model.scene import Scene, components_of
from ..model.strata import roughened
from . import ground
from .canvas import BLUE, GREEN, RED, UNEXPLAINED, add_legend, colour, legible
from .focused import draw_focus, image_under
from .ground import OUTLINE_POINTS
from .strips import is_thin, label_lengths, strip_panels

_METHODS = {"recursive": "Published method", "auto": "Automatic method"}
_VERDICTS = {"converged": "", "failed": ", not converged"}
_NUMBER: dict[str, Any] = {
    "xytext": (6, 6),
    "textcoords": "offset points",
    "fontsize": "small",
    "path_effects": [patheffects.withStroke(linewidth=2.2, foreground="white")],
}
_RIVAL: dict[str, Any] = {
    "label": "best rival",
    "color": colour(4),
    "linewidth": 1.1,
    "ls": "-.",
    "marker": "v",
    "markersize": 4.5,
    "zorder": 1.9,
}


def result(
    result: Result,
    *,
    truth: Scene | None = None,
    over: Image | Dataset | Recording | None = None,
    title: str = "",
) -> Figure:
    """Draw the obstacles that were found, and their inclusions, in bands of two deviations.

    A good band is thinner than a line, so further panels give its width along each outline, and
    along a fitted surface.
    An obstacle whose size is undecided is a mark at its top, with error bars. Such an inclusion
    is dotted. Known obstacles are hatched, unexplained targets are crosses, and the best rival is
    dash-dotted.

    Args:
        result: From `reconstruct`. One without uncertainties gets no band.
        truth: A scene to draw underneath, and to measure the outlines against.
        over: An image to draw underneath, in place of the second panel; or the recording or the
            data, to focus for one. A long region is cut into strips.
        title: Plain text above the figure.
    """
    arrays.require_type("result", result, Result, "a Result")
    true_curves, has_doubts = ground.curves_of(truth), bool(len(result.doubts))
    if over is not None:
        return _in_strips(result, truth, image_under(result, over), title)
    has_marks = any(len(index) == 1 for index in _undecided(result))
    if has_marks or (result.region and is_thin(result.region)):
        return _in_strips(result, truth, None, title)
    start = result.start if result.method == "recursive" else ()
    curves = [*_curves(result).values(), *true_curves, *start, *_known(result), *_rival(result)]
    view = ground.view_of(curves, _ground_of(result, truth), result.unexplained)
    count = 1 + has_doubts + bool(len(result.surface_deviations))
    figure, panels = ground.map_panels(count, view, title, 4.8 if count > 1 else 5.6, columns=3)
    ground.draw_ground(panels[0], view, _ground_of(result, truth))
    ground.draw_truth(panels[0], truth)
    ground.draw_start(panels[0], start)
    _draw_found(panels[0], result)
    if has_doubts:
        _draw_widths(panels[1], result, true_curves)
    if len(result.surface_deviations):
        _draw_surface_widths(panels[-1], result, truth)
    if len(result.obstacles) > 1:
        for index, obstacle in enumerate(result.obstacles):
            # In the middle of a host, its number would pass for that of the inclusion.
            (x, middle), top = obstacle.curve.centre, obstacle.curve.bounds[3]
            y, side = (top, "bottom") if obstacle.inside else (middle, "center")
            panels[0].text(x, y, str(index), ha="center", va=side, fontsize="small")
    add_legend(figure)
    return figure


def overview(
    image: Image,
    results: Result | Sequence[Result],
    *,
    truth: Scene | None = None,
    title: str = "",
) -> Figure:
    """Draw the paper's figure: the image, the start, and the result over the truth.

    Args:
        image: From `locate`. Every panel shows its region.
        results: One result, or several to compare. The start is that of the first.
        truth: A scene to draw in every panel.
        title: Plain text above the figure.
    """
    arrays.require_type("image", image, Image, "an Image")
    results = arrays.sequence_of("results", results, Result)
    true_curves = ground.curves_of(truth)
    medium = _ground_of(results[0], truth) if results else truth.ground if truth else None
    start = results[0].start if results else ()
    x0, x1, y0, y1 = ground.extent_of(image)
    margin = 0.04 * (y1 - y0)  # Without it the frame would hide y = 0.
    view = x0, x1, y0 - margin * (y0 == 0), y1 + margin * (y1 == 0)

    count = 1 + bool(start) + len(results)
    columns = 2 if count == 4 else 3
    figure, panels = ground.map_panels(count, view, title, 4.4, columns, frame=1.2)
    ground.draw_image(panels[0], image, true_curves)
    panels[0].set_title("Image", fontsize="medium")
    for axes in panels:
        ground.draw_ground(axes, view, medium)
    for axes in panels[1:]:
        ground.draw_truth(axes, truth)
    if start:
        ground.draw_start(panels[1], start)
        panels[1].set_title("Start", fontsize="medium")
    for axes, each in zip(panels[1 + bool(start) :], results, strict=True):
        _draw_found(axes, each)
    add_legend(figure, columns=6)
    return figure


def _ground_of(result: Result, truth: Scene | None) -> Medium:
    """Return the ground to draw. A fitted surface goes over the true one, as obstacles do."""
    return roughened(result.medium, truth.surface if truth else result.surface)


def _curves(result: Result) -> dict[Indices, Curve]:
    """Return the curves of the obstacles and of all that is inside them."""
    return {index: obstacle.curve for index, obstacle in walk(result.obstacles)}


def _known(result: Result) -> list[Curve]:
    return [each.curve for each in components_of(result.known)]


def _rival(result: Result) -> list[Curve]:
    return ground.curves_of(result.rivals[0]) if result.rivals else []


def _decided(result: Result) -> dict[Indices, Curve]:
    """Return the curves whose size the data decide."""
    return {i: each for i, each in _curves(result).items() if is_size_decided(result.estimates(i))}


def _undecided(result: Result) -> dict[Indices, Curve]:
    decided = _decided(result)
    return {index: curve for index, curve in _curves(result).items() if index not in decided}


def _banded(result: Result, curves: Mapping[Indices, Curve]) -> dict[Indices, Curve]:
    return {index: curve for index, curve in curves.items() if has_band(result, index)}


def _in_strips(result: Result, truth: Scene | None, image: Image | None, title: str) -> Figure:
    """Return the figure of a scan: the whole region, and the obstacles numbered as in the table."""
    decided, region = _decided(result), ground.extent_of(image) if image else result.region
    true_curves, medium = ground.curves_of(truth), _ground_of(result, truth)
    estimates = [result.estimates(index) for index in range(len(result.obstacles))]
    tops = np.reshape([(each["x"][0], each["top"][0]) for each in estimates], (-1, 2))
    curves = [*decided.values(), *true_curves, *_known(result)]
    # A rival's sizes may be undecided, so only its tops must be in view.
    rival_tops = [(each.centre[0], each.bounds[3]) for each in _rival(result)]
    marks = np.vstack([tops, result.unexplained, *rival_tops])
    if region is None:
        view = ground.tight_view(curves, medium, marks)
    else:
        xy = np.vstack([np.reshape(region, (2, 2)).T, marks, *(c.points(64) for c in curves)])
        (x0, y0), (x1, y1) = xy.min(axis=0), xy.max(axis=0)
        if not result.medium.is_uniform:  # The surface shows, from whichever side.
            y0, y1 = min(y0, -0.05 * y1), max(y1, -0.05 * y0)
        crest = result.surface.heights.max() if result.surface else -np.inf
        view = x0, x1, y0, max(y1, crest + 0.05 * (y1 - y0))
    figure, strips = strip_panels(view, title)
    if image:
        figure.set_layout_engine("compressed")  # The colour bar is then as high as the strips.
        draw_focus(strips, image)
    for axes, part in strips:
        ground.draw_ground(axes, part, medium)
        ground.draw_curves(
            axes, true_curves, color=BLUE, linewidth=1.2, ls="--", label="truth", zorder=3
        )
        _draw_found(axes, result, RED)
        for index, top in enumerate(tops if len(tops) > 1 else ()):
            axes.annotate(str(index), tuple(top), **_NUMBER)
    for axes, _ in strips[1:]:
        axes.set_title("")
    label_lengths(strips, result.medium, abs(tops[:, 1]).max(initial=0))  # The table's unit.
    add_legend(figure)
    return figure


def _draw_undecided(axes: Axes, result: Result, shade: str) -> None:
    for index, curve in _undecided(result).items():
        if len(index) > 1:  # Its host bounds it, which error bars would not show.
            meaning = "inclusion; size undecided"
            ground.draw_curves(axes, [curve], color=shade, linewidth=1, ls=":", label=meaning)
            continue
        (x, across), (top, down) = (result.estimates(index)[name] for name in ("x", "top"))
        # A bar without bounds spans the panel.
        bars = np.fmin(2 * np.nan_to_num([across, down], posinf=1e300), np.ptp(axes.get_xlim()))
        axes.errorbar(x, top, bars[1], bars[0], "none", ecolor=shade, elinewidth=1, capsize=2)
        meaning = "top, with 2 standard deviations; size undecided"
        axes.plot(x, top, "D", color=shade, markersize=4.5, mec="white", mew=0.6, label=meaning)


def _draw_besides(axes: Axes, result: Result) -> None:
    """Draw the known obstacles, the best rival and the unexplained targets."""
    for curve in _known(result):
        xy = curve.points(OUTLINE_POINTS)
        axes.fill(*xy.T, fill=False, hatch="////", edgecolor=GREEN, linewidth=1, label="known")
    for curve in _rival(result):
        # On a long line only the mark at its top may be large enough to see.
        top = int(curve.points(OUTLINE_POINTS)[:, 1].argmax())
        ground.draw_curves(axes, [curve], markevery=[top], **_RIVAL)
    if len(result.unexplained):
        axes.plot(*result.unexplained.T, **UNEXPLAINED)


def _draw_found(axes: Axes, result: Result, shade: str = BLUE) -> None:
    decided = _decided(result)
    for index, curve in _banded(result, decided).items():
        z = arrays.as_complex(curve.points(OUTLINE_POINTS))
        tangent = fourier.derivative(z)
        # What the data leave wholly open has no finite width, and is drawn as wide as the obstacle.
        width = np.fmin(2 * result.uncertainty(index, len(z)), abs(z - z.mean()).mean())
        shift = 1j * tangent / abs(tangent) * width
        inner, outer = (np.append(edge, edge[0]) for edge in (z + shift, z - shift))
        band = np.concatenate([outer, inner[::-1]])
        meaning = "2 standard deviations"
        axes.fill(band.real, band.imag, color=shade, alpha=0.3, linewidth=0, label=meaning)
    ground.draw_curves(axes, decided.values(), color=shade, linewidth=1.2, label="found")
    if result.surface and len(result.surface_deviations):
        x, y, band = result.surface.x, result.surface.heights, 2 * result.surface_deviations
        axes.fill_between(x, y - band, y + band, color=shade, alpha=0.3, linewidth=0)
        axes.plot(x, y, color=shade, linewidth=1.2, label="found")
    _draw_undecided(axes, result, shade)
    _draw_besides(axes, result)
    verdict = _VERDICTS.get(result.status, f", {result.status}")
    heading = f"{_METHODS.get(result.method, result.method)}: misfit {result.misfit:.3g}{verdict}"
    axes.set_title(legible(heading), fontsize="medium", parse_math=False)


def _draw_surface_widths(axes: Axes, result: Result, truth: Scene | None) -> None:
    assert result.surface
    x = result.surface.x
    axes.plot(x, 2 * result.surface_deviations, color=BLUE)
    if truth:
        errors = result.surface.heights - (truth.surface.at(x) if truth.surface else 0)
        axes.plot(x, abs(errors), ":", color=BLUE, linewidth=1)
    axes.set(xlim=(x[0], x[-1]), ylim=(0, None), xlabel="x", ylabel="height")
    axes.set_title("Two standard deviations of the surface", fontsize="medium")


def _draw_widths(axes: Axes, result: Result, true_curves: Sequence[Curve]) -> None:
    curves = _banded(result, _curves(result))
    for rank, (index, curve) in enumerate(curves.items()):
        z = arrays.as_complex(curve.points(OUTLINE_POINTS))
        order = np.roll(np.arange(len(z)), -z.imag.argmax())
        steps = abs(np.roll(z, -1) - z)[order]
        along = (steps.cumsum() - steps) / steps.sum()
        width = 2 * result.uncertainty(index, len(z))
        name = f"obstacle {label(index)}" if len(curves) > 1 else None
        axes.plot(along, width[order], color=colour(rank), label=name)
        if true_curves:
            # One outline may lie round several true ones, so each point takes the nearest.
            every = (curve.distances_to(each)[1] for each in true_curves)
            distances = np.min([each[order * len(each) // len(z)] for each in every], axis=0)
            axes.plot(along, distances, ":", color=colour(rank), linewidth=1)
    if true_curves:
        axes.plot([], [], ":", color="black", linewidth=1, label="distance to the truth")
    axes.set(xlim=(0, 1), ylim=(0, None), ylabel="distance along the normal")
    axes.set_xlabel("fraction of the outline, anticlockwise from the top")
    axes.set_title("Two standard deviations", fontsize="medium")
