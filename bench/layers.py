"""The table of layers, pipes and TE in docs/accuracy.md: python bench/layers.py FIRST_SEED [ROW].

Seeds under 1000 are for development. A published run takes seeds that no earlier run has scored.
"""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import subecho as se
from random_scenes import blob, measure, random_curves
from seeded_table import print_table
from subecho.model.results import quantities
from subecho.model.scene import components_of

MOST_SECONDS = 120  # Of wall time.
MUD = se.Medium(1.05 + 0.005j, 1.3)
AIR_SPEED = se.Medium.dielectric(1).speed_above


class Case(NamedTuple):
    scene: se.Scene
    data: object
    options: dict


def circle(centre, radius, boundary, inside=()):
    return se.Obstacle(se.Curve.named("circle", centre, scale=radius), boundary, inside)


def misstated(medium, share):
    """A medium whose one layer is stated so much too thick."""
    ((cover, thickness),), ground = medium.layers, replace(medium, layers=())
    return ground.covered_by(cover, thickness * (1 + share))


# ---- The paper's intensities, with 4% noise


def example_6(seed, mud):
    setup = se.example(6)
    medium = setup.scene.medium.covered_by(MUD, mud) if mud else setup.scene.medium
    scene = se.Scene(medium, setup.scene.obstacles)
    return Case(scene, se.simulate(scene, setup.surveys, noise=0.04, seed=seed, tol=1e-8), {})


def blobs(seed, thickness=None, is_wrong=False, is_te=False):
    """One to three bodies of metal, under a layer or in one."""
    rng = np.random.default_rng(seed)
    medium = se.Medium(1.45 * (1 + 0.01j * is_te), polarisation="TE" if is_te else "TM")
    if thickness:
        layer = se.Medium(rng.uniform(1.1, 1.8), rng.uniform(1, 2))
        medium = medium.covered_by(layer, rng.uniform(*thickness))
    while True:
        curves = random_curves(rng, 1 + seed % 3)
        if max(each.bounds[3] for each in curves) < -0.8:
            break
    scene = se.Scene(medium, [se.Obstacle(c, se.Hard() if is_te else se.Soft()) for c in curves])
    data = measure(scene, seed, directions=48)
    if is_wrong:
        wrong = misstated(medium, rng.choice([-0.2, 0.2]))
        return Case(scene, se.Dataset(wrong, data.measurements), {"fit": ["thickness"]})
    return Case(scene, data, {})


# ---- Fields between antennas, with 2% noise


def host(seed, is_pipe):
    """A penetrable body with another in it, or a pipe, in either polarisation."""
    rng = np.random.default_rng(seed)
    medium = se.Medium(1.45, polarisation="TE" if seed % 2 else "TM")
    centre = np.array([rng.uniform(-1, 1), -rng.uniform(2, 3)])
    outer, inner = rng.permutation([rng.uniform(0.7, 0.9), rng.uniform(1.15, 1.4)])
    if is_pipe:
        radius = rng.uniform(0.6, 1)
        filling = circle(centre, radius * rng.uniform(0.6, 0.85), se.Penetrable(inner / outer))
        body = circle(centre, radius, se.Penetrable(outer), [filling])
    else:
        curve = blob(rng, centre)
        room = abs(curve.vertices - curve.centroid).min()
        kind = se.Penetrable(inner / outer) if seed % 3 else se.Hard() if seed % 2 else se.Soft()
        place = curve.centre + room * rng.uniform(-0.25, 0.25, 2)
        body = se.Obstacle(curve, se.Penetrable(outer), [circle(place, 0.45 * room, kind)])
    scene, line = se.Scene(medium, [body]), partial(np.linspace, (-6, 0.5), (6, 0.5))
    probes = se.Points(line(12)), se.Points(line(48))
    survey = se.Survey([0.7, 1.4, 2.4, 3.6, 5, 7], *probes, quantity="field")
    data = se.simulate(scene, survey, noise=0.02, seed=seed, tol=1e-8)
    return Case(scene, data, {"shape": "pipe"} if is_pipe else {"boundary": "penetrable"})


# ---- Radar scans of a road, with noise of 2% of the strongest echo


def road(seed, options, polarisation="TM", wrong=0.0, has_pipe=False):
    """Metal under the cover, and beside it a bar in the cover or a plastic pipe under it."""
    rng = np.random.default_rng(seed)
    matter = partial(se.Medium.dielectric, polarisation=polarisation)
    permittivity, frequency = rng.uniform(7, 12), 10 ** rng.uniform(8.5, 9.2)
    length = AIR_SPEED / frequency / permittivity**0.5
    thickness = length * (rng.uniform(0.4, 1) if has_pipe else rng.uniform(1.2, 2))
    soil = matter(permittivity, rng.uniform(0.003, 0.015) * frequency / 1e9)
    medium = soil.covered_by(matter(rng.uniform(3.5, 5.5)), thickness)
    metal = se.Hard() if polarisation == "TE" else se.Soft()
    (x, other), radii = (
        length * rng.permutation([2.5, 5]),
        length * rng.uniform([0.12, 0.4], [0.3, 0.55]),
    )
    deep = -thickness - length * rng.uniform(0.5, 1.2, 2) - radii
    bodies = [circle((x, deep[0]), radii[0], metal)]
    if has_pipe:
        filling = se.Penetrable(material=matter(1))
        bore = circle((other, deep[1]), radii[1] * rng.uniform(0.7, 0.85), filling)
        bodies.append(circle((other, deep[1]), radii[1], se.Penetrable(material=matter(3)), [bore]))
    else:
        bodies.append(circle((other, -0.6 * thickness), 0.15 * length, metal))
    scene, places = se.Scene(medium, bodies), length * np.arange(0, 7.5, 1 / 8)
    probes = [se.Points(np.c_[places + s * length, 0 * places + 0.1 * length]) for s in (-0.2, 0.2)]
    phase = np.pi * (np.arange(240) / 20 - 1.5)
    pulse = (1 - 2 * phase**2) * np.exp(-(phase**2)), 1 / (20 * frequency)
    scan = se.record(scene, *probes, *pulse, noise=0.02, seed=seed, tol=1e-4)
    stated = misstated(medium, wrong * rng.choice([-1, 1]))
    return Case(scene, se.Recording(scan.samples, scan.interval, *probes, medium=stated), options)


class Row(NamedTuple):
    scenes: int
    case: object


ROWS = {
    "example-6": Row(5, partial(example_6, mud=0)),
    "example-6-under-mud": Row(5, partial(example_6, mud=0.6)),
    "under-a-layer": Row(12, partial(blobs, thickness=(0.2, 0.6))),
    "in-a-layer": Row(12, partial(blobs, thickness=(8, 10))),
    "wrong-thickness": Row(8, partial(blobs, thickness=(0.2, 0.6), is_wrong=True)),
    "te": Row(12, partial(blobs, is_te=True)),
    "inclusion": Row(12, partial(host, is_pipe=False)),
    "pipe": Row(12, partial(host, is_pipe=True)),
    "road": Row(12, partial(road, options={})),
    "road-te": Row(8, partial(road, options={}, polarisation="TE")),
    "road-wrong-thickness": Row(8, partial(road, options={"fit": ["thickness"]}, wrong=0.2)),
    "road-pipe": Row(8, partial(road, options={"shape": "pipe"}, has_pipe=True)),
}


def scene_and_data(row, seed):
    return row.case(seed)


class Score(NamedTuple):
    status: str
    is_right: bool
    converged: bool
    errors: list  # For each true curve, over its radius.
    thickness_error: float
    seconds: float


def judged(scene, result, seconds):
    """Right is the count, what holds what, and the kinds; and every curve within half a radius."""
    if result.status == "stopped":
        return Score("stopped", False, False, [np.inf], np.inf, seconds)
    true, found = components_of(scene.obstacles), components_of(result.obstacles)
    errors = [
        min(
            (
                each.curve.distance_to(other.curve) / quantities(each)["radius"]
                for other in found
                if (other.host is None, other.boundary.kind)
                == (each.host is None, each.boundary.kind)
            ),
            default=np.inf,
        )
        for each in true
    ]
    layers = zip(scene.medium.layers, result.medium.layers, strict=True)
    off = max((abs(b.thickness / a.thickness - 1) for a, b in layers), default=0)
    is_right = len(true) == len(found) and max(errors) < 0.5
    return Score(result.status, is_right, result.converged, errors, off, seconds)


def score(name, seed):
    with threadpool_limits(1):
        scene, data, options = scene_and_data(ROWS[name], seed)
        started = time.process_time()
        result = se.reconstruct(data, time_limit=MOST_SECONDS, **options)
        return judged(scene, result, time.process_time() - started)


def cells(name, scores):
    return [
        name,
        f"{sum(each.is_right for each in scores)} of {len(scores)}",
        sum(each.converged and not each.is_right for each in scores),
        sum(each.status == "stopped" for each in scores),
        f"{np.median(np.concatenate([each.errors for each in scores])):.4f}",
        f"{np.median([each.thickness_error for each in scores]):.2%}",
        f"{np.median([each.seconds for each in scores]):.1f}",
    ]


if __name__ == "__main__":
    columns = ["row", "right", "wrong, yet converged", "stopped", "error", "thickness", "seconds"]
    print_table(__doc__, ROWS, columns, score, cells)
