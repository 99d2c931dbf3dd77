"""Which scenes are solved in groups, in which groups, and how accurately."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import IntArray
from ...model.limits import require_memory
from ...model.scene import Component
from .. import kernels
from .body import Body

AFFORDABLE = 12_000
"""Unknowns up to which one matrix serves the tolerances that groups cannot meet."""

# From so many unknowns and obstacles on, groups are faster than one matrix.
_MANY_UNKNOWNS, _MANY_OBSTACLES = 1500, 6
_CLUSTER_SIZE = 320  # In unknowns. A smaller cluster has hardly fewer ports than that.
_BYTES_AN_UNKNOWN = 16_000  # Measured along a strip. Each larger block is checked as it is made.
_COUPLING_SHARE = 0.1
_LARGE_BODY = 6.0  # In radians of a wave along its radius.
# Rounding leaves this error for each radian of phase across the scene, and for so many more.
_ROUNDING, _RADIANS = 1e-15, 1000


def is_crowd(unknowns: float, components: Sequence[Component]) -> bool:
    """Return whether a system is large enough to be solved in groups."""
    return unknowns >= _MANY_UNKNOWNS and sum(s.host is None for s in components) >= _MANY_OBSTACLES


def require_room(unknowns: float, components: Sequence[Component]) -> None:
    """Refuse a system that is past the limit, or does not fit in memory."""
    if is_crowd(unknowns, components):
        what = f"a system of {unknowns:,.0f} unknowns"
        require_memory(_BYTES_AN_UNKNOWN * unknowns, what, kernels.SMALLER_PROBLEM)
    else:
        kernels.require_matrix(unknowns)


def coupling_errors(bodies: Sequence[Body]) -> tuple[float, float]:
    """Return the share of the tolerance that may be lost between groups, and the least loss."""
    outer = [body for body in bodies if body.host is None]
    # A small body may scatter little of the field that it meets, and a large one sums many errors.
    sizes = [abs(body.outside.k) * body.nodes.radius for body in outer]
    share = _COUPLING_SHARE * min(1, *sizes, _LARGE_BODY / max(sizes))
    across = kernels.extent(*(body.nodes.points for body in outer))
    phase = across * max(abs(body.outside.k) for body in outer)
    return share, _ROUNDING * (phase + _RADIANS)


def clustered(bodies: Sequence[Body]) -> list[list[int]]:
    """Return clusters of whole obstacles, found by halving. Those next in the list lie together."""
    by_root: dict[int, list[int]] = {}
    for index in range(len(bodies)):
        root = index
        while (host := bodies[root].host) is not None:
            root = host
        by_root.setdefault(root, []).append(index)
    obstacles = list(by_root.values())
    centres = np.array([bodies[root].nodes.modes[0] for root in by_root])
    sizes = np.array([sum(bodies[index].size for index in each) for each in obstacles])

    def halved(members: IntArray, times: int) -> list[list[int]]:
        if not times or len(members) == 1:
            return [[index for each in members for index in obstacles[each]]]
        x, y = centres[members].real, centres[members].imag
        members = members[np.argsort(x if np.ptp(x) >= np.ptp(y) else y, kind="stable")]
        before = np.cumsum(sizes[members])
        cut = 1 + abs(before[:-1] - before[-1] / 2).argmin()
        return halved(members[:cut], times - 1) + halved(members[cut:], times - 1)

    return halved(np.arange(len(sizes)), max(1, round(np.log2(sizes.sum() / _CLUSTER_SIZE))))
