"""The total field anywhere in the plane."""

import numpy as np
from numpy.typing import ArrayLike

from ..model import arrays
from ..model.arrays import ComplexArray
from ..model.limits import MAX_GRID_POINTS, require_count
from ..model.probes import Probes
from ..model.scene import Scene
from .solver import resolution
from .solver.cancellation import USUAL_CANCELLATION, cancellation
from .solver.radiation import fill_bodies, radiated
from .solver.solution import check_problem, require_table, solve, warn_if_short
from .threads import serial_blas
from .waves.background import NO_POINTS, background


@serial_blas
def total_field(
    scene: Scene, k: float, sources: Probes, points: ArrayLike, *, tol: float = 1e-8
) -> ComplexArray:
    """Return the incident, reflected, transmitted and scattered waves together.

    The tolerance holds right up to the curves, and on them.

    Args:
        scene: The medium and the obstacles.
        k: The wave number above the interface.
        sources: `Directions` of unit plane waves, or `Points` with unit line sources.
        points: `(..., 2)` positions, such as `np.stack(np.meshgrid(x, y), axis=-1)` for a grid.
        tol: The error to aim for, relative to the largest value.

    Returns:
        Complex `[..., source]`. It is NaN at a line source, and inside obstacles that the wave
        does not enter.
    """
    tol = resolution.checked_tolerance(tol)
    k = check_problem(scene, k, sources=sources)
    cure = "Use a coarser grid."
    require_count(np.prod(getattr(points, "shape", 0)) / 2, MAX_GRID_POINTS, "points", cure)
    xy = arrays.finite_reals("points", points)
    is_grid = xy.ndim > 2 and xy.shape[-1] == 2
    z = arrays.as_complex(xy.reshape(-1, 2) if is_grid else arrays.points("points", xy))
    require_table(len(z), len(sources) + 4, bytes_each=64)

    field = background(scene.ground, k, sources, "sources", z, tol).everywhere(z)
    if field.size and not scene.is_bare:
        solution = solve(scene, k, sources, "sources", NO_POINTS, tol, pointwise=True, seen=z)
        system, density = solution.system, solution.fields.expand(solution.density.T).T
        is_outside = fill_bodies(system, None, density, z, field)
        field[is_outside] += radiated(system, density, z[is_outside])
        error = solution.error
        if stray := system.stray_size(density):
            faintness = cancellation(stray, np.nan_to_num(field)) / USUAL_CANCELLATION
            error = max(error, system.error * faintness)
        warn_if_short(error, tol)
    return field.reshape(*(xy.shape[:-1] if is_grid else z.shape), len(sources))
