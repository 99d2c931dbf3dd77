"""The plane in which the obstacles lie, and the things that are drawn on it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..model import arrays
from ..model.arrays import FloatArray, Region
from ..model.curves.curve import Curve
from ..model.medium import Medium
from ..model.results import Image
from ..model.scene import Scene
from .canvas import ORANGE, panels
from .strips import is_thin

OUTLINE_POINTS = 512

_SOIL = "#F4EFE6"
_MARGIN = 0.12
_FLATTEST, _TALLEST = 0.45, 1.25
# The interface is kept in view unless that would shrink the obstacles by more than this.
_FARTHEST_INTERFACE = 2.0
_MOST_PEAKS, _WEAKEST_PEAK = 5, 0.2
_HALO = [patheffects.withStroke(linewidth=2, foreground="black")]


def curves_of(truth: Scene | None) -> list[Curve]:
    """Return the curves of a scene that may be absent."""
    if truth is None:
        return []
    arrays.require_type("truth", truth, Scene, "a Scene")
    return [obstacle.curve for obstacle in truth.obstacles]


def view_of(curves: Iterable[Curve], medium: Medium, *points: FloatArray) -> Region:
    """Return a region of pleasing proportions that holds the curves and the points."""
    xy = np.concatenate([np.empty((0, 2)), *points, *(curve.points(64) for curve in curves)])
    if not len(xy):
        return -1, 1, -1, 0.25
    low, high = xy.min(axis=0), xy.max(axis=0)
    if not medium.is_uniform and -high[1] < _FARTHEST_INTERFACE * (high - low).max():
        low[1], high[1] = min(low[1], 0), max(high[1], 0)
    width, height = high - low + 2 * _MARGIN * ((high - low).max() or 1)
    width, height = max(width, height / _TALLEST), max(height, width * _FLATTEST)
    x, y = (low + high) / 2
    return x - width / 2, x + width / 2, y - height / 2, y + height / 2


def tight_view(curves: Iterable[Curve], medium: Medium, *points: FloatArray) -> Region:
    """Return a region that just holds the curves, the points and the interface, however thin."""
    xy = np.concatenate([*points, *(curve.points(64) for curve in curves)])
    (x0, y0), (x1, y1) = xy.min(axis=0), xy.max(axis=0)
    if not medium.is_uniform:
        y0, y1 = min(y0, 0), max(y1, 0)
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
    """Set equal axes on `view`, and draw the interface if there is one."""
    x0, x1, y0, y1 = view
    if medium is not None and not medium.is_uniform:
        axes.axhspan(min(y0, 0), 0, color=_SOIL, linewidth=0, zorder=-1)
        axes.axhline(0, color="0.45", linewidth=1.2, label="interface" if y0 < 0 <= y1 else None)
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
            path_effects=_HALO,
        )
