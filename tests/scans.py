"""Small simulated scans, and the measured ones if they are at hand."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest

import subecho as se

SHARED = Path(__file__).parents[2] / "shared" / "scans"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="The measured scans are absent.")

# The wave above has speed 1, and the pulse a period of 1. Its peak leaves at 1.5.
INTERVAL, DEPARTURE = 0.05, 1.5
SOIL = se.Medium(2, speed_above=1)
X = np.linspace(0, 2.4, 25)


def circle(x, top, radius, boundary=None):
    curve = se.Curve.named("circle", (x, top - radius), scale=radius)
    return se.Obstacle(curve, boundary or se.Soft())


PIPE = circle(1.1, -0.6, 0.12)


def probes(height, slope=0.0, offset=0.2):
    return [se.Points(np.c_[X + side, height + slope * X]) for side in (-offset / 2, offset / 2)]


@cache
def clean(obstacles=(PIPE,), height=0.03, slope=0.0, medium=SOIL):
    phase = np.pi * (np.arange(0, 8 + 2.2 * height, INTERVAL) - DEPARTURE)
    wavelet = (1 - 2 * phase**2) * np.exp(-(phase**2))
    scene = se.Scene(medium, obstacles)
    return se.record(scene, *probes(height, slope), wavelet, INTERVAL, tol=1e-4)


def noise_of(samples, level=0.05, seed=0):
    """Noise of a share of the strongest echo."""
    strongest = abs(samples - np.median(samples, axis=1, keepdims=True)).max()
    return level * strongest * np.random.default_rng(seed).standard_normal(samples.shape)


def changed(scan, samples=None, **others):
    names = "interval", "sources", "receivers", "start", "medium"
    parts = {name: getattr(scan, name) for name in names} | others
    return se.Recording(scan.samples if samples is None else samples, **parts)


def noisy(scan, level=0.05, seed=0):
    return changed(scan, scan.samples + noise_of(scan.samples, level, seed))


def table(result):
    """Return values and deviations `[obstacle, x or top or radius]`."""
    rows = [result.estimates(index) for index in range(len(result.obstacles))]
    return np.moveaxis([[row[name] for name in ("x", "top", "radius")] for row in rows], 2, 0)
