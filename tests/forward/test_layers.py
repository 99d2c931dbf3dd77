"""Stacks of layers, obstacles inside others, and TE: against multipoles, and by their laws."""

import numpy as np
import pytest

import subecho as se
from reference import circles
from truth import downward, error, upward

K = 3.0
THICKNESSES = 1.1, 1.3
# A height in each of the four media, for bodies and for probes.
BODY_HEIGHTS, PROBE_HEIGHTS = (0.7, -0.5, -1.8, -3.1), (0.2, -0.9, -1.3, -2.6)
SOURCES = np.array([-2.4, 2.2, -1.7, 2.9]) + 1j * np.array(PROBE_HEIGHTS)
RECEIVERS = np.array([1.9, -2.1, 2.5, -2.8]) + 1j * np.array(PROBE_HEIGHTS[::-1]) + 0.05j


def te(permittivity, conduction=0.0):
    return se.Medium(np.sqrt(permittivity), conduction=conduction, polarisation="TE")


STACKS = {
    "acoustic": [se.Medium(1.3 + 0.02j, 1.6), se.Medium(0.6, 2.7), se.Medium(0.9 + 0.05j, 2)],
    "guiding": [se.Medium(2.5), se.Medium(1.1, 0.5), se.Medium(0.8)],
    "ringing": [se.Medium(0.7, 30), se.Medium(1.2), se.Medium(0.7, 30)],
    "lossy TE": [te(4.5, 0.6), te(2 + 0.3j), te(9, 4)],
}


def stacked(media, thicknesses=THICKNESSES):
    ground = media[-1]
    for layer, thickness in zip(media[-2::-1], thicknesses[::-1], strict=True):
        ground = ground.covered_by(layer, thickness)
    return ground


def as_pairs(media, k=K):
    """The wave number and the density of each medium, as the multipoles take them."""
    ratios = [each.ratio_at(k) for each in media]
    is_te = media[0].polarisation == "TE"
    densities = [r**2 if is_te else m.density_ratio for r, m in zip(ratios, media, strict=True)]
    return [(k, 1), *zip(np.multiply(k, ratios), densities, strict=True)]


def points(z):
    return se.Points(np.c_[np.real(z), np.imag(z)])


def coated(centre, shells, outside, is_te):
    """An obstacle of concentric circles, and the same for the multipoles."""
    (radius, boundary), *rest = shells
    curve = se.Curve.named("circle", (centre.real, centre.imag), scale=radius)
    filling = boundary.kind
    if boundary.kind == "penetrable":
        density = boundary.ratio**2 if is_te else boundary.density_ratio
        filling = outside[0] * boundary.ratio, outside[1] * density
    inner, fillings = coated(centre, rest, filling, is_te) if rest else ([], [])
    return [se.Obstacle(curve, boundary, inside=inner)], [(radius, filling), *fillings]


def bodies_in_each_medium(media, is_coated):
    is_te = media[0].polarisation == "TE"
    wall, fluid = (se.Penetrable(r, 1 if is_te else q) for r, q in ((0.7, 1.4), (1.5 + 0.1j, 0.6)))
    plain = [se.Soft(), se.Hard(), wall, fluid]
    obstacles, truths = [], []
    for index, (y, outside) in enumerate(zip(BODY_HEIGHTS, as_pairs(media), strict=True)):
        shells = [(0.3, plain[index])]
        if is_coated:
            shells = [(0.3, wall), *[(0.22, fluid)] * (index % 2), (0.13, plain[index])]
        obstacle, fillings = coated(centre := 0.5 * (-1) ** index + 1j * y, shells, outside, is_te)
        obstacles += obstacle
        truths.append((centre, fillings))
    return obstacles, truths


@pytest.mark.parametrize(("name", "is_coated"), [("acoustic", False), *((x, True) for x in STACKS)])
def test_circles_and_probes_in_each_of_four_media(name, is_coated):
    media, medium = STACKS[name], stacked(STACKS[name])
    obstacles, truths = bodies_in_each_medium(media, is_coated)
    bare, echo = circles.solve(as_pairs(media), medium.levels, truths, SOURCES, RECEIVERS, 12)
    found = se.scatter(se.Scene(medium, obstacles), K, points(SOURCES), points(RECEIVERS))
    assert error(found, echo) < 1e-9
    pairs = points(RECEIVERS.repeat(4)).xy, points(np.tile(SOURCES, 4)).xy
    assert abs(se.green(medium, K, *pairs) / bare.ravel() - 1).max() < 1e-9


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_green_in_random_stacks(seed):
    rng = np.random.default_rng(seed)
    count, k = rng.integers(2, 6), 10 ** rng.uniform(-0.5, 1.2)
    ratios = np.exp(rng.normal(0, 0.6, count)) * (1 + 0.05j * (seed % 2))
    media = [se.Medium(r, np.exp(rng.normal(0, 1.2))) for r in ratios]
    medium = stacked(media, rng.uniform(0.4, 3, count - 1))
    edges = np.r_[1, medium.levels, medium.levels[-1] - 1]
    x, y = (
        rng.uniform(-3, 3, count + 1) + 1j * (edges[:-1] + rng.uniform(0.3, 0.7) * np.diff(edges))
        for _ in range(2)
    )
    ground = circles.Ground(as_pairs(media, k), medium.levels, 40, 0.2, 14)
    true = 0.25j * ground.couple(circles.ports(x), circles.ports(y))
    pairs = points(x.repeat(len(y))).xy, points(np.tile(y, len(x))).xy
    for tol in 1e-4, 1e-7, 1e-10:
        assert error(se.green(medium, k, *pairs, tol=tol), true.ravel()) < tol


def test_a_guided_wave_keeps_its_digits_far_along():
    media = [se.Medium(2), se.Medium(1.2)]
    medium, x, y = stacked(media, [1.0]), np.array([300 - 0.4j]), np.array([-0.55j])
    ground = circles.Ground(as_pairs(media), medium.levels, 300, 0.4, 14)
    true = 0.25j * ground.couple(circles.ports(x), circles.ports(y))[0]
    assert abs(true) > 0.02  # It does not spread.
    assert error(se.green(medium, K, points(x).xy, points(y).xy), true) < 1e-9


def test_a_thick_lossy_layer_costs_no_digits():
    media = [se.Medium(1.5 + 0.5j, 1.8), se.Medium(1.2)]
    medium, body = stacked(media, [30.0]), (-31j, [(0.5, "soft")])
    scene = se.Scene(medium, [se.Obstacle(se.Curve.named("circle", (0, -31), scale=0.5))])
    sources, receivers = np.array([-1 + 1j]), np.array([2 + 0.5j, 1 - 32j])
    bare, echo = circles.solve(as_pairs(media), medium.levels, [body], sources, receivers, 30)
    assert abs(echo[0, 0]) < 1e-39
    assert abs(se.scatter(scene, K, points(sources), points(receivers)) / echo - 1).max() < 1e-9
    assert error(se.green(medium, K, (1, -32), (-1, 1)), bare[1]) < 1e-9


def kites(is_te=False, loss=0.0):
    """Bodies above, in a layer and below. The last holds two, of which one holds another."""

    def body(name, centre, scale, boundary, inside=()):
        return se.Obstacle(se.Curve.named(name, centre, scale=scale), boundary, inside)

    def matter(ratio, density):
        return se.Penetrable(ratio + loss * 1j, 1 if is_te else density)

    core = body("ellipse", (0.3, -3.5), 0.1, se.Soft())
    inner = [
        body("circle", (0.3, -3.5), 0.25, matter(0.6, 2), [core]),
        body("triangle", (-0.35, -3.5), 0.15, se.Hard()),
    ]
    return [
        body("kite", (0.5, 0.8), 0.25, se.Hard()),
        body("ellipse", (-0.6, -1.7), 0.3, matter(1.4, 0.7)),
        body("circle", (0, -3.5), 0.8, matter(1.2, 1.5), inner),
    ]


def test_splitting_a_layer_changes_nothing():
    sand, sources, receivers = se.Medium(1.4 + 0.03j, 1.7), downward(3), points(RECEIVERS)
    whole, split = (se.Scene(each, kites()) for each in (sand, stacked([sand] * 3)))
    assert error(*(se.scatter(each, K, sources, receivers) for each in (whole, split))) < 1e-9


@pytest.mark.parametrize("name", ["acoustic", "lossy TE"])
def test_reciprocity_and_the_sweep_over_tol(name):
    scene = se.Scene(stacked(STACKS[name]), kites(name == "lossy TE", 0.02))
    probes, densities = points(SOURCES), np.array(as_pairs(STACKS[name]))[:, 1]
    true = se.scatter(scene, K, probes, points(SOURCES[::-1]), tol=1e-12)[::-1]
    assert error(true * densities, (true * densities).T) < 1e-10
    for tol in 1e-3, 1e-6, 1e-9:
        assert error(se.scatter(scene, K, probes, probes, tol=tol), true) < 10 * tol


@pytest.mark.parametrize("is_te", [False, True])
def test_no_energy_is_lost_round_a_body_in_a_stack(is_te):
    """The flux through a box that cuts two interfaces, by Gauss's rule on each straight piece."""
    media = [te(4), te(2), te(6)] if is_te else STACKS["guiding"]
    scene = se.Scene(stacked(media), kites(is_te))
    corners = np.array([-1.5, 1.5, 1.5, 1.5, 1.5, -1.5, -1.5, -1.5, -1.5])
    corners = corners + 1j * np.array([-5, -5, -2.4, -1.1, -0.5, -0.5, -1.1, -2.4, -5])
    (t, weights), edges = np.polynomial.legendre.leggauss(40), np.diff(corners)
    z = (corners[:-1, None] + edges[:, None] * (t + 1) / 2).ravel()
    normals = (-1j * edges / abs(edges)).repeat(len(t))
    around = z + 1e-3 * np.outer([-2, -1, 0, 1, 2], normals)
    field = se.total_field(scene, K, downward(1), points(around.ravel()).xy, tol=1e-10)
    field = field.reshape(around.shape)
    slope = np.array([1, -8, 0, 8, -1]) / 12e-3 @ field
    density = np.array(as_pairs(media))[(z.imag[:, None] < scene.medium.levels).sum(axis=1), 1]
    flux = (field[2].conj() * slope / density).imag * np.outer(abs(edges), weights).ravel()
    assert abs(flux.sum()) < 1e-8 * abs(flux).sum()


def test_the_field_is_continuous_across_every_curve_and_interface():
    scene = se.Scene(stacked(STACKS["acoustic"]), kites())
    places = np.array([0.8 - 3.5j, 0.3 - 3.25j, -1.1j, 1 - 2.4j, 0.1])
    steps = 1e-6 * np.array([1, 1j, 1j, 1j, 1j])
    sides = [points(places + side * steps).xy for side in (-1, 1)]
    for sources in downward(2), points(SOURCES):
        assert error(*(se.total_field(scene, K, sources, xy) for xy in sides)) < 1e-4
    assert np.isnan(se.total_field(scene, K, downward(1), (0.3, -3.5))).all()


def test_plane_waves_are_the_limit_of_distant_sources():
    scene = se.Scene(stacked(STACKS["acoustic"]), kites())
    # The second wave grazes the fast layer, where it is no sum of two exponentials.
    bearings, distance = np.array([0.2, 0.6]) + 1j * np.sqrt(1 - np.array([0.2, 0.6]) ** 2), 3e4
    far = se.scatter(scene, K, points(SOURCES), se.Directions(np.angle(bearings)), tol=1e-6)
    near = se.scatter(scene, K, points(SOURCES), points(distance * bearings), tol=1e-6)
    assert error(near * np.sqrt(distance) * np.exp(-1j * K * distance), far) < 2e-3


@pytest.mark.parametrize("name", ["acoustic", "lossy TE"])
def test_shape_derivatives_of_hosts_and_inclusions(name):
    medium, obstacles = stacked(STACKS[name]), kites(name == "lossy TE", 0.02)
    t = 2 * np.pi * np.arange(64) / 64
    shifts = [np.c_[np.cos(2 * t + i), np.sin(t) + 0.3 * i] for i in range(6)]

    def moved(step):
        velocities = iter(shifts)

        def one(each):
            curve = se.Curve(each.curve.points(64) + step * next(velocities))
            return se.Obstacle(curve, each.boundary, [one(inner) for inner in each.inside])

        return se.Scene(medium, [one(each) for each in obstacles])

    probes = downward(2), upward(3)
    slope = (se.scatter(moved(1e-5), K, *probes) - se.scatter(moved(-1e-5), K, *probes)) / 2e-5
    assert error(se.shape_derivative(moved(0), K, *probes, shifts), slope) < 1e-6
    outermost = se.shape_derivative(moved(0), K, *probes, shifts[:3])
    assert error(outermost, se.shape_derivative(moved(0), K, *probes, shifts[:3] + [None] * 3)) == 0


def test_a_tiny_pipe_keeps_its_digits():
    k, orders = 1e-2, np.arange(-4, 5)
    shells = [(0.3, se.Penetrable(0.7, 1.4)), (0.2, se.Penetrable(1.6, 0.5))]
    obstacles, fillings = coated(0j, shells, (k, 1), False)
    series = np.exp(1j * orders) @ circles.response(orders, (k, 1), fillings)
    found = se.scatter(se.Scene(se.Medium(1), obstacles), k, se.Directions(0), se.Directions(1))
    assert error(found, np.sqrt(2 / (1j * np.pi * k)) * series) < 1e-10


def test_te_ties_every_density_to_the_permittivity():
    soil, k = se.Medium.dielectric(6, 0.01, polarisation="TE"), 10.0
    plastic = se.Medium.dielectric(3, 0.002)
    ratio, curve = (
        plastic.ratio_at(k) / soil.ratio_at(k),
        se.Curve.named("kite", (0, -1), scale=0.1),
    )
    fields = [
        se.scatter(se.Scene(soil, [se.Obstacle(curve, each)]), k, downward(2), upward(2))
        for each in (se.Penetrable(ratio), se.Penetrable(material=plastic))
    ]
    assert error(*fields) < 1e-10


def test_a_recording_holds_each_bounce_in_a_layer():
    ground = se.Medium(0.3, speed_above=1).covered_by(se.Medium(2), 1.0)
    times = np.arange(0, 24, 0.05)
    phase = np.pi * (times - 1.5)
    wavelet, probes = (1 - 2 * phase**2) * np.exp(-(phase**2)), points([1j, 0.3 + 1j])
    scene = se.Scene(ground, [se.Obstacle(se.Curve.named("circle", (0.5, -1.6), scale=0.2))])
    ends = probes.taken([0]), probes.taken([1])
    trace = se.record(scene, *ends, wavelet, 0.05, tol=1e-4).samples[:, 0]
    # The same by a plain sum over frequencies, whose period lets the guided waves die down.
    k = 2 * np.pi * (np.arange(300) + 0.5) / 75
    response = [se.green(ground, each, *probes.xy[::-1], tol=1e-6)[0] for each in k]
    response += np.array([se.scatter(scene, each, *ends, tol=1e-5)[0, 0] for each in k])
    waves = np.exp(1j * np.outer(k, times))
    assert error(trace, ((waves @ wavelet * response) @ waves.conj()).real * 2 * 0.05 / 75) < 3e-3


CIRCLE, SMALL = (se.Curve.named("circle", (0, -2), scale=each) for each in (1, 0.5))
TOUCHING = se.Curve.named("circle", (0.3, -1.6), scale=0.5)
SAND, WALL = se.Medium(1.4, speed_above=1), se.Penetrable(2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: se.Scene(SAND.covered_by(SAND, 2.5), [se.Obstacle(CIRCLE)]), "y = -2.5.*Move it"),
        (lambda: se.Scene(SAND.covered_by(SAND, 3), [se.Obstacle(CIRCLE)]), "touches or crosses"),
        (lambda: se.Obstacle(CIRCLE, WALL, inside=[se.Obstacle(TOUCHING)]), "touches.*further in"),
        (lambda: se.Obstacle(SMALL, WALL, inside=[se.Obstacle(CIRCLE)]), "outside it"),
        (lambda: se.Obstacle(CIRCLE, WALL, inside=[se.Obstacle(SMALL)] * 2), "Inclusions 0 and 1"),
        (lambda: se.Obstacle(CIRCLE, inside=[se.Obstacle(SMALL)]), "Make it Penetrable"),
        (lambda: se.Scene(SAND, [se.Obstacle(CIRCLE, WALL), se.Obstacle(SMALL)]), "one's inside"),
        (lambda: SAND.covered_by(SAND, 0), "thickness must be positive.*leave the layer out"),
        (lambda: SAND.covered_by(SAND.covered_by(SAND, 1), 1), "layers of its own"),
        (lambda: SAND.covered_by(se.Medium(2, speed_above=3), 1), "above them all"),
        (lambda: SAND.covered_by(te(4), 1), "same polarisation"),
        (lambda: se.Medium.dielectric(4, polarisation="H"), "'TM'.*'TE'"),
        (lambda: se.Medium(2, 3, polarisation="TE"), "ratio of the permittivities"),
        (lambda: se.Scene(te(4), [se.Obstacle(CIRCLE, se.Penetrable(2, 3))]), "permittivities"),
        (lambda: se.Scene(SAND, [se.Obstacle(CIRCLE, se.Penetrable(material=te(3)))]), "in TE"),
    ],
)
def test_refusals_name_the_cure(make, message):
    with pytest.raises(se.InputError, match=message):
        make()
