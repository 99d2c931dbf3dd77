"""Synthetic data, with the paper's model of noise."""

from collections.abc import Sequence

import numpy as np

from ..model import arrays
from ..model.arrays import Array, ComplexArray, IntArray, Progress
from ..model.data import Dataset, Measurement, Quantity
from ..model.scene import Scene
from ..model.survey import Survey
from .budget import require_simulation
from .scatter import scatter
from .traces import unperturbed


def simulate(
    scene: Scene,
    surveys: Survey | Sequence[Survey],
    *,
    noise: float = 0.0,
    seed: int | None = None,
    tol: float = 1e-10,
    progress: Progress | None = None,
) -> Dataset:
    """Return what the surveys would measure.

    Args:
        scene: The medium and the obstacles.
        surveys: One `Survey` or several. Each of their wave numbers gives a `Measurement`.
        noise: The relative noise level. Each column, which holds all the receivers for one source
            or pair, gets Gaussian noise whose norm is `noise` times its own.
        seed: The same seed gives the same noise. None draws a new one.
        tol: The tolerance of the solver. The inversions use a far coarser one.
        progress: Called with the name of a stage and the fraction that is done.
    """
    arrays.require_type("scene", scene, Scene, "a Scene")
    noise = arrays.non_negative("noise", noise)
    rng = np.random.default_rng(None if seed is None else arrays.whole_number("seed", seed, 0))
    surveys = arrays.sequence_of("surveys", surveys, Survey)
    require_simulation(scene, surveys, tol)
    plan = [(each, k) for each in surveys for k in each.k]

    measurements = []
    for done, (survey, k) in enumerate(plan):
        if progress:
            progress(f"Simulating k = {k:g}", done / len(plan))
        field = scatter(scene, k, survey.sources, survey.receivers, tol=tol)
        if survey.quantity == "total_intensity":
            field = field + unperturbed(scene.medium, k, survey.sources, survey.receivers, tol)
        pairs = None if isinstance(survey.pairs, str) else survey.pairs
        is_cube = isinstance(survey.pairs, str)
        values = (
            cube(field, survey.quantity) if is_cube else as_measured(field, pairs, survey.quantity)
        )
        if noise:
            _add_noise(values, noise, rng)
        measurements.append(
            Measurement(
                k,
                survey.sources,
                survey.receivers,
                values,
                pairs=pairs,
                quantity=survey.quantity,
                noise=noise,
            )
        )
    if progress:
        progress("Simulated", 1.0)
    return Dataset(scene.medium, measurements)


def superpose(field: ComplexArray, pairs: IntArray | None) -> ComplexArray:
    """Turn the columns for single sources into those for pairs."""
    return field if pairs is None else field[:, pairs[:, 0]] + field[:, pairs[:, 1]]


def as_measured(field: ComplexArray, pairs: IntArray | None, quantity: Quantity) -> Array:
    """Return what is measured of `field[receiver, source]`."""
    field = superpose(field, pairs)
    return field if quantity == "field" else field.real**2 + field.imag**2


def cube(field: ComplexArray, quantity: Quantity) -> Array:
    """Return what is measured for every pair of sources."""
    receivers, sources = field.shape
    values = np.empty((receivers, sources, sources), complex if quantity == "field" else float)
    for table, row in zip(values, field, strict=True):
        table[:] = as_measured(row[:, None] + row, None, quantity)
    return values


def _add_noise(values: Array, level: float, rng: np.random.Generator) -> None:
    """Add noise in place. A noisy intensity may be negative, as in the paper."""
    # A slab at a time, so that a cube needs no second cube.
    for slab in np.moveaxis(values, 1, 0) if values.ndim == 3 else [values]:
        draws = rng.standard_normal(slab.shape)
        if np.iscomplexobj(slab):
            draws = draws + 1j * rng.standard_normal(slab.shape)
        is_known = ~np.isnan(slab)
        sizes = [np.linalg.norm(np.where(is_known, each, 0), axis=0) for each in (slab, draws)]
        slab += level * sizes[0] / np.maximum(sizes[1], 1e-300) * draws
