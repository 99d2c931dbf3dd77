"""Maps of a scene, of an image, and of the wave."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..forward.field import total_field
from ..inverse.imaging.scans.image import ScanImage
from ..io.results.nesting import walk
from ..model import arrays
from ..model.arrays import Region
from ..model.boundary import KINDS
from ..model.errors import InputError
from ..model.limits import MAX_GRID_POINTS, require_count
from ..model.medium import Medium
from ..model.probes import Points, Probes, require_probes
from ..model.recording import Recording
from ..model.results import Image
from ..model.scene import Scene, components_of, surroundings
from ..model.strata import matters
from ..model.survey import Scan, Survey
from . import ground
from .canvas import BLUE, PALETTE, RED, add_legend
from .strips import is_thin, label_lengths, strip_panels
from .targets import scan_image

_FILLS = dict(zip(KINDS, cycle(("0.78", "0.4", "#E9C46A", "#A8D8EA", *PALETTE))))
_FILLING = "#E8F5FA"  # It would not show in the colour of its host.
_PROBE_STYLES = {"sources": ("*", RED, 7), "receivers": ("v", BLUE, 3.5)}
_MOST_ARROWS = 7
_PIXELS_A_WAVELENGTH, _FEWEST_PIXELS, _MOST_PIXELS = 10, 250, 800
_FIELD_TOLERANCE = 1e-4


def scene(
    scene: Scene, surveys: Survey | Sequence[Survey] | Scan | Recording = (), *, title: str = ""
) -> Figure:
    """Draw the obstacles and the layers, with the probes of any surveys.

    Args:
        scene: The medium and the obstacles.
        surveys: Their points are marked, and a fan of arrows shows some of their directions.
            A `Recording`, or the `scan` of a `Setup`, may stand in their place.
        title: Plain text above the figure.
    """
    arrays.require_type("scene", scene, Scene, "a Scene")
    is_scan = isinstance(surveys, Scan | Recording)
    plans = [surveys] if is_scan else arrays.sequence_of("surveys", surveys, Survey)
    probes = [(role, getattr(plan, role)) for role in _PROBE_STYLES for plan in plans]
    points = [each.xy for _, each in probes if isinstance(each, Points)]
    view = ground.view_of(ground.curves_of(scene), scene.ground, *points)
    if len(points) < len(probes):
        x0, x1, y0, y1 = view
        view = x0, x1, y0, y1 + 0.2 * (x1 - x0)
    if is_scan:
        view = ground.tight_view(ground.curves_of(scene), scene.ground, *points)
        figure, strips = strip_panels(view, title)
    else:
        figure, (axes,) = ground.map_panels(1, view, title)
        strips = [(axes, view)]
    for axes, part in strips:
        ground.draw_ground(axes, part, scene.ground)
        for indices, obstacle in walk(scene.obstacles):
            kind = obstacle.boundary.kind
            if obstacle.boundary.is_entered and len(indices) % 2 == 0:
                ground.draw_bodies(axes, [obstacle.curve], f"{kind} inclusion", _FILLING)
            else:
                ground.draw_bodies(axes, [obstacle.curve], kind, _FILLS[kind])
        for role, each in probes:
            _draw_probes(axes, part, role, each, scene.medium)
    if is_scan:
        label_lengths(strips, scene.medium)
    add_legend(figure)
    return figure


def _draw_probes(axes: Axes, view: Region, role: str, probes: Probes, medium: Medium) -> None:
    marker, colour, size = _PROBE_STYLES[role]
    if isinstance(probes, Points) and probes.width:
        ends = probes.positions[:, None] + probes.width * np.array([-0.5, 0.5, np.nan])
        x, y = ends.real.ravel(), probes.xy[:, 1].repeat(3)
        # Sources are drawn thicker, so that they show round receivers in the same place.
        axes.plot(x, y, color=colour, linewidth=size**2 / 9, solid_capstyle="butt", label=role)
        return
    if isinstance(probes, Points):
        axes.plot(*probes.xy.T, marker, color=colour, markersize=size, label=role)
        return
    x0, x1, _, y1 = view
    length = (0.09 if medium.is_uniform else 0.15) * (x1 - x0)
    is_source = role == "sources"
    hub = complex(x0 + (0.28 if is_source else 0.72) * (x1 - x0), y1 - 1.2 * length)
    shown = np.unique(np.linspace(0, len(probes) - 1, min(len(probes), _MOST_ARROWS)).round())
    heading = probes.bearings[shown.astype(int)]
    tails = hub + length * heading * (-1 if is_source else 0.4)
    steps = 0.6 * length * heading
    axes.quiver(
        *(tails.real, tails.imag, steps.real, steps.imag),
        color=colour,
        angles="xy",
        scale_units="xy",
        scale=1,
        width=0.003,
        headwidth=4,
    )
    axes.plot([], [], color=colour, linewidth=1, label=role)


def image(image: Image, *, truth: Scene | None = None, title: str = "") -> Figure:
    """Draw an image from `locate` or `migrate`, with its main peaks numbered.

    That of a recording has its targets numbered instead: as hyperbolas on the B-scan, which has
    display gain, and on the migrated section. Sharpness against speed follows, if that was fitted.

    Args:
        image: It is shown relative to its highest value.
        truth: A scene whose obstacles and interfaces are drawn over it.
        title: Plain text above the figure.
    """
    arrays.require_type("image", image, Image, "an Image")
    if isinstance(image, ScanImage):
        return scan_image(image, truth, title)
    curves, view = ground.curves_of(truth), ground.extent_of(image)
    medium = truth.ground if truth else None
    if is_thin(view):
        figure, strips = strip_panels(view, title)
    else:
        figure, (axes,) = ground.map_panels(1, view, title, frame=1.6)
        strips = [(axes, view)]
    for axes, part in strips:
        ground.draw_image(axes, image, curves)
        ground.draw_ground(axes, part, medium)
    label_lengths(strips, medium)
    add_legend(figure)
    return figure


def field(
    scene: Scene,
    k: float,
    sources: Probes,
    *,
    region: ArrayLike | None = None,
    shape: tuple[int, int] | None = None,
    title: str = "",
) -> Figure:
    """Compute the total field on a grid, and draw its real part.

    Args:
        scene: The medium and the obstacles.
        k: The wave number above the interface.
        sources: `Directions` or `Points`. If there are several, they are switched on together.
        region: `(x0, x1, y0, y1)`. By default it holds the obstacles and any line sources.
        shape: `(ny, nx)`. By default there are ten points a wavelength, up to 800 a side.
        title: Plain text above the figure.
    """
    arrays.require_type("scene", scene, Scene, "a Scene")
    require_probes("sources", sources)
    k, curves = arrays.positive("k", k), ground.curves_of(scene)
    points = [sources.xy] if isinstance(sources, Points) else []
    if region is None:
        surface = [[curve.centre[0], 0] for curve in curves if not scene.medium.is_uniform]
        region = ground.view_of(curves, scene.ground, *points, np.reshape(surface, (-1, 2)))
    x0, x1, y0, y1 = view = arrays.region(region)
    ny, nx = _grid_shape(shape, view, _highest_wavenumber(scene, k))
    x, y = np.linspace(x0, x1, nx), np.linspace(y0, y1, ny)
    grid = np.stack(np.meshgrid(x, y), axis=-1)
    wave = total_field(scene, k, sources, grid, tol=_FIELD_TOLERANCE).sum(axis=-1).real

    # A line source is infinitely bright, and must not set the scale.
    finite = abs(wave[np.isfinite(wave)])
    limit = (np.percentile(finite, 99.5) if finite.size else 0) or 1
    figure, (axes,) = ground.map_panels(1, view, title, frame=1.8)
    axes.set_title(f"Total field at k = {k:.4g}", fontsize="medium")
    bar = ground.draw_grid(axes, x, y, wave, cmap="RdBu_r", vmin=-limit, vmax=limit)
    bar.set_label("real part")
    for curve, boundary, _ in components_of(scene.obstacles):
        ground.draw_bodies(axes, [curve], None, "none" if boundary.is_entered else "0.78")
    for xy in points:
        axes.plot(*xy.T, "*", color="black", label="sources")
    ground.draw_ground(axes, view, scene.ground)
    add_legend(figure)
    return figure


def _highest_wavenumber(scene: Scene, k: float) -> float:
    """Return that of the slowest layer or body, which the grid must resolve."""
    components, found = components_of(scene.obstacles), list(matters(scene.medium, k))
    if all(each.boundary.is_complete for each in components):  # Otherwise the solver will object.
        for index, each in enumerate(components):
            inside = each.boundary.interior(surroundings(scene.ground, k, components, index))
            found += [inside] if inside else []
    return max(each.k.real for each in found)


def _grid_shape(shape: tuple[int, int] | None, view: Region, k: float) -> tuple[int, int]:
    if shape is None:
        sides = np.array([view[3] - view[2], view[1] - view[0]])
        wanted = _PIXELS_A_WAVELENGTH * k * sides.max() / (2 * np.pi)
        ny, nx = np.clip(wanted, _FEWEST_PIXELS, _MOST_PIXELS) * sides / sides.max()
        return max(round(ny), 2), max(round(nx), 2)
    if arrays.finite_reals("shape", shape).shape != (2,):
        raise InputError(f"shape must be two numbers (ny, nx), not {shape}.")
    ny, nx = (arrays.whole_number("shape", side, least=2) for side in shape)
    require_count(ny * nx, MAX_GRID_POINTS, "points", "Use a coarser grid.")
    return ny, nx
