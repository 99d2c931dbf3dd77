"""The circles from which obstacles grow, placed where they have room."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..fitting.ground import Ground
from ..fitting.objective import Fit
from ..shapes.circle import Circle
from ..shapes.materials import Material
from ..shapes.outline import Outline
from . import tuning
from .carving import lobes, near_pairs
from .stages import Problem


def usual_lobe(outlines: Sequence[Outline]) -> float:
    """Return the median radius of the largest disc in each."""
    return float(np.median([lobes(each)[0][1] for each in outlines]))


class Seeder:
    """Makes seeds for one problem.

    Args:
        materials: What a new obstacle is made of, and then what else an obstacle may be changed to.
        shape: What the user asked for.
    """

    def __init__(self, problem: Problem, materials: Sequence[Material], shape: str) -> None:
        self.problem = problem
        self.materials = materials
        self.shape = shape
        self.is_round = shape in ("circle", "pipe")

    def is_admissible(self, outlines: Sequence[Outline]) -> bool:
        """Return whether the solver may be given these outlines."""
        return not self.problem.constraints.offenders([each.obstacle for each in outlines])

    def circle(self, centre: complex, radius: float, material: Material | None = None) -> Outline:
        """Return a new obstacle. The search makes all of its seeds here."""
        return (Circle if self.is_round else Outline).circle(
            centre, radius, material or self.materials[0]
        )

    def reseeded(self, outline: Outline, material: Material | None = None) -> Outline:
        """Return a circle inside a curve that may have grown into a wrong shape."""
        return self.circle(outline.centre, tuning.SEED_SHRINKAGE * outline.radius, material)

    def with_seeds(
        self,
        others: list[Outline],
        places: Iterable[complex],
        radius: float,
        material: Material | None = None,
        *,
        is_specular: bool = True,
    ) -> list[Outline]:
        """Add a circle at each place that has room. A specular point is on its lit side."""
        for place in places:
            for size in radius * tuning.SEED_SHRINKAGE ** np.arange(tuning.SEED_SIZES):
                seed = self.circle(place + is_specular * size * self.problem.away, size, material)
                if self.is_admissible([*others, seed]):
                    is_scanned = self.problem.has_few_stages
                    others = [*others, self._resized(others, seed) if is_scanned else seed]
                    break
        return others

    def _resized(self, others: list[Outline], seed: Outline) -> Outline:
        """Return the circle whose echo suits the first stage best: in phase, and then in size."""
        problem, material = self.problem, seed.material
        ground, observations = Ground(problem.medium), problem.stages[0]

        def best(circles: Iterable[Outline]) -> Outline:
            return min(
                (each for each in circles if self.is_admissible([*others, each])),
                key=lambda each: Fit(ground, observations, [*others, each]).data_cost,
                default=seed,
            )

        if problem.away and any(each.is_field and each.gain == "known" for each in observations):
            shares = np.arange(tuning.SEED_PHASES) / tuning.SEED_PHASES - 0.5
            seed = best(seed.translated(share * problem.fringe) for share in shares)
        lit = seed.centre - seed.size * problem.away
        radii = seed.size * (1 + tuning.RADIUS_STEP) ** np.arange(-1, tuning.RADIUS_STEPS)
        return best(self.circle(lit + r * problem.away, r, material) for r in radii)

    def lit_seeds(
        self, outlines: Sequence[Outline], material: Material | None = None
    ) -> list[Outline]:
        """Return small circles behind the lit sides of curves, which are known best."""
        problem = self.problem
        seeds: list[Outline] = []
        for each in outlines:
            points = each.obstacle.curve.vertices
            lit = points[(points / problem.away).real.argmin()] if problem.away else each.centre
            seeds = self.with_seeds(seeds, [lit], problem.seed_radius, material or each.material)
        return seeds

    def in_lobes(self, outlines: Sequence[Outline], chosen: Sequence[Outline]) -> list[Outline]:
        """Return the obstacles with circles of about the usual size in the lobes of some."""
        usual, away = usual_lobe(outlines), self.problem.away
        scene = [each for each in outlines if each not in chosen]
        discs = []
        for each in chosen:
            several = lobes(each, usual)
            own = several if len(several) > 1 else lobes(each)[:1]
            discs += [(*disc, each.material) for disc in own]
        for centre, radius, material in sorted(discs, key=lambda disc: -disc[1]):
            size = np.clip(radius, tuning.NEWCOMER * usual, tuning.SWOLLEN * usual)
            if radius > tuning.LEAST_LOBE * usual:
                grown = self.with_seeds(scene, [centre - radius * away], size, material)
                if all(grown[-1] not in pair for pair in near_pairs(grown, tuning.TOUCHING)):
                    scene = grown
        return scene
