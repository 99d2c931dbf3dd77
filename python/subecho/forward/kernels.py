"""The thin layer over the C++ kernels: their tables, their arguments and their errors."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import Protocol, TypeAlias

import numpy as np
from scipy.linalg import lapack

from .. import _core
from ..model.arrays import Array, ComplexArray
from ..model.limits import MAX_QUADRATURE_NODES, MAX_UNKNOWNS, require_count, require_memory
from ..model.medium import Medium
from ..model.strata import matters, one_side, surface_of

# In units of |k| r. Past the second H0 needs no table.
_SHORTEST_TABLE = 8.0
_LONGEST_OUTGOING_TABLE = 2048.0
_POINTS_PER_RUN = 256

SMALLER_PROBLEM = (
    "The obstacles are too many wavelengths round. Check that k and the lengths are in the same "
    "units, or use a lower k, a looser tol or fewer obstacles."
)

InPlace: TypeAlias = tuple[int, _core.Functionals]
"""A layer, and some functionals that lie in it."""


def outgoing_table(k: complex, distance: float) -> _core.RadialTable:
    """Return (i/4) H0(k r), tabulated at least to r = `distance`, and valid for any r."""
    return _table(True, k / abs(k), min(_reach(k, distance), _LONGEST_OUTGOING_TABLE))


def regular_table(k: complex, distance: float) -> _core.RadialTable:
    """Return -J0(k r) / (4 pi), the factor of log r^2 in (i/4) H0, up to r = `distance`."""
    return _table(False, k / abs(k), _reach(k, distance))


def _reach(k: complex, distance: float) -> float:
    return 2.0 ** math.ceil(math.log2(max(abs(k) * distance, _SHORTEST_TABLE)))


@lru_cache(maxsize=64)
def _table(outgoing: bool, phase: complex, reach: float) -> _core.RadialTable:
    """Tabulate by |k| r, so that one table serves all wave numbers of one phase."""
    return _core.RadialTable(outgoing, phase, reach)


@lru_cache(maxsize=16)  # One solve asks several times.
def layers(medium: Medium, k: float) -> _core.Layers:
    """Return the medium at one wave number."""
    wavenumbers, densities, *_ = zip(*matters(medium, k), strict=True)
    return _core.Layers(wavenumbers, densities, medium.levels)


@contextmanager
def contour(tol: float) -> Iterator[_core.ContourAccuracy]:
    """Yield the accuracy of a Sommerfeld rule, and explain it if the rule gets too long."""
    try:
        yield _core.ContourAccuracy(tol, MAX_QUADRATURE_NODES)
    except _core.ContourTooLong as error:
        require_count(
            float(str(error)),
            MAX_QUADRATURE_NODES,
            "quadrature nodes for the Sommerfeld integral",
            "Points are too many wavelengths apart, or an obstacle nearly touches an interface. "
            "Check the units of k and of the lengths, and give very distant probes as Directions.",
        )
        raise


def add_layered(
    medium: Medium,
    k: float,
    targets: _core.Functionals,
    sources: _core.Functionals,
    tol: float,
    out: ComplexArray,
) -> None:
    """Add what the interfaces reflect or transmit to `out[target, source]`, each in one layer."""
    if not medium.is_uniform:
        with contour(tol) as accuracy:
            _core.add_layered(layers(medium, k), targets, sources, accuracy, out)


def add_echoes(
    medium: Medium, k: float, targets: InPlace, sources: InPlace, tol: float, out: ComplexArray
) -> None:
    """Add the same, but for what meets a rough surface. That is left to its own unknowns."""
    if not surface_of(medium) or (targets[0] and sources[0]):
        add_layered(one_side(medium, targets[0])[0], k, targets[1], sources[1], tol, out)


def layered_pairs(
    medium: Medium,
    k: float,
    tol: float,
    targets: ComplexArray,
    sources: ComplexArray,
    widths: tuple[float, float] = (0, 0),
) -> ComplexArray:
    """Return the reflected or transmitted wave for pairs of points, or of faces about them."""
    with contour(tol) as accuracy:
        return _core.layered_pairs(layers(medium, k), targets, sources, *widths, accuracy)


def free_space(k: complex, targets: ComplexArray, sources: ComplexArray) -> ComplexArray:
    """Return (i/4) H0(k r) for pairs of points that are apart."""
    table = outgoing_table(k, extent(targets, sources))
    uniform = _core.Layers([k], [1], [])
    with contour(0.1) as unused:
        return _core.green_pairs(uniform, [table], targets, sources, False, unused)


def functionals(
    points: ComplexArray,
    normals: ComplexArray | complex = 0,
    values: Array | complex = 1,
    slopes: Array | complex = 0,
    runs: Sequence[int] | None = None,
    width: float = 0.0,
    beam: complex = 0,
) -> _core.Functionals:
    """Return the readings `values * f + slopes * df/dnormal` at points, by default f itself.

    With a `width`, `add_layered` takes their means over level faces. It also applies a `beam`.
    """
    table = np.empty((4, len(points)), complex)
    table[0], table[1], table[2], table[3] = points, normals, values, slopes
    if runs is None:
        full, rest = divmod(len(points), _POINTS_PER_RUN)
        runs = [_POINTS_PER_RUN] * full + [rest]
    return _core.Functionals(table, runs, width, beam)


def require_matrix(unknowns: float) -> None:
    """Refuse a dense system that is past the limit, or does not fit in memory."""
    require_count(unknowns, MAX_UNKNOWNS, "unknowns in the system matrix", SMALLER_PROBLEM)
    require_memory(16 * unknowns**2, f"a matrix of {unknowns:,.0f} unknowns", SMALLER_PROBLEM)


def require_block(rows: int, columns: int) -> None:
    """Refuse a part of a system that does not fit in memory."""
    require_memory(16 * rows * columns, f"a block of {rows:,} by {columns:,}", SMALLER_PROBLEM)


def zeros(rows: int, columns: int) -> ComplexArray:
    """Return a matrix to which the kernels can add."""
    return np.zeros((rows, columns), complex, order="F")


class Factors(Protocol):
    """Equations that are ready to be solved."""

    def solve_in_place(self, sides: ComplexArray, /) -> None:
        """Replace some columns by the solutions for them."""


class _SingleFactors:
    def __init__(self, matrix: ComplexArray) -> None:
        single = matrix.astype(np.complex64, order="F")
        self._factors, self._pivots, _ = lapack.cgetrf(single, overwrite_a=True)

    def solve_in_place(self, sides: ComplexArray, /) -> None:
        scale = abs(sides).max(initial=0) or 1.0  # Any unit of length then stays within range.
        single = (sides / scale).astype(np.complex64, order="F")
        sides[:] = lapack.cgetrs(self._factors, self._pivots, single, overwrite_b=True)[0]
        sides *= scale


def factorised(matrix: ComplexArray, tol: float) -> Factors:
    """Return the LU factors of a matrix, which is lost. Single precision halves their time."""
    return _SingleFactors(matrix) if tol > _core.SINGLE_TOLERANCE else _core.Factorisation(matrix)


def multiply(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Return `left @ right`, in C order, computed on the kernels' threads."""
    out = np.empty((left.shape[0], right.shape[1]), complex)
    _core.multiply(right.T, left.T, out.T)
    return out


def extent(*groups: ComplexArray) -> float:
    """Return a bound on the distance between any two of the points."""
    x0, x1, y0, y1 = _core.bounding_box(np.concatenate(groups) if len(groups) > 1 else groups[0])
    return math.hypot(x1 - x0, y1 - y0) if x1 >= x0 else 0.0
