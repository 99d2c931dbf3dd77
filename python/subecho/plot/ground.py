"""The plane in which the obstacles lie, and the things that are drawn on it."""

from collections.abc import Iterable, Sequence
from itertools import cycle, islice, pairwise
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..io.results.nesting import walk
from ..model import arrays
from ..model.arrays import FloatArray, Region
from ..model.curves.curve import Curve
from ..model.medium import Medium
from ..model.results import Image
from ..model.scene import Scene, components_of
from ..model.strata import surface_of
from .canvas import ORANGE, panels
from .strips import is_thin

OUTLINE_POINTS = 512

_SOIL = "#F4EFE6"
# Pale, so that what is drawn on them stands out, and each unlike its neighbours and the soil.
_LAYERS = ("#E1E4E8", "#E3EBDA", "#EBDFD8")
_GREYS = ("0.78", "0.92")
_VISIBLE = 0.01  # Of a surface's largest height.
_MARGIN = 0.12
_FLATTEST, _TALLEST = 0.45, 1.25
# An interface is kept in view unless that would shrink the obstacles by more than this.
_FARTHEST_INTERFACE = 2.0
_MOST_PEAKS, _WEAKEST_PEAK = 5, 0.2
HALO = [patheffects.withStroke(linewidth=2, foreground="black")]


def curves_of(truth: Scene | None) -> list[Curve]:
    """Return the curves of a scene that may be absent, each before those inside it."""
    if truth is None:
        return []
    arrays.require_type("truth", truth, Scene, "a Scene")
    return [each.curve for each in components_of(truth.obstacles)]


def _rough_part(medium: Medium) -> FloatArray:
    """Return the points of a surface that are visibly off the level."""
    points = surface.vertices if (surface := surface_of(medium)) else np.zeros(0, complex)
    return arrays.as_xy(points[abs(points.imag) > _VISIBLE * abs(points.imag).max(initial=0)])


def profile(medium: Medium, view: Region) -> FloatArray:
    """Return x and y along the top interface, across a view."""
    x, surface = np.linspace(view[0], view[1], 4 * OUTLINE_POINTS), surface_of(medium)
    return np.array([x, surface.at(x) if surface else 0 * x])


def view_of(curves: Iterable[Curve], medium: Medium, *points: FloatArray) -> Region:
    """Return a region of pleasing proportions that holds the curves and the points."""
    xy = np.concatenate([_rough_part(medium), *points, *(curve.points(64) for curve in curves)])
    if not len(xy):
        size = -1.5 * min(medium.levels, default=0) or 1
        return -size, size, -size, 0.25 * size
    low, high = xy.min(axis=0), xy.max(axis=0)
    for level in sorted(medium.levels, key=lambda level: abs(level - xy[:, 1].mean())):
        if max(level - high[1], low[1] - level) < _FARTHEST_INTERFACE * (high - low).max():
            low[1], high[1] = min(low[1], level), max(high[1], level)
    width, height = high - low + 2 * _MARGIN * ((high - low).max() or 1)
    width, height = max(width, height / _TALLEST), max(height, width * _FLATTEST)
    x, y = (low + high) / 2
    return x - width / 2, x + width / 2, y - height / 2, y + height / 2


def tight_view(curves: Iterable[Curve], medium: Medium, *points: FloatArray) -> Region:
    """Return a region that just holds the curves, the points and the interfaces, however thin."""
    xy = np.concatenate([_rough_part(medium), *points, *(curve.points(64) for curve in curves)])
    (x0, y0), (x1, y1) = xy.min(axis=0), xy.max(axis=0)
    y0, y1 = min([y0, *medium.levels]), max([y1, *medium.levels])
    margin = _MARGIN * (y1 - y0 or x1 - x0 or 1)
    return x0 - margin, x1 + margin, y0 - margin, y1 + margin


def extent_of(image: Image) -> Region:
    """Return the region that an image covers."""
    return image.x[0], image.x[-1], image.y[0], image.y[-1]


def map_panels(
    count: int, view: Region, title: str, width: float = 5.6, columns: int = 2, frame: float = 1.0
) -> tuple[Figure, list[Axes]]:
    """Return a figure whose panels have the proportions of `view`.

    Of the `width` of each, in inches, labels and any colour bar take up `frame`.
    """
    x0, x1, y0, y1 = view
    slope = min(max((y1 - y0) / (x1 - x0), _FLATTEST / 2), _TALLEST)
    return panels(count, (width, (width - frame) * slope + 0.7), title, columns)


def draw_ground(axes: Axes, view: Region, medium: Medium | None) -> None:
    """Set equal axes on `view`, and draw each interface with what lies under it."""
    x0, x1, y0, y1 = view
    levels = medium.levels if medium else ()
    if medium and surface_of(medium):
        x, y = profile(medium, view)
        floor, shade = (levels[1], _LAYERS[0]) if levels[1:] else (min(y0, y.min()), _SOIL)
        axes.fill_between(x, floor, y, color=shade, linewidth=0, zorder=-1)
        axes.plot(x, y, color="0.45", linewidth=1.2, label="interface")
        levels = levels[1:]
    shades = islice(cycle(_LAYERS), bool(levels and levels[0]), None)
    for (top, bottom), shade in zip(pairwise(levels), shades, strict=False):
        axes.axhspan(bottom, top, color=shade, linewidth=0, zorder=-1)
    if levels:
        axes.axhspan(min(y0, levels[-1]), levels[-1], color=_SOIL, linewidth=0, zorder=-1)
    for level in levels:
        label = "interface" if y0 < level <= y1 else None
        axes.axhline(level, color="0.45", linewidth=0.8 if level else 1.2, label=label)
    axes.set(xlim=(x0, x1), ylim=(y0, y1), xlabel="x", ylabel="y", aspect="equal")
    axes.locator_params(nbins=6)


def draw_curves(axes: Axes, curves: Iterable[Curve], **style: Any) -> None:
    """Draw closed lines."""
    for curve in curves:
        xy = curve.points(OUTLINE_POINTS)
        axes.plot(*np.vstack([xy, xy[:1]]).T, **style)


def draw_bodies(axes: Axes, curves: Iterable[Curve], label: str | None, fill: str = "0.78") -> None:
    """Draw filled shapes."""
    for curve in curves:
        xy = curve.points(OUTLINE_POINTS)
        axes.fill(*xy.T, facecolor=fill, edgecolor="0.25", linewidth=0.7, label=label)


def draw_truth(axes: Axes, truth: Scene | None) -> None:
    """Draw true obstacles in grey, with each inclusion lighter or darker than its host."""
    for indices, obstacle in walk(truth.obstacles if truth else ()):
        is_even = len(indices) % 2 == 0
        draw_bodies(axes, [obstacle.curve], None if is_even else "truth", _GREYS[is_even])


def draw_start(axes: Axes, curves: Iterable[Curve]) -> None:
    """Draw the curves from which a fit started."""
    draw_curves(axes, curves, color=ORANGE, linewidth=1.3, linestyle="--", label="start")


def pixel_extent(x: FloatArray, y: FloatArray) -> Region:
    """Return what the pixels cover, if the grid lines run through their middles."""
    dx, dy = ((line[-1] - line[0]) / max(2 * (len(line) - 1), 1) for line in (x, y))
    return x[0] - dx, x[-1] + dx, y[0] - dy, y[-1] + dy


def draw_grid(axes: Axes, x: FloatArray, y: FloatArray, values: FloatArray, **style: Any) -> Any:
    """Draw `values[iy, ix]` with a colour bar, and return the bar."""
    picture = axes.imshow(values, origin="lower", extent=pixel_extent(x, y), **style)
    width = 0.015 if is_thin((x[0], x[-1], y[0], y[-1])) else 0.04
    return axes.figure.colorbar(picture, cax=axes.inset_axes((1 + 0.75 * width, 0, width, 1)))


def draw_image(axes: Axes, image: Image, truth: Sequence[Curve]) -> None:
    """Draw an image relative to its highest value, with its main peaks numbered from 1."""
    highest = abs(image.values).max() or 1
    draw_grid(axes, image.x, image.y, image.values / highest, cmap="magma")
    draw_curves(axes, truth, color="white", linewidth=0.8, linestyle=":")
    strong = image.heights >= _WEAKEST_PEAK * image.heights.max(initial=0)
    for rank, peak in enumerate(image.peaks[strong][:_MOST_PEAKS], start=1):
        # A ring, since a filled marker would hide the peak of a small obstacle.
        axes.plot(*peak, "o", markersize=12, fillstyle="none", color="#56B4E9", label="peak")
        axes.annotate(
            str(rank),
            peak,
            xytext=(7, 5),
            textcoords="offset points",
            color="white",
            fontsize="small",
            path_effects=HALO,
        )
