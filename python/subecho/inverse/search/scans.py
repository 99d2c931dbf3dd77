"""The scenes that are proposed for a scan, and their order."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.spatial import distance

from ...model import arrays
from ...model.data import Dataset
from ..budget import budget
from ..fitting.ground import Ground
from ..fitting.local_misfit import Echo, LocalMisfit, is_trusted, prediction_of, section_in
from ..fitting.objective import Fit
from ..fitting.scans import section_of, with_clutter_of, with_trusted_pulse, without_weights
from ..fitting.sections import Section
from ..imaging.scans.image import Targets
from ..shapes.outline import Outline
from . import tuning
from .moves import antenna, count, shift
from .moves.forms import Reform, groups
from .moves.pursuit import births
from .moves.screening import Screen
from .moves.seeds import without
from .problem import Proposal, Request
from .scan_model import ScanModel
from .selection import is_explained, penalty, prefers
from .targets import unexplained


class Scan(ScanModel):
    """New obstacles are put at the targets, or by matching pursuit."""

    def __init__(self, data: Dataset, request: Request, targets: Targets | None = None) -> None:
        super().__init__(data, request, targets)
        usual = antenna.likely_antenna(data, self.sections[0], self.region[2])
        self._antenna = None if request.antenna else usual
        self._tried: list[tuple[Hashable, complex, float]] = []
        self._has_tried_a_row = self._has_tried_an_antenna = False
        self._other_starts: list[Proposal] = []

    def follow(self, known: Fit) -> None:
        """Hold the ground and the pulse of a fit to another piece of the same line."""
        pulse = self.sections[0].pulse.held(prediction_of(known).pulse)
        self.sections = [replace(self.sections[0], gain="known", pulse=pulse)]
        self._antenna, self._depths = None, ()
        self.ground, self.constraints = known.ground.held, self.constraints.over(known.medium)

    def _births(self, fit: Fit) -> list[tuple[Echo, float]]:
        """Return new circles, each with its foreseen gain over its penalty."""
        places = self.targets.within(fit.medium)[unexplained(fit, self.targets, self.wavelength)[0]]
        found = births(fit, self, self._screen(fit.ground), places)
        errors = self._false_targets([*LocalMisfit(fit).echoes, *found], fit)[len(fit.outlines) :]
        return [
            (new, new.squares / penalty("obstacle", e))
            for new, e in zip(found, errors, strict=True)
        ]

    @property
    def _focusing(self) -> Ground:
        return self.ground.at_speed(self.targets.medium.ratio.real)

    def starts(self) -> Iterator[Proposal]:
        """Yield the likeliest over the stated and the focusing speed, and over the pulses."""
        grounds, ranked = [self.ground], []
        if "speed" in self.ground.free:
            grounds += [] if self._screen(self.ground).suits(self._focusing) else [self._focusing]
        for ground, section in product(grounds, self.sections):
            # Before any step, a fitted pulse makes up for much that a trusted one cannot.
            share = 1 if section.gain == "known" else 0.8
            ranked += [(share * gain, start) for gain, start in self._start(ground, section)]
        ranked.sort(key=lambda pair: -pair[0])
        self._other_starts = [p for gain, p in ranked[1:] if gain > tuning.PROMISE * ranked[0][0]]
        yield from (start for _, start in ranked[:1])

    def _start(self, ground: Ground, section: Section) -> Iterator[tuple[float, Proposal]]:
        """Yield the circles that are worth a fit on their own, if any, with their foreseen gain."""
        found, room = self._births(Fit(ground, [section], [])), self.request.count
        if new := [each for each, promise in found if room or promise > tuning.PROMISE][:room]:
            start = Proposal("a start", [o.outline for o in new], None, ground, [section], True)
            yield sum(each.squares for each in new), start

    def started(self, outlines: list[Outline], ground: Ground) -> Iterator[Proposal]:
        for section in self.sections[::-1]:
            yield Proposal("the start", outlines, None, ground, [section])

    def neighbourhoods(self, fit: Fit, stage: int) -> Iterator[Iterable[Proposal]]:
        """What mends all obstacles at once comes before what mends one."""
        misfit, room = LocalMisfit(fit), self.request.count
        found = self._births(fit) if len(fit.outlines) != room else []

        def grown(least: float, most: float) -> Iterator[Proposal]:
            scene = [*fit.outlines, *(each.outline for each, promise in found if promise > least)]
            new = [each.outline for each, promise in found if least < promise <= most]
            if fit.ground.antenna and not room:  # Its errors suggest the same ghosts each time.
                new = [each for each in new if self._is_new("birth", [each], misfit.whole.left)]
                scene = [*fit.outlines, *new]
            if new and (room or self._is_new(len(scene), new, misfit.whole.left)):
                yield Proposal("more obstacles", scene[:room])

        yield grown(0 if room else 1 / tuning.PROMISE, math.inf)
        # Where no echoes merge, a poor fit is likelier the antenna's fault than the scene's.
        is_rough = bool(fit.outlines) and antenna.is_rough(misfit)
        is_apart = bool(fit.outlines) and self._are_apart(fit.outlines)
        is_real = is_rough and is_apart
        yield self._antenna_start(fit) if is_real and len(fit.outlines) > 2 * tuning.CROWD else ()
        is_packed = is_rough and not is_real and len(fit.outlines) > tuning.CROWD
        yield self._rows(fit, misfit) if is_packed else ()
        yield self._other_pulses(fit, misfit) if fit.outlines else ()
        yield from self._reforms(fit, misfit) if fit.outlines else ()
        yield self._antenna_start(fit) if is_real else ()
        is_plain = bool(fit.ground.antenna and is_rough) or (
            is_trusted(fit) and len(fit.outlines) > tuning.CROWD
        )
        is_sound = is_plain and is_apart and self._leaves_nothing(fit)
        yield grown(1 if is_sound else tuning.PROMISE, 1 / tuning.PROMISE)
        if is_sound:
            return
        yield self._rows(fit, misfit)
        # A fitted pulse can take on the phase of a void's echo, and all voids then pass for metal.
        is_poor = misfit.whole.left > tuning.POOR_FIT**2 * misfit.whole.heard
        is_exact = misfit.whole.left <= tuning.EXACT * misfit.whole.heard
        for start in () if is_real and fit.ground.antenna else list(self._other_starts):
            is_other = start.observations and start.observations[0].gain != section_in(fit).gain
            if is_poor or (is_other and not (is_exact and is_trusted(fit))):
                self._other_starts.remove(start)
                yield [start]
        yield self._antenna_start(fit) if is_rough or not fit.outlines else ()

    def _are_apart(self, outlines: Sequence[Outline]) -> bool:
        centres = arrays.as_xy(np.array([each.centre for each in outlines]))
        return bool((distance.pdist(centres) > tuning.APART * self.wavelength).all())

    def _under_an_antenna(self, ground: Ground) -> Ground:
        """Its beam takes in the height."""
        return ground.with_antenna(self._antenna, ["delay", "beam"])

    def _antenna_start(self, fit: Fit) -> Iterator[Proposal]:
        """Yield a new start under a usual antenna, once, if the image has targets."""
        if self._antenna and len(self.targets.places) and not self._has_tried_an_antenna:
            self._has_tried_an_antenna = True
            ground = self._under_an_antenna(fit.ground if fit.outlines else self._focusing)
            for _, start in self._start(ground, self.sections[0]):
                yield start._replace(what="a real antenna")

    def _leaves_nothing(self, fit: Fit) -> bool:
        targets, are_serious = self.leftovers(fit)
        return not (len(targets) or are_serious)

    def _rows(self, fit: Fit, misfit: LocalMisfit) -> Iterator[Proposal]:
        """Yield a row of bars over the stated ground, once, unless a few obstacles explain all."""
        is_plain = 0 < len(fit.outlines) < tuning.CROWD and not misfit.whole.left
        if is_plain or self._has_tried_a_row:
            return
        self._has_tried_a_row, section = True, self.sections[-1]
        taken = misfit.squares(section.values) - misfit.squares(misfit.prediction.residual)
        # Enough bars fit a share of any clutter, but a true row is most of what is not noise.
        taken = max(taken, tuning.BATCH * misfit.whole.heard)
        screen = self._screen(self.ground)
        bars, gain = screen.row(section.values, section.pulse.guess, taken / misfit.unit / 4)
        is_close = misfit.unit * gain > max(taken, len(bars) * penalty("obstacle", 0)) / 2
        new, old = (np.sort_complex([o.centre for o in own]) for own in (bars, fit.outlines))
        is_new = len(new) != len(old) or not np.allclose(new, old, 0, self.wavelength / 8)
        if len(bars) >= tuning.CROWD and is_close and is_new:
            yield Proposal("a row of bars", bars, None, self.ground, [section], is_fresh=True)

    def _unweighted_row(self, fit: Fit) -> Proposal | None:
        """Return a row that explains most of the traces as they are, and then drop their weights.

        The echoes of a row that fills the line pass for its clutter, and so weigh next to nothing.
        Its ends may then pass for obstacles, which only a row that fits closely replaces.
        """
        if self.ground.fixed or self.sections[0].sampling.gain.min() > tuning.PROMISE:
            return None
        first = section_of(without_weights(self.data), self.request.antenna)
        sections = [first, with_trusted_pulse(first)][: len(self.sections)]
        misfit = LocalMisfit(Fit(self.ground, sections[-1:], []))
        own = LocalMisfit(Fit(fit.ground, [first], fit.outlines))
        explained = (own.whole.heard - own.whole.left) / own.unit
        least = max(misfit.whole.heard / misfit.unit / 2, explained)
        screen = Screen(self.ground, first, self.region, self.materials)
        bars, gain = screen.row(first.values, first.pulse.guess, least / 2)
        is_plain = gain > max(least, len(bars) * penalty("obstacle", 0) / misfit.unit)
        if not (is_plain and len(bars) >= tuning.CROWD and self.is_admissible(bars)):
            return None
        if fit.outlines:
            left, heard = LocalMisfit(self.refined(self.ground, sections[-1:], bars)).whole
            if left > tuning.POOR_FIT * heard:
                return None
        self.sections, self._screens, self._tried, self._other_starts = sections, [screen], [], []
        return Proposal("a row of bars", bars, None, self.ground, sections[-1:])

    def _other_pulses(self, fit: Fit, misfit: LocalMisfit) -> Iterator[Proposal]:
        """Yield a fitted pulse if it is better at once, or a trusted one if the fit is close."""
        left, heard = misfit.whole
        for section in (each for each in self.sections if each is not section_in(fit)):
            if fit.ground.antenna and (self.request.antenna or antenna.is_rough(misfit)):
                break
            ground = (
                fit.ground.with_antenna(None, {"height"} & set(self.ground.free))
                if fit.ground.antenna
                else fit.ground
            )
            other = Fit(ground, [section], antenna.retimed(fit, ground, self))
            is_close = is_trusted(other) and left <= tuning.POOR_FIT**2 * heard and other.misfit < 1
            move = len(fit.outlines), section.gain
            if (is_close or prefers(other, fit, self)) and self._is_new(move, fit.outlines, left):
                own = Proposal("a start", fit.outlines, None, fit.ground, fit.observations, True)
                if is_trusted(fit) and left < heard / 2:  # Other kinds may yet do as well.
                    self._other_starts.append(own)
                yield Proposal("another pulse", other.outlines, None, ground, [section])

    def _reforms(self, fit: Fit, misfit: LocalMisfit) -> Iterator[list[Proposal]]:
        """Yield better forms for each obstacle, or for a few close ones, the worst fitted first."""
        failures = 0
        for bodies, (left, heard) in groups(misfit, fit.outlines, self.wavelength / 2):
            is_plain = len(bodies) == 1 and not (bodies[0].is_free or bodies[0].fits_constant)
            is_spared = (
                left < penalty("obstacle", 0) + tuning.EXACT * heard or failures >= tuning.PATIENCE
            )
            is_idle = (is_plain and is_spared) or not self.is_wanted(bodies[0].centre)
            if is_idle or not self._is_new((len(bodies), is_trusted(fit)), bodies, left):
                continue
            budget().report(f"Trying other forms at x = {bodies[0].centre.real:.4g}")
            reform, failures = Reform(fit, self, bodies), failures + is_plain
            yield reform.promising("another form", reform.trials(self._screen(fit.ground)), 0)[:1]

    def _is_new(self, move: Hashable, bodies: Sequence[Outline], left: float) -> bool:
        """Return False if a move was made here before, with about as much left round them."""
        centre = complex(np.mean([each.centre for each in bodies]))
        for old, place, then in self._tried:
            if old == move and abs(place - centre) < self.seed_radius and then <= 2 * left + 1:
                return False
        self._tried.append((move, centre, left))
        return True

    def rivals(self, fit: Fit) -> Iterator[Proposal]:
        """Yield mirror images, and one body more or less where they are close or most is left."""
        yield from shift.mirror_images(fit, self)
        if self.request.count:
            return
        misfit = LocalMisfit(fit)
        near = [bodies for bodies, _ in groups(misfit, fit.outlines, self.wavelength / 2)]
        near = [each for each in near if len(each) <= 2 and self.is_wanted(each[0].centre)]
        # Close bodies can make up for a ghost among them, so only a full fit shows its worth.
        if is_explained(fit) and (close := [o for pair in near if pair[1:] for o in pair]):
            worths = misfit.worths()
            weakest = min(close, key=lambda each: worths[fit.outlines.index(each)])
            yield Proposal("fewer obstacles", without(fit.outlines, weakest))
        for bodies in near[: 2 * tuning.PATIENCE]:
            budget().report(f"Looking for a rival at x = {bodies[0].centre.real:.4g}", 0.8)
            reform = Reform(fit, self, bodies)
            move = partial(count.merges, gap=math.inf) if bodies[1:] else count.splits
            yield from reform.promising("another count", reform.fitted(move(reform.alone, self)), 2)

    def screened(self, fit: Fit, proposals: Iterable[Proposal]) -> Iterator[Proposal]:
        legal = [each for each in proposals if self.is_admissible(each.outlines)]
        return iter(sorted(legal, key=lambda each: fit.with_outlines(each.outlines).misfit)[:2])

    def tighten(self, fit: Fit) -> Proposal | None:
        row = self._unweighted_row(fit) if self._strictness < 1 or not fit.outlines else None
        if row or not fit.outlines:
            return row
        same = Proposal("the same again", fit.outlines)
        if self._strictness < 1:  # As in stepwise regression, it takes more to stay than to enter.
            self._strictness, residual = 1.0, prediction_of(fit).residual
            sections = [with_clutter_of(each, residual) for each in self.sections]
            if sections != self.sections:
                self.sections, self._screens, self._tried = sections, [], []
            return same
        if self._antenna and not fit.ground.antenna and antenna.is_rough(LocalMisfit(fit)):
            # Line sources may fit no worse, but only a close fit shows that their time is right.
            self.sections, self._other_starts = self.sections[:1], []
            self.ground, ground = map(self._under_an_antenna, (self.ground, fit.ground))
            self._has_tried_an_antenna, moved = True, antenna.retimed(fit, ground, self)
            return Proposal("a real antenna", moved, None, ground, self.sections)
        if self._depths is None:  # They would only have hindered the search.
            self._depths = tuple(self._sorted_depths(fit)[0])
            return same
        return None
