"""The count and the places of a crowd, found with simple shapes at the longest waves.

A free curve bends to make up for a neighbour that is missing, and so hides the lack. A circle
cannot, and is cheap enough to be tried in every gap. An obstacle so faint that the errors of
circles drown it shows in a finer sketch, with stiff curves and shorter waves.
"""

import logging
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...model.arrays import ComplexArray, FloatArray
from ...model.medium import wavelength
from ..fitting.ground import Ground
from ..fitting.levenberg_marquardt import refine
from ..fitting.objective import Cache, Fit
from ..fitting.observations import Observation, observation_of
from ..fitting.simulator import RoughSimulator
from ..shapes.circle import Circle
from ..shapes.materials import Material
from ..shapes.outline import Outline
from ..shapes.smoothness import Prior, Smoothness
from . import tuning
from .carving import near_pairs
from .stages import Problem
from .topological_derivative import derivative_peaks

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Mark(Outline):
    """A nearly round curve that stays about as large as the others, and behind its glint.

    Attributes:
        away: The direction from its lit point to its centre.
        glint: The peak of the image that it is to explain, if any.
        is_bright: Whether that peak alone is reason enough for an obstacle.
    """

    away: complex
    glint: complex | None
    is_bright: bool
    usual_radius: float

    def _terms(self) -> tuple[FloatArray, FloatArray]:
        """Return the surprises, and their derivatives `[surprise, parameter]`."""
        growth = np.eye(1, self.curve_count, 2)[0]
        rate = (self.basis[0] - self.away * growth) * (self.glint is not None)
        off = 0j if self.glint is None else self.centre - self.radius * self.away - self.glint
        spreads = np.array([tuning.GLINT_SPREAD * self.usual_radius] * 2 + [tuning.SIZE_SPREAD])
        surprises = np.array([off.real, off.imag, math.log(self.radius / self.usual_radius)])
        rates = np.array([rate.real, rate.imag, growth / self.radius])
        return surprises / spreads, rates / spreads[:, None]

    def _curve_cost(self) -> float:
        return super()._curve_cost() + float((self._terms()[0] ** 2).sum())

    def _curve_prior(self, smoothness: Smoothness) -> Prior:
        (slope, matrix), (surprises, rates) = super()._curve_prior(smoothness), self._terms()
        return Prior(slope - surprises @ rates, matrix + rates.T @ rates)

    def no_larger(self, radius: float) -> "_Mark":
        """Return it shrunk towards its lit point."""
        share = min(radius / self.radius, 1)
        modes = share * self.modes
        modes[0] = self.centre - (1 - share) * self.radius * self.away
        return replace(self, modes=modes, size=share * self.radius)


class _RoundMark(_Mark, Circle):
    """One that is held to a circle."""


class Sketcher:
    """Adds and removes marks of one material for as long as that pays.

    Args:
        stage: The last one that it fits. From `DECIDING_STAGE` on its marks may bend a little.
    """

    def __init__(self, problem: Problem, ground: Ground, material: Material, stage: int) -> None:
        self.problem, self.ground = problem, ground.held
        self.material = Material(material.boundary)
        is_fine = stage >= tuning.DECIDING_STAGE
        self.kind, self.error = _Mark if is_fine else _RoundMark, tuning.SKETCH_ERRORS[is_fine]
        self.share = tuning.SKETCH_SHARES[is_fine]
        observations = problem.observations(min(stage, problem.last_table))
        self.observations = [self._coarse(each) for each in observations]

    def _coarse(self, observation: Observation) -> Observation:
        """Return a few of an observation's receivers, with the marks' error as their noise."""
        m, rows = observation.measurement, observation.neighbours
        if not observation.is_recovered:
            rows = rows[:: -(-len(rows) // tuning.SKETCH_RECEIVERS)]
            fewer = replace(m, receivers=m.receivers.taken(rows), values=m.values[rows])
            observation = observation_of(fewer, self.problem.medium)
        noise = max(observation.noise, self.error)
        return replace(observation, noise=noise, laws=(), independent_share=self.share)

    def from_the_image(self) -> Fit:
        """Return the best sketch that has a mark behind each of the highest peaks."""
        problem, scenes = self.problem, []
        marks: list[Outline] = []
        for peak in problem.peaks[: problem.bright_count + tuning.FAINT_STARTS]:
            marks = self._with_mark(marks, peak, tuning.SKETCH_RADIUS * problem.seed_radius)
            scenes.append(marks)
        scenes = scenes[max(problem.bright_count - 2, 0) :]
        return min(map(self._fitted, scenes or [[]]), key=_score)

    def from_circles(self, circles: Sequence[Outline]) -> Fit:
        """Return the sketch that these lead to."""
        marks: list[Outline] = []
        for each in circles:
            lit = each.centre - each.radius * self.problem.away
            marks = self._with_mark(marks, lit, each.radius)
        return self._fitted(marks)

    def walk(self, sketch: Fit) -> Iterator[Fit]:
        """Yield the sketches that are worth a trial, as marks are added and removed."""
        if self.kind is _Mark and sketch.misfit > tuning.NEARLY_RIGHT:
            return
        best = sketch = self._pruned(sketch)
        offered, idle = None, 0
        for _ in range(min(tuning.MOST_ADDITIONS, tuning.MOST_OBSTACLES - len(sketch.outlines))):
            _log.debug("sketch %.2f: %r", _score(sketch), sketch)
            is_good = best.misfit < tuning.GOOD_SKETCH * self.error
            if sketch is best and is_good:
                yield (offered := sketch)
            if not (more := self._with_one_more(sketch)):
                break
            sketch = self._pruned(more)
            if _score(sketch) < _score(best) - tuning.MARK_PRICE / 4:
                best, idle = sketch, 0
            else:  # Far off, two that are missing may only pay together.
                sketch, idle = more, idle + 1 + is_good
            # A cloud of specks can mimic anything.
            size = _usual_radius(sketch.outlines, self.problem) / self.problem.seed_radius
            if idle >= tuning.PATIENCE or size < tuning.VANISHING_RADIUS:
                break
        # Marks are too rough to decide on the last one.
        yield from (each for each in dict.fromkeys([best, sketch]) if each is not offered)

    def _fitted(self, marks: Sequence[Outline], steps: int | None = None) -> Fit:
        problem, usual = self.problem, _usual_radius(marks, self.problem)
        marks = [replace(each, usual_radius=usual) for each in marks]  # type: ignore[call-arg]
        parts = Cache(problem.medium, RoughSimulator()), self.observations, marks
        sketch = refine(*parts, problem.constraints, [], tuning.NEGLIGIBLE_GAIN, self.ground, steps)
        if not steps and (pair := next(near_pairs(sketch.outlines, tuning.TOUCHING), None)):
            # Two that press together are one body, and each is in the other's way.
            radii = np.array([each.radius for each in pair])
            centre = np.average([each.centre for each in pair], weights=radii**2)
            rest = [each for each in sketch.outlines if each not in pair]
            lit = centre - radii.max() * problem.away
            return self._fitted(self._with_mark(rest, lit, radii.max()))
        return sketch

    def _with_mark(self, others: list[Outline], lit: complex, radius: float) -> list[Outline]:
        """Add a mark behind a point, if there is room. A peak near that point is its glint."""
        problem = self.problem
        glint = next((z for z in problem.peaks if abs(z - lit) < tuning.OWN_GLINT * radius), None)
        for size in radius, tuning.SEED_SHRINKAGE * radius:
            modes = np.array([lit + size * problem.away, size, 0])
            mark = self.kind(
                modes,
                size,
                self.material,
                Smoothness(tuning.STIFF),
                away=problem.away,
                glint=glint,
                is_bright=glint in problem.peaks[: problem.bright_count],
                usual_radius=size,
            )
            if not problem.constraints.offenders([each.obstacle for each in (*others, mark)]):
                return [*others, mark]
        return others

    def _winner(self, scenes: Iterable[Sequence[Outline]]) -> Fit | None:
        """Return the best fit from some starts. After each few steps the worse ones drop out."""
        fits: list[Fit] = []
        for steps, kept in tuning.HEATS:
            fits = sorted((self._fitted(each, steps) for each in scenes), key=_score)
            scenes = [each.outlines for each in fits[: math.ceil(kept * len(fits))]]
        return fits[0] if fits else None

    def _pruned(self, sketch: Fit) -> Fit:
        marks = sketch.outlines if len(sketch.outlines) > 1 else []
        fewer = self._winner([o for o in marks if o is not each] for each in marks)
        return self._pruned(fewer) if fewer and _score(fewer) < _score(sketch) else sketch

    def _with_one_more(self, sketch: Fit) -> Fit | None:
        problem, usual = self.problem, _usual_radius(sketch.outlines, self.problem)
        radius = tuning.NEWCOMER * usual
        # One that has swollen is hiding the gap.
        marks = [o.no_larger(tuning.SWOLLEN * usual) for o in sketch.outlines]  # type: ignore[attr-defined]
        pulled = derivative_peaks(sketch, problem.region, problem.separation)
        centres = np.r_[pulled[: tuning.PULLED_PLACES], self._gaps(marks, usual)]
        glints = problem.peaks[: len(marks) + 2 * tuning.FAINT_STARTS]
        # Short waves pull at the lit side of what is missing, and long ones at its middle.
        is_lit = tuning.PULLED_PLACES * (self.kind is _Mark)
        lits = np.r_[glints, pulled[:is_lit], centres - radius * problem.away]
        scenes = (self._with_mark(marks, each, radius) for each in lits)
        return self._winner(each for each in scenes if each is not marks)

    def _gaps(self, marks: Sequence[Outline], usual: float) -> ComplexArray:
        """Return points of a lattice beside and behind the marks, where an image shows little."""
        if not marks:
            return np.zeros(0, complex)
        problem, centres = self.problem, np.array([each.centre for each in marks])
        length = wavelength(problem.medium, self.observations[-1].k)
        step, (x0, x1, y0, y1) = max(tuning.GAP_STEP * length, 2 * usual), problem.region
        rows = np.arange(y1 - step, y0, -step * 3**0.5 / 2)[:, None]
        points = np.arange(x0, x1, step) + step / 2 * (np.arange(len(rows))[:, None] % 2)
        points = (points + 1j * rows).ravel()
        apart = abs(points[:, None] - centres).min(axis=1)
        behind = abs(points[:, None] - centres - step * problem.away).min(axis=1)
        is_gap = (apart > tuning.SWOLLEN * usual) & (behind < tuning.GAP_REACH * step)
        return points[is_gap][behind[is_gap].argsort()][: tuning.MOST_GAPS]


def _usual_radius(marks: Sequence[Outline], problem: Problem) -> float:
    return float(np.median([each.radius for each in marks] or problem.seed_radius))


def _score(sketch: Fit) -> float:
    """Return what a sketch leaves, with the price of its marks. No noise level applies."""
    left = sum(each.squares for each in sketch.predictions) + sketch.prior_cost
    doubtful = sum(not (isinstance(o, _Mark) and o.is_bright) for o in sketch.outlines)
    return math.log(left + 1e-300) + tuning.MARK_PRICE * doubtful
