"""The local search for a scan: many obstacles at a time, then their forms, the ground and the pulse."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from ....model.arrays import ComplexArray, Progress, Region
from ....model.data import Dataset
from ....model.errors import InputError
from ....model.medium import wavelength
from ....model.results import Step
from ...fitting.ground import Ground
from ...fitting.levenberg_marquardt import refine
from ...fitting.objective import Cache, Fit
from ...fitting.scans import section_of, view_of, with_trusted_pulse
from ...fitting.sections import Section
from ...shapes.admissible import Constraints
from ...shapes.circle import Circle
from ...shapes.materials import ladder_of_materials
from ...shapes.outline import Outline
from .. import tuning as general
from ..automatic import Request
from ..climb import Candidate
from ..stages import Problem
from . import tuning
from .evidence import Evidence
from .proposals import Addition, ScanProposer

_log = logging.getLogger(__name__)


def arrange_scan(
    data: Dataset, region: Region | None, radius: float | None, start: ComplexArray | None
) -> Problem:
    """Return a scan as a problem of one stage. It covers all that the traces pass over."""
    section = section_of(data)
    view = view_of(data, section)
    if region:
        top = region[3] if data.medium.is_uniform else min(region[3], 0)
        view = min(view[0], region[0]), max(view[1], region[1]), max(view[2], region[2]), top
        if view[2] >= top:
            raise InputError(f"The data do not reach the region {region}. Check its depths.")
    if start is not None:  # The user's own starts are always in view.
        xs, ys = np.r_[view[:2], start.real], np.r_[view[2], start.imag]
        view = xs.min(), xs.max(), ys.min(), view[3]
    constraints = Constraints.of(data, max(view[1] - view[0], view[3] - view[2]), view)
    radius = radius or tuning.LIKELY_RADIUS * wavelength(data.medium, section.k)
    return Problem(data.medium, [[section]], view, constraints, radius, -1j, np.zeros(0), 0)


class ScanSearch:
    """One search in a scan."""

    def __init__(
        self, data: Dataset, problem: Problem, request: Request, progress: Progress
    ) -> None:
        self.problem, self.request, self.progress = problem, request, progress
        (self.section,) = problem.tables
        assert isinstance(self.section, Section)
        is_whole = data.preparation and not data.preparation.is_clipped
        self.trusted = with_trusted_pulse(self.section) if is_whole else None
        materials = [each for kind in request.kinds for each in ladder_of_materials(kind, data)]
        self.proposer = ScanProposer(problem, materials, request.shape != "circle", self._refined)
        self.acceptance = self.proposer.acceptance
        self._history: list[Step] = []
        self._tried: set[object] = set()

    def run(self) -> Candidate:
        """Return the scene that no proposal improves."""
        request = self.request
        ground = Ground(self.problem.medium, float(np.mean(self.section.wavenumbers)))
        fit = Fit(ground.freeing(request.fit or ()), [self.trusted or self.section], [])
        if self.trusted and not self._has_sized_echo(fit):
            fit = Fit(fit.ground, [self.section], [])
        start: list[Outline] = []
        if request.start is not None:
            screen, radius = self.proposer.screen(fit), self.problem.seed_radius
            start = [screen.circle(z, radius, screen.materials[0]) for z in request.start]
            fit = self._changed(fit, start)
        history = [fit.step]
        while better := self._pruned(fit) or self._improved(fit):
            fit = better
            start = start or fit.outlines
            history.append(fit.step)
            self.progress(f"Fitted {len(fit.outlines)} obstacles", 1 - 0.7 ** len(history))
        fit = self._with_count(fit)
        if request.shape == "free":
            fit = self._changed(
                fit, [o.freed() if isinstance(o, Circle) else o for o in fit.outlines]
            )
        return Candidate(start, fit, 0, [*history, fit.step], [])

    def _has_sized_echo(self, fit: Fit) -> bool:
        """Return whether some circle gives the strongest echo, with the first arrival as its pulse."""
        screen, prediction = self.proposer.screen(fit), Evidence(fit).prediction
        overlaps, gains = screen.overlaps(prediction.residual), prediction.pulse.gains
        top = screen.peaks(overlaps, gains)[:1]
        sized, free = (
            (
                max(
                    (m.gain for m in screen.matches(overlaps, gains, top, is_sized=each)), default=0
                )
                for each in (True, False)
            )
            if len(top)
            else (1, 0)
        )
        return sized > tuning.OTHER_KIND * free

    def _refined(self, fit: Fit) -> Fit:
        cache = Cache(fit.medium)
        return refine(
            cache,
            fit.observations,
            fit.outlines,
            self.problem.constraints,
            [],
            tuning.SETTLED,
            fit.ground,
        )

    def _changed(
        self,
        fit: Fit,
        outlines: Sequence[Outline] | None = None,
        ground: Ground | None = None,
        section: Section | None = None,
    ) -> Fit:
        outlines = fit.outlines if outlines is None else outlines
        observations = [section] if section else fit.observations
        return refine(
            Cache(fit.medium),
            observations,
            outlines,
            self.problem.constraints,
            [],
            tuning.SETTLED,
            ground or fit.ground,
        )

    def _is_new(self, key: object) -> bool:
        is_new = key not in self._tried
        self._tried.add(key)
        return is_new

    def _pruned(self, fit: Fit) -> Fit | None:
        """Return the fit without the obstacles that are not worth their price, if that is better."""
        if not fit.outlines:
            return None
        evidence = Evidence(fit)
        pairs = zip(fit.outlines, evidence.prediction.echoes, strict=True)
        ratios = evidence.worths() / [
            self.acceptance.price(o, evidence.around(e)) for o, e in pairs
        ]
        if ratios.min() > 1:
            return None
        for most in sorted({ratios[ratios <= 1].max(), ratios.min()}, reverse=True):
            pruned = self._changed(
                fit, [o for o, r in zip(fit.outlines, ratios, strict=True) if r > most]
            )
            if self.acceptance.surplus(pruned, fit) > 0:
                show("pruned", pruned)
                return pruned
        return None

    def _improved(self, fit: Fit) -> Fit | None:
        """Return the first rival that is accepted."""
        for name, rival in self._rivals(fit):
            while len(rival.outlines) > len(fit.outlines) + 1 and (pruned := self._pruned(rival)):
                rival = pruned
            ok = self.acceptance.prefers(rival, fit) and self._is_new(
                round(np.log(rival.misfit + 1e-9), 3)
            )
            show(f"{name} {ok} {self.acceptance.surplus(rival, fit):.0f}", rival)
            if ok:
                _log.debug("%s takes over", name)
                return rival
        return None

    def _rivals(self, fit: Fit) -> Iterator[tuple[str, Fit]]:
        """Yield fitted rivals. What mends all obstacles at once comes before what mends one."""
        additions = self.proposer.additions(fit)
        if V:
            print(
                "   adds", [f"{a.circle.centre * 1e3:.0f} {a.promise:.2f}" for a in additions[:6]]
            )
        sure = [each for each in additions if each.promise > tuning.SURE or not fit.outlines]
        likely = [each for each in additions if each.promise > tuning.PROMISE]
        if sure := [each for each in sure if each in likely]:
            yield "add", self._grown(fit, sure)
        if not fit.outlines:
            return
        yield from (("ground", each) for each in self._freer_grounds(fit))
        if fit.observations[0] is self.trusted:
            if self.acceptance.prefers(Fit(fit.ground, [self.section], fit.outlines), fit):
                yield "pulse", self._changed(fit, section=self.section)
        yield from (("reshape", self._changed(fit, each)) for each in self.proposer.reshapings(fit))
        if len(likely) > len(sure):
            yield "add", self._grown(fit, likely)
        yield from (("ground", each) for each in self._plainer_grounds(fit))
        if (
            self.trusted
            and fit.observations[0] is not self.trusted
            and self._is_new(("pulse", len(fit.outlines)))
        ):
            if Fit(fit.ground, [self.trusted], fit.outlines).misfit < 2 * fit.misfit + 0.2:
                yield "pulse", self._changed(fit, section=self.trusted)

    def _grown(self, fit: Fit, additions: Sequence[Addition]) -> Fit:
        return self._changed(fit, [*fit.outlines, *(each.circle for each in additions)])

    def _freer_grounds(self, fit: Fit) -> Iterator[Fit]:
        """Yield the fit with the speed and the loss set free, if the data may contradict them."""
        evidence, names = Evidence(fit), ("speed", "loss")
        left = evidence.around(None).unexplained
        if (
            self.request.fit is not None
            or fit.medium.is_uniform
            or set(names) <= set(fit.ground.free)
        ):
            return
        if left < general.OBSTACLE_PRICE or not self._is_new(("ground", round(np.log(left)))):
            return
        freer = Fit(fit.ground.freeing(names), fit.observations, fit.outlines, fit.cache)
        slope, matrix = freer.equations()
        covariance, block = np.linalg.pinv(matrix, hermitian=True), freer.ground_block
        step = (covariance @ slope)[block]
        promise = step @ np.linalg.solve(covariance[block, block], step)
        if V:
            print("   ground promise", promise)
        if promise > tuning.GROUND_PROMISE * self.section.independent:
            rival = self._changed(fit, ground=freer.ground)
            yield next(self._plainer_grounds(rival), rival)

    def _plainer_grounds(self, fit: Fit) -> Iterator[Fit]:
        """Yield the fit with the quantities held that have hardly moved from what was stated."""
        if self.request.fit is not None or not fit.ground.free:
            return
        variances = np.linalg.pinv(fit.equations().matrix, hermitian=True).diagonal()[
            fit.ground_block
        ]
        worths = np.square(fit.ground.changes) / variances
        if V:
            print("   ground worths", worths)
        price = tuning.GROUND_PRICE * self.section.independent
        needed = [
            name for name, worth in zip(fit.ground.free, worths, strict=True) if worth > price
        ]
        if len(needed) < len(worths):
            yield self._changed(fit, ground=fit.ground.freeing(needed))

    def _with_count(self, fit: Fit) -> Fit:
        """Return the fit with as many obstacles as were asked for."""
        count = self.request.count or len(fit.outlines)
        if len(fit.outlines) > count:
            kept = np.argsort(-Evidence(fit).worths())[:count]
            fit = self._changed(fit, [fit.outlines[index] for index in kept])
        while missing := count - len(fit.outlines):
            if not (additions := self.proposer.additions(fit)):
                raise InputError(
                    f"No echo is left for {count} obstacles: only {len(fit.outlines)} are heard. "
                    "Lower the count, or give a larger region."
                )
            fit = self._grown(fit, additions[:missing])
        return fit


import os
import time

V = os.environ.get("V")


def show(tag, fit):
    if not V:
        return
    print(
        f"[{time.process_time():.1f}] {tag} misfit {fit.misfit:.4f} n={len(fit.outlines)} {fit.observations[0].gain} {fit.ground.free} {np.round(fit.ground.changes, 3)}"
    )
    if fit.outlines:
        ev = Evidence(fit)
        for o, w, e in list(zip(fit.outlines, ev.worths(), ev.prediction.echoes))[-5:]:
            s = ev.around(e)
            print(
                f"     x {o.obstacle.curve.centre[0] * 1e3:8.2f} top {o.obstacle.curve.bounds[3] * 1e3:8.2f} r {(o.obstacle.curve.area / np.pi) ** 0.5 * 1e3:6.2f} {'free' if o.is_free else ''} {o.material.boundary.kind} {o.material.constant:.2f} worth {w:.0f} U {s.unexplained:.0f} /UD {w / (1 + s.unexplained * s.heard) ** 0.5:.2f}"
            )
