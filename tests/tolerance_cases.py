"""Thin, flat and tiny bodies with their true fields, to test the promise of the tolerance.

The promise is an error under ten times `tol`, or a warning that states it.
"""

import itertools
import re
import warnings
from typing import NamedTuple

import numpy as np

import subecho as se
from reference import circles
from subecho.forward.solver.nodes import Nodes
from subecho.forward.solver.solution import choose_nodes, nearest_points
from subecho.forward.solver.system import System
from subecho.forward.waves.background import background
from subecho.model.scene import components_of
from truth import error

BOUNDARIES = {
    "soft": se.Soft(),
    "hard": se.Hard(),
    "impedance": se.Impedance(0.7 + 0.2j),
    "penetrable": se.Penetrable(1.6),
    "dense": se.Penetrable(0.6 + 0.02j, 2.5),
    "bubble": se.Penetrable(4.4, 0.0012),
}
# The width over the thickness, and the tilt.
SHAPES = {
    "circle": (1, 0),
    "egg": (1.5, 1),
    "oval": (10, 0.4),
    "flat": (100, 0),
    "thin": (100, 1.3),
    "slab": (20, 0),
}
SIZES = 1e-7, 1e-5, 1e-3, 0.1, 2.0  # The width, in wavelengths.
# Shallow bodies lie one width down, and deep ones a third of a wavelength further.
PLACES = "free", "shallow", "deep"
PROBES = "far", "near", "close"
TOLERANCES = 1e-4, 1e-7, 1e-10
GROUND = se.Medium(1.45, 1.7)
INCIDENT, OBSERVED = np.array([4.0, 5.0]), np.array([0.5, 1.2, 2.6])


class Outcome(NamedTuple):
    tol: float
    error: float
    stated: float  # by a warning, or 0
    doubt: float  # about the truth

    @property
    def is_broken(self):
        return self.error > max(10 * self.tol, self.stated) + 2 * self.doubt

    @property
    def is_undecided(self):
        """Whether the promise is missed, but by no more than the truth may be off."""
        return self.error > max(10 * self.tol, self.stated) and not self.is_broken


class Case(NamedTuple):
    boundary: str
    shape: str
    size: float
    place: str
    probes: str

    @property
    def medium(self):
        return se.Medium(1) if self.place == "free" else GROUND

    @property
    def k(self):
        """The body is two units wide."""
        return np.pi * self.size / self.medium.ratio.real

    @property
    def depth(self):
        return {"free": 0, "shallow": 2, "deep": 2 + 2 / (3 * self.size)}[self.place]

    def problem(self):
        aspect, tilt = SHAPES[self.shape]
        if self.shape == "slab":
            corners = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)]) / (1, aspect)
            curve = se.Curve.polygon(corners - (0, self.depth), 0.6 / aspect)
        else:
            t = 2 * np.pi * np.arange(8) / 8
            # Rounding errors cancel on a symmetric curve, so one has no symmetry.
            bulge = 0.15 * np.exp(2j * t + 1j) if self.shape == "egg" else 0
            z = (np.cos(t) + 1j * np.sin(t) / aspect + bulge) * np.exp(1j * tilt)
            curve = se.Curve(np.c_[z.real, z.imag - self.depth])
        scene = se.Scene(self.medium, [se.Obstacle(curve, BOUNDARIES[self.boundary])])
        if self.probes == "far":
            return scene, self.k, se.Directions(INCIDENT), se.Directions(OBSERVED)
        xy = np.array([(-1, 1.5), (0.5, 2), (2, 1.2), (-2.5, 3)]) * (1 + self.depth / 2)
        if self.probes == "near":
            return scene, self.k, se.Points(xy[:2]), se.Points(xy[1:])
        beside = np.array([(1.15, 0.1), (-0.3, 1.1)]) * (1 + (self.shape == "egg") / 8)
        return scene, self.k, se.Directions(INCIDENT), se.Points(beside - (0, self.depth))

    def truth(self):
        """Return the field, its own relative error, and where it is from."""
        is_far, is_free = self.probes == "far", self.place == "free"
        if self.shape == "circle" and is_free:
            return self._series(), 1e-14, "series"
        is_cheap = self.probes == "near" and (self.place == "deep" or self.size > 0.01)
        if self.shape == "circle" and is_cheap and self.boundary != "impedance":
            return self._multipoles(), 1e-11, "multipoles"
        is_tiny = is_far and is_free and self.size < 1e-6
        if (
            is_tiny
            and self.shape not in ("slab", "egg")
            and self.boundary in ("hard", "penetrable", "dense")
        ):
            return self._rayleigh(), 1e-11, "Rayleigh"
        fine, finer = (self._finer(factor) for factor in (1, 1.15))
        return fine, error(finer, fine), "finer"

    def outcomes(self):
        true, doubt, source = self.truth()
        found = []
        for tol in TOLERANCES[: 2 if self.is_slender else 3]:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                field = se.scatter(*self.problem(), tol=tol)
            stated = re.findall(r"as large as (\S+),", " ".join(str(w.message) for w in caught))
            found.append(Outcome(tol, error(field, true), float(max(stated, default=0)), doubt))
        return found, source

    def _filling(self):
        boundary, k = BOUNDARIES[self.boundary], self.k * self.medium.ratio
        if boundary.kind != "penetrable":
            return boundary.kind
        return k * boundary.ratio, self.medium.density_ratio * boundary.density_ratio

    def _series(self):
        _, k, sources, receivers = self.problem()
        n = np.arange(-(top := int(14 + 3 * k + 12 * min(1, 1e3 * k))), top + 1)
        if self.boundary == "impedance":
            slope = 1j * BOUNDARIES["impedance"].admittance
            factors = -(circles.jvp(n, k) + slope * circles.jv(n, k))
            factors /= circles.h1vp(n, k) + slope * circles.hankel1(n, k)
        else:
            factors = circles.response(n, (k, 1), [(1, self._filling())])
        if self.probes == "far":
            waves = np.exp(1j * (OBSERVED[:, None, None] - INCIDENT[:, None]) * n)
            return np.sqrt(2 / (np.pi * k)) * np.exp(-0.25j * np.pi) * (waves @ factors)
        heard, z = receivers.positions[:, None], sources.positions[:, None]
        left = circles.hankel1(n, k * abs(heard)) * np.exp(1j * n * np.angle(heard)) * factors
        if self.probes == "close":
            return left @ np.exp(1j * np.outer(n, np.pi / 2 - INCIDENT))
        return 0.25j * left @ (circles.hankel1(n, k * abs(z)) * np.exp(-1j * n * np.angle(z))).T

    def _multipoles(self):
        _, k, sources, receivers = self.problem()
        stack = [(k, 1), (k * GROUND.ratio, GROUND.density_ratio)]
        body = -1j * self.depth, [(1, self._filling())]
        return circles.solve(stack, [0], [body], sources.positions, receivers.positions, 16)[1]

    def _rayleigh(self):
        """A small ellipse is a monopole and a dipole, whose strengths are those of statics."""
        (aspect, tilt), boundary = SHAPES[self.shape], BOUNDARIES[self.boundary]
        inverse = 0 if boundary.kind == "hard" else 1 / boundary.density_ratio
        monopole = (boundary.ratio**2 * inverse if inverse else 0) - 1
        along, across = (inverse - 1) / (1 + (inverse - 1) * np.array([1, aspect]) / (1 + aspect))
        out, into = OBSERVED[:, None] - tilt, INCIDENT - tilt
        dipole = along * np.cos(out) * np.cos(into) + across * np.sin(out) * np.sin(into)
        far_field = np.exp(0.25j * np.pi) / np.sqrt(8 * np.pi * self.k)
        return far_field * self.k**2 * np.pi / aspect * (monopole - dipole)

    @property
    def is_slender(self):
        """These take thousands of nodes, and so are not held to the tightest tolerance."""
        return SHAPES[self.shape][0] > 10

    @property
    def _finest(self):
        return 1e-10 if self.is_slender else 1e-14

    def _finer(self, factor):
        """Solve on `factor` times the nodes that the tightest useful tolerance takes."""
        scene, k, sources, receivers = self.problem()
        medium, components, tol = scene.medium, components_of(scene.obstacles), self._finest / 10
        near = nearest_points(scene.obstacles, sources, receivers)
        count = choose_nodes(medium, k, components, near, self._finest, 1e-8)[0].nodes.count
        nodes = Nodes(components[0].curve, 4 * int(factor * (count / 4 + 6)))
        system = System(medium, k, components, [nodes], tol)
        sent = background(medium, k, sources, "sources", system.points, tol)
        heard = background(medium, k, receivers, "receivers", system.points, tol)
        coupling = heard.read(system.responses).T @ system.solve(sent.read(system.tests))
        return -heard.receiver_factors[:, None] * coupling


CASES = [Case(*each) for each in itertools.product(BOUNDARIES, SHAPES, SIZES, PLACES, PROBES)]
