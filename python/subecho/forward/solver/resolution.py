"""How many nodes a tolerance needs.

Three things limit the accuracy: the oscillation of the waves along a curve, the detail of the curve
itself, and points that come close to it. Each is measured before the solve. The spectrum of the
density is checked after it.

A measurement pairs two fields, each with its own error of resolution. So a spectrum needs to have
fallen only to the square root of the tolerance.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ... import _core
from ...model import arrays
from ...model.arrays import ComplexArray
from ...model.curves.curve import Curve
from ...model.curves.geometry import signed_area
from ...model.errors import InputError
from ...model.medium import Matter, Medium
from ...model.scene import Component, surroundings
from ...model.strata import layer_of, matters, one_side, surface_of
from .. import kernels
from .body import Body
from .nodes import Nodes
from .surface.system import RoughSystem
from .system import FADING_LOSS, System

LOOSEST, TIGHTEST = 0.1, 1e-15
MOST_FOR_GEOMETRY = 4096
"""Nodes of one curve past which narrow gaps and sharp bends get a warning, not more nodes."""

_FEWEST = 12
# The fading of the singular quadrature has a spectrum that reaches to this multiple of Im k.
_FADING_BANDWIDTH = 7.0
# Measured on small bodies, where nothing else limits the accuracy.
_EPSILON, _ROUNDINGS, _ROUNDINGS_A_NODE, _RIPPLES_A_NODE = 1e-16, 15, 0.3, 6
# In radii. Further off, a curve that lies behind the whole of another one asks for fewer nodes.
_BEYOND = 3.0
_FEW_CURVES = 4  # To sort out so few would cost more than to test them all.
_POINTS_OVERHEAD = 65
_TAIL_ORDERS = 4  # Symmetric shapes leave gaps in a spectrum, so a tail is several orders.


class Resolution(NamedTuple):
    """Nodes for one curve, and the error that its geometry leaves with them."""

    nodes: Nodes
    error: float


def checked_tolerance(tol: float) -> float:
    """Return `tol` if the solver can aim for it."""
    tol = arrays.positive("tol", tol)
    if not TIGHTEST <= tol <= LOOSEST:
        raise InputError(f"tol must be between {TIGHTEST:g} and {LOOSEST:g}, not {tol:g}.")
    return tol


def checked_nodes(max_nodes: int | None) -> float:
    """Return the most nodes that a caller allows."""
    return math.inf if max_nodes is None else arrays.whole_number("max_nodes", max_nodes)


def rounded(count: float) -> int:
    """Return a node count that is at least `count`, and suits the quadrature and BLAS."""
    return max(_FEWEST, 4 * math.ceil(count / 4))


def count_for_waves(outside: Matter, component: Component, level: float) -> int:
    """Return the nodes that carry the waves on an obstacle down to `level` of their spectrum.

    The singular quadrature interpolates the density times a Bessel function, so together they
    oscillate like a plane wave of twice the wave number.
    """
    curve, interior = component.curve, component.boundary.interior(outside)
    wavenumbers = outside.k, (interior or outside).k
    fastest, loss = max(map(abs, wavenumbers)), max(kappa.imag for kappa in wavenumbers)
    outline = curve.vertices
    speed = _core.longest_step(outline) * len(outline) / (2 * math.pi)
    kernels.require_matrix(4 * fastest * speed)
    x0, x1, y0, y1 = _core.bounding_box(outline)
    floor = max(level, 1e-15 * (1 + fastest * math.hypot(max(-x0, x1), max(-y0, y1))))
    samples = int(6 * fastest * speed) + 48
    highest = _core.highest_wave_order(curve.modes, 2 * fastest, floor, samples, _TAIL_ORDERS)
    fading = _FADING_BANDWIDTH * loss if loss * math.hypot(x1 - x0, y1 - y0) > FADING_LOSS else 0
    return rounded(2 * (highest + 1 + fading * speed))


def count_for_shape(curve: Curve, level: float) -> int:
    """Return the nodes with which only orders under `level` of the curve's size are left out."""
    return rounded(2 * (_core.highest_shape_order(curve.modes, level) + 1))


def count_for_arc_length(outside: Matter, component: Component, tol: float) -> int:
    """Return the nodes that integrate by arc length, if the obstacle's equations do that.

    They do where one unknown is both the field and its normal derivative. The speed of the
    parameter is then a factor of the integrand, and it is less smooth than the curve.
    """
    if not any(all(each.cauchy) for each in component.boundary.unknowns(outside, 1.0)):
        return _FEWEST
    nodes = Nodes(component.curve, 2 * len(component.curve.vertices))
    spectrum = abs(np.fft.rfft(nodes.speed, norm="forward"))
    highest = np.flatnonzero(spectrum > (tol / 4 + nodes.rounding / nodes.count) * nodes.radius)[-1]
    return rounded(highest + 2 * abs(outside.k) * nodes.radius + _TAIL_ORDERS)


def neighbours(components: Sequence[Component]) -> list[list[int]]:
    """Return for each curve the others that may set its nodes: its host, and the nearest."""
    if len(components) <= _FEW_CURVES:
        return [
            [j for j, b in enumerate(components) if j == a.host or (j != i and b.host == a.host)]
            for i, a in enumerate(components)
        ]
    hosts = np.array([-1 if each.host is None else each.host for each in components])
    centres, radii = map(np.array, zip(*(each.curve.disc for each in components), strict=True))
    found = []
    for index, host in enumerate(hosts):
        others = np.flatnonzero(hosts == host)
        others = others[others != index]
        apart = abs(centres[others] - centres[index])
        reach = max(_BEYOND * radii[index], (apart + radii[others]).min(initial=np.inf))
        found.append(others[apart - radii[others] < reach].tolist() + [int(host)] * int(host >= 0))
    return found


def resolve_geometry(
    medium: Medium,
    k: float,
    components: Sequence[Component],
    index: int,
    faced: Sequence[int],
    probes: ComplexArray,
    tol: float,
    least: int,
    most: int,
) -> Resolution:
    """Return `least` or more nodes that resolve one curve's bends and what comes near it.

    That is its own far side, its mirror images, what it holds, the curves `faced`, and `probes`.
    """
    component, outside = components[index], surroundings(medium, k, components, index)
    beside = [components[other].curve.vertices[::2] for other in faced]
    within = [each.curve.vertices[::2] for each in components if each.host == index]
    if surface := surface_of(medium):  # Its nodes are near points, and it mirrors no whole wave.
        centre, radius = component.curve.disc
        x = centre.real + 1.5 * radius * np.linspace(-1, 1, _POINTS_OVERHEAD)
        beside.append(x + 1j * surface.at(x))
        medium = one_side(medium, layer_of(medium, component.curve.samples[0]))[0]
    near = _joined(probes, beside), _joined(probes[:0], within)
    # Waves too short for the nodes are hardly reflected, unless the densities differ.
    mirrors = [
        (y, abs(b.k**2 - a.k**2), abs((b.density - a.density) / (b.density + a.density)))
        for y, (a, b) in zip(medium.levels, pairwise(matters(medium, k)), strict=True)
    ]
    # The density oscillates, which brings the poles of the kernel that much nearer in effect.
    nodes = Nodes(component.curve, least)
    shift = abs(outside.k) * nodes.radius
    while True:
        count = nodes.count
        defect = max(nodes.winding_defect(mirrors, *near), 1e-300)
        efolds = max(-math.log(defect), 0.1) * (1 - shift / count)
        error = math.exp(-efolds) * _sensitivity(outside, component, nodes)
        if error <= tol or count >= most:
            return Resolution(nodes, error)
        growth = 1 + math.log(error / tol) / efolds
        nodes = Nodes(component.curve, min(most, rounded(count * min(growth, 3))))


def _joined(first: ComplexArray, others: Sequence[ComplexArray]) -> ComplexArray:
    return np.concatenate([first, *others]) if others else first


def _sensitivity(outside: Matter, component: Component, nodes: Nodes) -> float:
    """Return the error of a measurement for each unit of error in the winding number."""
    unknowns = component.boundary.unknowns(outside, nodes.radius)
    has_dipoles = any(unknown.cauchy[0] for unknown in unknowns)
    if has_dipoles:  # They differentiate the kernel once more.
        return nodes.count / 2
    # The largest defect is at a few nodes only, unless two sides run close all along.
    slenderness = np.pi * nodes.radius**2 / abs(signed_area(nodes.modes))
    return max(0.06, 0.03 * slenderness)


def rounding_error(system: System, probes: ComplexArray, negligible: float = 0.0) -> float:
    """Return the error that rounding leaves in a sum over the densities, relative to its terms.

    A quick bound takes its place if even that is `negligible`.
    """
    if isinstance(system, RoughSystem):
        return _EPSILON * (_ROUNDINGS + _ROUNDINGS_A_NODE * system.size)
    bound = _EPSILON * max(
        _ROUNDINGS
        + (_ROUNDINGS_A_NODE + _RIPPLES_A_NODE) * system.size
        + abs(body.nodes.centre) / body.nodes.radius
        for body in system.bodies
    )
    if bound < negligible:
        return bound
    centres = np.array([body.nodes.centre for body in system.bodies])
    images = [centres.conj() + 2j * level for level in system.medium.levels]
    gaps = abs(centres[:, None] - np.concatenate([centres, *images, probes]))
    np.fill_diagonal(gaps, np.inf)
    radii = np.array([body.nodes.radius for body in system.bodies])
    # A curve acts on itself from its own centre. Towards all else its points count from the origin,
    # and have fewer digits the further off that is.
    coarseness = (abs(centres) * radii / np.maximum(gaps.min(axis=1), radii) ** 2).max()
    roughness = max(_roughness(body, probes) for body in system.bodies)
    return _EPSILON * (_ROUNDINGS + roughness + coarseness)


def _roughness(body: Body, probes: ComplexArray) -> float:
    """Return the rounding errors of a density that reach the probes, in units of the last digit."""
    nodes, share = body.nodes, _ROUNDINGS_A_NODE
    # The hypersingular operator leaves fine ripples, which fade within a radius. Inside a
    # penetrable body another cancels it.
    if len(probes) and any(u for u, _ in body.cauchy) and not body.interior:
        few = nodes.points[:: 1 + nodes.count // 16]
        clearance = max(abs(few[:, None] - probes).min() / nodes.radius - 0.5, 1)
        share += _RIPPLES_A_NODE / clearance**4
    return share * nodes.count


def refined_count(body: Body, density: ComplexArray, level: float) -> tuple[int, float]:
    """Return the nodes at which the density's spectrum would fall to `level`, and its tail now."""
    count = body.nodes.count
    tail, knee = _core.spectral_decay(density, body.smooth_factors()[:, 0], count, _TAIL_ORDERS)
    if tail <= level:
        return count, tail
    # The decay so far, from the peak of the spectrum, is a cautious guess of that to come.
    rate = -math.log(min(tail, 0.5)) / max(count / 2 - knee, count / 8)
    extra = 2 * (math.log(tail / level) / rate + 1)
    return rounded(count + min(max(extra, count / 8), count)), tail
