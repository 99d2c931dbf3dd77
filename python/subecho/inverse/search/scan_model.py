"""The traces of a scan: how a scene is fitted to them, and how it is judged."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from ...model.arrays import FloatArray
from ...model.data import Dataset
from ...model.errors import InputError
from ...model.medium import is_radar
from ...model.strata import layer_at, wavelength
from ...model.substances import water
from ...signals.window import heights_of
from ..budget import budget
from ..fitting.depths import Depth, sorted_out
from ..fitting.ground import Ground, parameter, parameters_of
from ..fitting.local_misfit import Echo, LocalMisfit, is_trusted, prediction_of
from ..fitting.objective import Fit
from ..fitting.observations import Observation
from ..fitting.scan_covariance import scan_covariance
from ..fitting.scans import section_of, view_of, with_trusted_pulse
from ..imaging.scans.image import Targets, targets_of
from ..shapes.circle import Circle
from ..shapes.materials import Material, ladder_of_materials
from ..shapes.outline import Outline
from . import tuning
from .moves import antenna
from .moves.screening import Screen
from .naming import names_of
from .problem import Errors, Leftovers, Problem, Request
from .selection import form_penalty, is_explained, penalty
from .targets import false_targets, unexplained


class ScanModel(Problem):
    """All frequencies are one stage, and each obstacle is judged by what is left round its echo.

    Attributes:
        sections: The traces with each pulse that they may have: a fitted one, and then the first
            arrival as it is, unless that is clipped.
    """

    def __init__(self, data: Dataset, request: Request, targets: Targets | None = None) -> None:
        super().__init__(data, request)
        section, medium = section_of(data, request.antenna), data.medium
        is_whole = data.preparation and not data.preparation.is_clipped and section.gain == "one"
        self.sections = [section, with_trusted_pulse(section)] if is_whole else [section]
        self.stages, view = [[section]], view_of(data, section)
        self.wanted = -math.inf, math.inf
        if region := request.region:  # What lies beside it is heard in it, so is fitted too.
            bottom, top = heights_of(region, section.layout, medium)
            view = min(view[0], region[0]), max(view[1], region[1]), max(view[2], bottom), top
            if view[2] >= top:
                raise InputError(f"The data do not reach the region {region}. Check its depths.")
            self.wanted = region[:2]
        self.set_limits(request.with_starts(view))
        self.wavelength = wavelength(medium, section.k, self.region[2:])
        self.seed_radius = request.radius or tuning.LIKELY_RADIUS * self.wavelength
        self.materials = [m for kind in request.kinds for m in ladder_of_materials(kind, data)]
        if is_radar(medium) and request.kinds[1:]:
            self.materials.append(
                Material(water(medium, float(np.mean(section.band))), is_common=True)
            )
        height = float(np.imag(section.layout).min())
        ground = Ground(medium, float(np.mean(section.band)), known=request.known)
        ground = replace(ground, height=height if height >= 0 else None)
        stated = self._uncertain() if request.fit is None else parameters_of(medium, request.fit)
        self.ground = ground.freeing(stated)
        if request.antenna:
            self.ground = self.ground.with_antenna(request.antenna, ["delay"])
        budget().report("Imaging")
        self.targets = targets or targets_of(data, self.region, fits_speed="speed" in stated)
        self._screens: list[Screen] = []
        self._strictness = tuning.TO_ENTER
        self._depths: tuple[Depth, ...] | None = None if request.depths else ()

    def _uncertain(self) -> list[str]:
        """Return all that is stated of the ground between the probes and the region's foot."""
        medium, layers = self.medium, len(self.medium.layers)
        deepest = 0 if medium.is_uniform else int(layer_at(medium, self.region[2]))
        numbers = [each % (layers + 1) for each in range(1, deepest + 1)]
        names = [parameter(name, each) for each in numbers for name in ("speed", "loss")]
        names += [parameter("thickness", each) for each in numbers[:-1]]
        is_above = np.imag(self.sections[0].layout).min() >= 0
        return [*names, "height"] if names and is_above else names

    def refined(
        self,
        ground: Ground,
        observations: Sequence[Observation],
        *others: Any,
        is_final: bool = False,
    ) -> Fit:
        ground = replace(
            antenna.wholly_free(ground) if is_final else ground, depths=self._depths or ()
        )
        return super().refined(ground, observations, *others, is_final=is_final)

    def observations(self, stage: int, now: Sequence[Observation] = ()) -> Sequence[Observation]:
        gain = (now or self.sections)[0].gain
        return [each for each in self.sections if each.gain == gain]

    def circle(self, centre: complex, radius: float, material: Material) -> Outline:
        length = wavelength(self.medium, self.ground.k, centre.imag)
        modes = np.array([centre, radius, 0], complex)
        return Circle(modes, radius, material, likely_radius=tuning.LIKELY_RADIUS * length)

    @property
    def first_materials(self) -> Sequence[Material]:
        return self.materials[:1]

    def _screen(self, ground: Ground) -> Screen:
        """Return one for about this ground. A new one costs as much as several steps."""
        for each in self._screens:
            if each.suits(ground):
                return each
        screen = Screen(ground, self.sections[0], self.region, self.materials)
        self._screens = [screen, *self._screens[:1]]
        return screen

    # ---- The error of the model

    def weakest(self, fit: Fit, stage: int) -> Iterator[list[Outline]]:
        _, _, places, forms = self.errors(fit, fit)
        parts = zip(fit.outlines, places, forms, strict=True)
        penalties = [
            penalty("obstacle", p) + form_penalty(o, self, f) + o.prior_cost for o, p, f in parts
        ]
        shares = LocalMisfit(fit).worths() / penalties
        # An echo's worth includes what others relay, which a refit at the noise may win back.
        doubt = 1 / tuning.PROMISE if is_explained(fit) else 1
        needless = shares[shares <= doubt]  # All at once, or else the least useful alone.
        for most in np.unique(np.quantile(needless, [0, 1]))[::-1] if len(needless) else ():
            yield list(compress(fit.outlines, shares > most))

    def errors(self, fit: Fit, judge: Fit) -> Errors:
        misfit, own = LocalMisfit(judge), prediction_of(fit)
        whole, echoes = misfit.whole, misfit.of(fit)
        cost = misfit.squares(own.residual)
        cost += fit.prior_cost * (1 + whole.left / own.observation.independent)
        if fit.outlines and not is_trusted(fit) and self.sections[1:]:
            doubts = 2 if fit.ground.antenna else 1
            cost += doubts * penalty(
                "pulse", min(whole.model_error(), tuning.POOR_FIT**2 * whole.heard)
            )
        forms = [each.near.model_error(tuning.LEAST_FORM_ERROR) for each in echoes]
        return Errors(cost, 0, self._false_targets(echoes, fit), forms)

    def _false_targets(self, echoes: Sequence[Echo], fit: Fit) -> list[float]:
        places = self.targets.within(fit.medium)
        # What a real antenna's model leaves does not shrink as more obstacles are found.
        shares = self._strictness, 1.0 if fit.ground.antenna else self._strictness
        return false_targets(echoes, places, self.wavelength, shares).tolist()

    def _sorted_depths(self, fit: Fit) -> tuple[list[Depth], list[str]]:
        if not self.request.depths:
            return [], []
        spread = self.covariance(fit) if fit.outlines else np.zeros((0, 0))
        return sorted_out(self.request.depths, fit.outlines, spread, fit.ground.k)

    # ---- For the verdict

    def is_at_the_noise(self, fit: Fit) -> bool:
        # A small error of the first arrival is no fault of the obstacles.
        return is_explained(fit) or is_explained(Fit(fit.ground, self.sections[:1], fit.outlines))

    def leftovers(self, fit: Fit) -> Leftovers:
        """Each obstacle must explain its own echo, and be no weaker than a target that is left."""
        places = self.targets.within(fit.medium)
        is_left, sizes = unexplained(fit, self.targets, self.wavelength)
        weakest = sizes[~is_left].min(initial=np.inf)
        is_left &= np.array(list(map(self.is_wanted, places)), bool)
        own = [e.near for e in LocalMisfit(fit).echoes if self.is_wanted(e.outline.centre)]
        is_poor = any(left > heard / 2 for left, heard in own)
        is_strong = bool((sizes[is_left] > (weakest if own else 0)).any())
        is_contradicted = (self._depths is not None or not own) and self._sorted_depths(fit)[1]
        return Leftovers(places[is_left], is_poor or is_strong or bool(is_contradicted))

    def levels(self, fit: Fit) -> tuple[float, float, float]:
        misfit = LocalMisfit(fit)
        size = float(np.linalg.norm(misfit.section.values))
        noise = math.sqrt(misfit.section.count / misfit.unit)
        return fit.misfit, min(noise / size, 1.0) if size else 1.0, size

    def covariance(self, fit: Fit) -> FloatArray:
        return scan_covariance(fit, self.span, self.data.preparation)

    def same_place(self, fit: Fit, outline: Outline, size_deviation: float = 0) -> float:
        # An uncertain time zero moves all obstacles together, and gives no other scene.
        length = self.wavelength / (1 if fit.ground.antenna else 2)
        return max(outline.radius / 2, length, abs(outline.centre.imag) / 4)

    def names(self, fit: Fit) -> Sequence[str]:
        if not (is_radar(self.medium) and fit.outlines):
            return ()
        return names_of(fit, self._screen(fit.ground) if self.request.kinds[1:] else None)

    def notes(self, fit: Fit) -> list[str]:
        notes = self._sorted_depths(fit)[1]
        if not (self.data.preparation and fit.outlines):
            return notes
        if antenna := fit.ground.antenna:
            if not (antenna.pulses or self.request.antenna or fit.ground.depths):
                notes.append(
                    "The antenna is not calibrated, so time zero is that of a usual one, and the "
                    "deviations allow for that. Calibrate it, or give the depth of one obstacle."
                )
            if antenna.pulses:
                return notes
        return [
            *notes,
            "The first arrival fits as the pulse, so the echoes' strength tells size and material."
            if is_trusted(fit)
            else "The pulse was fitted, and only its time taken from the first arrival. So sizes "
            "rest on the echoes' curvature, and materials are known only relative to each other.",
        ]
