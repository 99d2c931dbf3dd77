"""The search's proposals, each on a case that needs it, and its rule for accepting them."""

from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

import subecho as se
from subecho.inverse.fitting.ground import Ground
from subecho.inverse.fitting.objective import Fit
from subecho.inverse.search import tuning
from subecho.inverse.search.acceptance import Acceptance, is_explained
from subecho.inverse.search.climb import Search
from subecho.inverse.search.inclusions import Partings
from subecho.inverse.search.proposals import Proposer
from subecho.inverse.search.stages import arrange
from subecho.inverse.shapes.materials import Material, starting_materials
from subecho.inverse.shapes.outline import Outline
from subecho.inverse.verdict.scoring import boundary_errors

GROUND = se.Medium(1.45)


def ellipse(a, b, centre):
    t = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    return se.Curve(np.c_[a * np.cos(t), b * np.sin(t)] + centre)


def cup(scale):
    angles = np.linspace(0.72, 2.28, 24) * np.pi
    arc = np.c_[np.cos(angles), np.sin(angles)]
    return se.Curve.polygon(scale * np.r_[arc, 0.55 * arc[::-1]] + (0, -3), 0.12 * scale)


def measured(curves, wavenumbers):
    survey = se.Survey.named("shape", GROUND, wavenumbers, directions=64)
    scene = se.Scene(GROUND, [se.Obstacle(each) for each in curves])
    return se.simulate(scene, survey, noise=0.04, seed=0, tol=1e-6)


# For each kind of proposal: the true curves, the wave numbers, the starts, and the error allowed.
NEEDS = {
    "lobes": (
        [ellipse(0.5, 0.45, (0.9, -3)), ellipse(0.45, 0.5, (-0.9, -3))],
        [0.8, 1.5, 2.5],
        [(0, -3)],
        0.05,
    ),
    "join": ([cup(1.6)], [0.8, 1.5], [(-1.2, -3), (1.2, -3)], 0.3),
    "carve": ([cup(1)], [0.8, 1.5, 2, 3], [(0, -3)], 0.06),
    "shift": ([ellipse(0.9, 0.7, (0.1, -5.8))], [0.8, 1.5], None, 0.06),
}


@pytest.mark.parametrize("kind", NEEDS)
def test_a_scene_that_is_lost_without_one_kind_of_proposal(kind, caplog):
    curves, wavenumbers, start, within = NEEDS[kind]
    with caplog.at_level("DEBUG", "subecho.inverse.search"):
        result = se.reconstruct(measured(curves, wavenumbers), start=start)
    errors = boundary_errors(curves, [each.curve for each in result.obstacles])
    assert len(result.obstacles) == len(curves)
    assert max(whole for whole, _ in errors) < within
    assert result.converged
    assert f"{kind} takes over" in caplog.text


def unfitted_leader(curves):
    """A search, and a leader that was never fitted and so loses to any new start."""
    data = measured(curves, [0.8])
    proposer = Proposer(arrange(data, None, None, None), [Material(se.Soft())], False, False)
    search = Search(proposer, lambda *_: None, ("speed",))
    ground = Ground.under(GROUND, data.measurements)
    begun = search.begin([proposer.circle(-3j, 0.5)], ground)
    fit = Fit(ground, begun.fit.observations, begun.start)
    return search, replace(begun, fit=fit, excesses=[np.inf])


def test_a_rival_that_wins_by_its_start_alone_keeps_the_stated_speed():
    search, leader = unfitted_leader([ellipse(0.9, 0.7, (0, -3))])
    fit = search.run(leader, explore=False).fit
    assert is_explained(fit)
    assert fit.ground.free == ()


def test_a_new_start_that_leaves_a_misfit_competes_with_the_other_proposals(monkeypatch):
    search, leader = unfitted_leader([ellipse(0.7, 0.6, (0, -3)), ellipse(0.2, 0.2, (0, -8))])
    challenged = []
    monkeypatch.setattr(
        Proposer, "proposals", lambda _, fit, *__, **___: challenged.append(fit) or []
    )
    monkeypatch.setattr(Proposer, "random_starts", lambda *_: [])
    search.run(leader)
    assert challenged[0] is leader.fit


def test_a_ring_becomes_a_host_with_an_inclusion_in_its_hollow():
    glass = Material(se.Penetrable(1.25), 1.25)
    ring, disc = (Outline(c.modes, 1, glass) for c in (cup(1), ellipse(1, 1, (0, -3))))
    partings = Partings(glass, se.Soft(), tuning.CORE)
    hosts = list(partings.of_ring(ring))
    assert [o.inside[0].material.boundary for o in hosts] == [se.Penetrable(0.64), se.Soft()]
    for host in hosts:
        whole, core = (each.obstacle.curve.geometry for each in (host, *host.inside))
        assert whole.area == pytest.approx(cup(1).geometry.convex_hull.area, rel=0.05)
        assert whole.contains(core) and core.disjoint(cup(1).geometry)
    assert not list(partings.of_ring(disc))


def test_a_host_that_cannot_pay_yet_takes_over_at_a_later_stage(monkeypatch):
    core = se.Obstacle(ellipse(0.4, 0.4, (0.2, -2.3)), se.Penetrable(1.4))
    host = se.Obstacle(ellipse(0.9, 0.9, (0, -2.3)), se.Penetrable(1.15), inside=[core])
    line = np.linspace((-5, 0.5), (5, 0.5), 31)
    survey = se.Survey((0.8, 1.4, 2.4), se.Points(line[::5]), se.Points(line), quantity="field")
    data = se.simulate(se.Scene(GROUND, [host]), survey, noise=0.02, seed=0, tol=1e-6)
    problem = replace(arrange(data, (-3, 3, -6, 0), None, None), bright_count=0)
    proposer = Proposer(problem, starting_materials(se.Penetrable(), data), is_count_fixed=False)
    search = Search(proposer, lambda *_: None)
    plain = search.begin([proposer.circle(-2.3j, 0.5)], Ground(GROUND))
    # Hosts are proposed once, and cost more than the second stage can gain but less than the third.
    once = islice(proposer.parted(plain.fit, plain.fit.outlines[0]), 1)
    monkeypatch.setattr(Proposer, "inclusions", lambda *_, **__: once)
    monkeypatch.setattr(Search, "_plain_rival", lambda *_: None)
    monkeypatch.setattr(tuning, "OBSTACLE_PRICE", 600)
    refused = search.run(plain, until=1)
    assert len(refused.fit.members) == 1
    found = search.run(refused).fit
    assert len(found.members) == 2 and is_explained(found)


@pytest.mark.parametrize(
    ("added", "prices_gained", "is_accepted"),
    [
        (1, 1.1, True),
        (1, 0.9, False),
        (2, 1.9, False),
        (0, 0.5, True),
        (0, 0.01, False),
        (-1, -0.9, True),
        (-1, -1.1, False),
    ],
)
def test_each_obstacle_must_pay_its_price(added, prices_gained, is_accepted):
    def fit(count, cost):
        empty = {"observations": [], "losses": [], "ground": Ground(GROUND)}
        return SimpleNamespace(members=[None] * count, cost=cost, **empty)

    new = fit(2 + added, 1000 - prices_gained * tuning.OBSTACLE_PRICE)
    assert Acceptance(is_raw=False).prefers(new, fit(2, 1000)) == is_accepted


def test_a_search_keeps_the_noise_that_it_finds_from_its_rivals():
    tables = measured([ellipse(0.8, 0.6, (0, -3))], [0.8, 1.5]).measurements
    unstated = [
        se.Measurement(m.k, m.sources, m.receivers, m.values, pairs=m.pairs) for m in tables
    ]
    problem = arrange(se.Dataset(GROUND, unstated), (-3, 3, -6, 0), None, None)
    first = [each.noise for each in problem.tables]
    proposer = Proposer(problem, [Material(se.Soft())], is_count_fixed=True)
    search = Search(proposer, lambda *_: None)
    search.run(search.begin([proposer.circle(-3j, 0.5)], Ground(GROUND)))
    assert [each.noise for each in problem.tables] == first
    assert [each.noise for each in search.problem.tables] != first
