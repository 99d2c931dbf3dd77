"""Growth."""

import logging, time
from dataclasses import replace
import numpy as np
from ..fitting.levenberg_marquardt import refine
from ..fitting.objective import Cache, Fit
from ..shapes.admissible import are_near
from .evidence import in_noise_units, surroundings, worths
from .screening import Screen
from ..fitting.ground import Ground
from .carving import joined

_log = logging.getLogger(__name__)


import os

G = os.environ.get("G")


def show(tag, fit):
    p = fit.predictions[0]
    print(f"[{time.process_time():.1f}] {tag} misfit {fit.misfit:.4f} steps n={len(fit.outlines)}")
    if fit.outlines:
        for o, w, e in zip(fit.outlines, worths(p), p.echoes):
            s = surroundings(p, e)
            print(
                f"     x {o.centre.real * 1e3:8.2f} top {o.obstacle.curve.bounds[3] * 1e3:8.2f} r {(o.obstacle.curve.area / np.pi) ** 0.5 * 1e3:6.2f} {'free' if o.is_free else ''} {o.material.boundary.kind} {o.material.constant:.2f} worth {w:.0f} /U {w / (s.unexplained + 1):.2f} /UD {w / (1 + s.unexplained * s.heard) ** 0.5:.2f} /D {w / s.heard:.3f}"
            )


class Growth:
    def __init__(self, medium, screen, constraints):
        self.medium, self.screen, self.constraints = medium, screen, constraints

        self.ground = Ground(medium, screen.focus.typical)

    def refine(self, section, outlines):
        return (
            refine(
                Cache(self.medium), [section], outlines, self.constraints, H := [], 0.7, self.ground
            ),
            print("steps", [round(h.misfit, 4) for h in H]),
        )[0]

    def ok(self, outlines):
        return not self.constraints.offenders([o.obstacle for o in outlines])

    def additions(self, fit):
        p, screen = fit.predictions[0], self.screen
        is_sized = bool(fit.outlines) or p.observation.gain == "known"
        gains, unit = p.pulse.gains, in_noise_units(p) ** 2
        overlaps = screen.overlaps(p.residual)
        pool = []
        if not is_sized:
            m = next(
                screen.matches(overlaps, gains, screen.peaks(overlaps, gains)[0], is_sized=False)
            )
            e = screen.samples(m)
            gains = gains * np.vdot(e, p.residual) / np.vdot(e, e)
            is_sized = True
        for top in screen.peaks(overlaps, gains):
            ms = [m for m in screen.matches(overlaps, gains, top, is_sized=is_sized) if m.gain > 0]
            if ms:
                first = screen.materials[0]
                m = max(
                    ms,
                    key=lambda m: (
                        m.gain
                        * (
                            1
                            if m.circle.material is first
                            else 0.8
                            if p.observation.gain == "known"
                            else 0.4
                        )
                    ),
                )
                if pool and m.gain < 0.05 * max(each.gain for each, _ in pool):
                    break
                pool.append((m, screen.samples(m)))
        left, outlines, strongest = p.residual, list(fit.outlines), None
        while pool:
            shares = np.array([np.vdot(e, left) / np.vdot(e, e).real for _, e in pool])
            if is_sized:
                shares = np.clip(shares.real, 0, 2)
            gain = abs(shares) ** 2 * [np.vdot(e, e).real * unit for _, e in pool]
            i = int(gain.argmax())
            m, e = pool.pop(i)
            if gain[i] < 0.3 * (strongest or 0):
                break
            after = left - shares[i] * e
            sr = surroundings(p, e, after)
            price = sr.price
            print(
                f"   cand {m.circle.centre * 1e3:.1f} r {m.circle.radius * 1e3:.1f} gain {gain[i]:.0f} /U {gain[i] / (1 + sr.unexplained):.2f} /UD {gain[i] / (1 + sr.unexplained * sr.heard) ** 0.5:.2f} share {shares[i]:.2f}"
            )
            if gain[i] > 0.15 * price and self.ok([*outlines, m.circle]):
                outlines.append(m.circle)
                left = after
                strongest = strongest or gain[i]
                if not is_sized:
                    break
            elif gain[i] < 10:
                break
        return outlines

    def grow(self, section):
        fit = Fit(self.medium, [section], [])
        for _ in range(5):
            more = self.additions(fit)
            if len(more) == len(fit.outlines):
                break
            fit = self.refine(section, more)
            show("added", fit)
            if not self.ground.free:
                f2 = Fit(self.ground.freeing(["speed", "loss"]), [section], fit.outlines, fit.cache)
                sl, M = f2.equations()
                C = np.linalg.inv(M)
                st = C @ sl
                print(
                    "ground promise/60",
                    st[-2:] ** 2 / C.diagonal()[-2:] / 60,
                    st[-2:],
                    st[-2:] @ np.linalg.solve(C[-2:, -2:], st[-2:]) / 60,
                )
                self.ground = f2.ground if G else self.ground
                fit = self.refine(section, fit.outlines)
                show("ground", fit)
            self.ground = fit.ground
            print(fit.medium)
        return fit
