"""The scenes that are proposed for frequency-domain data, and their order."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from ...model.boundary import KINDS
from ...model.data import Dataset
from ..fitting.gains import Sharing
from ..fitting.ground import Ground
from ..fitting.objective import Fit
from ..shapes.materials import Material
from ..shapes.outline import Outline
from . import tuning
from .moves import count, material, shape, shift, surface
from .moves.coarse import CoarseSearch
from .moves.ground import other_grounds
from .moves.hosts import hosts
from .moves.multistart import MultiStart
from .moves.seeds import fringe, in_turn, lit_seeds, usual_material, with_seed
from .problem import Problem, Proposal, Request
from .selection import excess, is_explained, penalty
from .table_model import TableModel
from .topological_derivative import derivative_peaks


class Tables(TableModel):
    """New obstacles are put where an image or the topological derivative points."""

    def __init__(self, data: Dataset, request: Request, gains: Sharing | None = None) -> None:
        super().__init__(data, request, gains)
        # Waves that enter a body leave more peaks than one, and those may be the brightest.
        is_entered = any(kind.is_entered for kind in request.kinds)
        self._is_imaged = len(self.bright) > 0 and not is_entered
        self.last_moves = [self._last_grounds, shape.circles]
        self._has_few_stages = self.last_direct < tuning.DECIDING_STAGE
        band = self.stages[self.last_direct][0].k / self.stages[0][0].k
        self._is_wide = self.last_direct >= tuning.COARSE_STAGE and band >= tuning.WIDE_BAND
        self._has_doubted = False
        self._coarse, self._many = CoarseSearch(self, self.peaks, self.bright), MultiStart(self)

    def starts(self) -> Iterator[Proposal]:
        empty = Fit(self.ground, self.stages[0], [])
        if self.ground.surface:
            if not self.is_settled(Fit(self.ground, self.observations(self.first_judged), [])):
                yield from self._many.proposals(empty)
            return
        if self._is_imaged and len(self.bright) > tuning.CROWD + 1 and not self.request.kinds[1:]:
            # Free curves would swell to make up for those that the image misses.
            yield from self._coarse.from_the_image(self.ground)
            return
        # A start is dear in a crowd, so one guess of a constant has to do. Behind peaks, the coarse
        # model mixes the kinds.
        guesses = tuning.PLACES if len(self.bright) < 2 * tuning.CROWD else 1
        kinds = len(self.request.kinds)
        materials = self.materials[
            : guesses if kinds == 1 else kinds if len(self.bright) < tuning.CROWD else 2
        ]
        for each in materials if len(self.bright) or not self.is_settled(empty) else ():
            yield from (p._replace(is_fresh=True) for p in self._firsts(empty, each))

    def _firsts(self, empty: Fit, of: Material) -> Iterator[Proposal]:
        """Yield circles behind the bright peaks, or else single ones where the gradient points."""
        seeds: list[Outline] = []
        most = self.request.count or tuning.MOST_OBSTACLES // (1 if self._is_imaged else 2)
        for peak in self.bright[:most]:
            seeds = with_seed(self, seeds, peak, self.seed_radius, of)
        scenes = (each.outlines for each in islice(self.births(empty, of), tuning.PLACES))
        for outlines in [seeds] if seeds else scenes:
            yield Proposal("a start", outlines, 0, empty.ground)

    def unfinished(self) -> Sequence[Outline]:
        return self._coarse.latest

    def started(self, outlines: list[Outline], ground: Ground) -> Iterator[Proposal]:
        guess = self.request.guess
        if guess and guess.medium.ratio.real != self.medium.ratio.real and "speed" in self.freeable:
            ground = ground.freeing(["speed"]).at_speed(guess.medium.ratio.real)
        for stage in {0, self.first_judged} if guess else [0]:
            yield Proposal("the start", outlines, stage, ground, is_fresh=True)

    def births(self, fit: Fit, of: Material | None = None) -> Iterator[Proposal]:
        """Yield one more obstacle, at peaks of the image and of the topological derivative."""
        radius, most, of = self.seed_radius, tuning.PLACES, of or usual_material(fit, self)
        curves = [each.obstacle.curve.vertices for each in fit.outlines]
        apart = tuning.SEED_SEPARATION * radius
        vacant = [z for z in self.peaks if all(abs(c - z).min() > radius for c in curves)][:most]
        places = derivative_peaks(fit, self.region, apart)
        vacant.sort(key=lambda z: all(abs(z - places[:most]) > apart))  # Where both agree, first.
        for pair in zip_longest(vacant, places[: most if fit.outlines else 2 * most]):
            for place, is_lit in zip(pair, (True, False), strict=True):
                if place is not None and len(fit.outlines) < tuning.MOST_OBSTACLES:
                    grown = with_seed(self, fit.outlines, place, radius, of, is_lit=is_lit)
                    if len(grown) > len(fit.outlines):
                        yield Proposal("another obstacle", grown, self.first_judged)

    def neighbourhoods(self, fit: Fit, stage: int) -> Iterator[Iterable[Proposal]]:
        if len(fit.outlines) < (self.request.count or 1):
            yield chain(self.births(fit), self._many.proposals(fit) if fit.ground.surface else ())
            return
        # The longest waves alone cannot tell a slightly wrong ground from a missing obstacle.
        is_near = excess(fit.predictions) < tuning.FAR_OFF
        freeable = [] if is_near and not stage and not self._has_few_stages else self.freeable
        most = tuning.MOST_PROPOSALS // (1 if stage <= tuning.DECIDING_STAGE or self._is_raw else 2)
        restarts, cavities = shape.restarts(fit, self), shape.cavities(fit, self)
        first = [shape.lobe_splits(fit, self), islice(restarts, int(is_near))]
        if stage > tuning.DECIDING_STAGE and len(fit.outlines) < tuning.CROWD:
            # Long waves would have shown a missing obstacle, but not a cavity.
            first.insert(0, islice(cavities, tuning.PLACES))
        rest = [restarts, self.births(fit), count.splits(fit, self), cavities]
        if self._has_few_stages:
            first.append(shift.aliases(fit, self, 0) if not fit.ground.surface else iter(()))
            rest.append(shift.cycle_skips(fit, self))
        elif not self._is_imaged:
            rest.append(shift.shifts(fit, self))
        is_crowd = self._is_imaged and max(len(self.bright), len(fit.outlines)) >= tuning.CROWD
        coarse = self._coarse.from_the_image(fit.ground)
        if fit.ground.surface:  # The coarse model knows only a level ground.
            coarse = iter(())
            first.insert(
                0,
                self._many.proposals(fit)
                if stage == self.first_judged
                else islice(self.births(fit), 1),
            )
        else:
            (first if is_crowd else rest).append(coarse)
            (first if self._is_imaged else rest).append(self._coarse.from_the_lobes(fit))
        materials = material.other_materials(fit, self)
        speeds = self._other_speeds(fit) if "speed" in freeable else iter(())
        hollow = self._hosts(fit)  # Other obstacles can patch a host without explaining it.
        rest.append(hollow)
        first.append(islice(hollow, tuning.MOST_PROPOSALS // 2 * (len(fit.outlines) == 1)))
        is_first, self._has_doubted = not self._has_doubted, self._has_doubted or bool(freeable)
        shapes = chain(*first, in_turn(rest))
        yield chain(
            coarse if self.request.kinds[1:] and fit.misfit > tuning.WORST_MODEL / 3 else (),
            islice(materials, (len(self.request.kinds) - 1) * len(fit.outlines)),
            speeds if len(fit.outlines) < tuning.CROWD or is_first else (),
            other_grounds(fit, freeable),
            islice((each for each in shapes if self.is_admissible(each.outlines)), most),
            speeds,
            materials,
            islice(hollow, most),
        )

    def _hosts(self, fit: Fit) -> Iterator[Proposal]:
        firsts = islice(self.births(fit.with_outlines([])), tuning.PLACES)
        is_lost = fit.misfit > tuning.WORST_MODEL and self.materials[-1].boundary.is_entered
        yield from hosts(fit, self, [each.outlines[0].centre for each in firsts] if is_lost else [])

    def _other_speeds(self, fit: Fit) -> Iterator[Proposal]:
        """Yield new starts with the speed free.

        Hidden sides swell to make up for a wrong speed, and do not come back when it is put right.
        """
        if "speed" not in fit.ground.free:
            seeds = lit_seeds(self, fit.outlines)
            yield Proposal("another speed", seeds, 0, fit.ground.freeing(["speed"]))
            if tuning.AT_THE_KINK < abs(fit.ground.past_kink) < np.inf:
                # Waves that fade on one side of it travel on the other, so the places may be off.
                empty = Fit(fit.ground.at_kink, fit.observations, [])
                yield from self._firsts(empty, usual_material(fit, self))

    def _last_grounds(self, fit: Fit, _: Problem) -> Iterator[Proposal]:
        """A speed that is too slightly wrong to show in the misfit can still double the errors."""
        return other_grounds(fit, self.freeable if fit.ground.free else self.freeable[:1])

    def rivals(self, fit: Fit) -> Iterator[Proposal]:
        yield from shift.mirror_images(fit, self)
        # The last fit, under its looser prior, may yet explain what this one nearly does.
        if not self._is_raw and excess(fit.predictions) > tuning.FAR_OFF:
            return
        # A cube places a scene, and so does the echo of a rough surface.
        if not (fit.ground.surface or (self._is_wide and fit.observations[-1].is_recovered)):
            grounds = [fit.ground]
            if self.freeable and fit.ground.free:  # A changed ground can make up for a wrong depth.
                grounds.append(fit.ground.freeing(()))
            for each in (Fit(ground, fit.observations, fit.outlines) for ground in grounds):
                if each.misfit * tuning.FAR_BETTER**2 < fit.misfit:
                    yield from shift.aliases(each, self, 0 if self._is_wide else None)
        if fit.ground.surface or not self._is_wide:
            yield Proposal("a new start", lit_seeds(self, fit.outlines), 0)
        if not self._is_wide:
            yield from surface.bodies_as_bumps(fit, self)
            yield from surface.bump_as_a_body(fit, self)
            yield from surface.upside_down(fit)
        if fit.outlines and not self._is_wide:
            yield from shift.cycle_skips(fit, self) if self._has_few_stages else ()
            yield from shape.lobe_splits(fit, self)
            for move in count.splits, count.merges:
                yield from islice(move(fit, self), 1)

    def rival_kinds(self, fit: Fit) -> Iterable[str]:
        is_open = len(self.request.kinds) > 1 or (not self._is_wide and is_explained(fit))
        return KINDS if is_open else ()

    def weakest(self, fit: Fit, stage: int) -> Iterator[list[Outline]]:
        # A body that is not there shrinks, or else takes on the material round it.
        least = tuning.SPECK * self.seed_radius
        has_speck = any(each.radius < least or each.fits_constant for each in fit.outlines)
        if not has_speck and stage < self.last_direct:
            return
        # The lowest frequencies are cheap, and mostly show already that each obstacle is needed.
        scenes = count.removals(fit)
        for part in (Fit(fit.ground, self.observations(min(1, stage)), fit.outlines), fit):
            independent = sum(each.independent for each in part.observations)
            most = part.data_cost + penalty("obstacle", 0) + tuning.PLAINLY_NEEDED * independent
            costs = [part.with_outlines(each).data_cost for each in scenes]
            scenes = [scenes[index] for index in np.argsort(costs) if costs[index] <= most]
        yield from scenes[:1]

    def sized(self, others: list[Outline], seed: Outline) -> Outline:
        """With few stages a seed cannot grow, so its phase and then its radius are scanned."""
        if not self._has_few_stages:
            return seed
        observations = self.stages[0]

        def best(circles: Iterable[Outline]) -> Outline:
            return min(
                (each for each in circles if self.is_admissible([*others, each])),
                key=lambda each: Fit(self.ground.held, observations, [*others, each]).data_cost,
                default=seed,
            )

        if self.away and any(each.is_field and each.gain == "known" for each in observations):
            shares = np.arange(tuning.PHASES) / tuning.PHASES - 0.5
            seed = best(seed.translated(share * fringe(self)) for share in shares)
        lit = seed.centre - seed.size * self.away
        radii = seed.size / tuning.SHRINKAGE ** np.arange(-1, 8)
        return best(self.circle(lit + r * self.away, r, seed.material) for r in radii)
