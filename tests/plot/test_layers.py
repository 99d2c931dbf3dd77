"""Layers, inclusions and obstacles above the ground in figures."""

import numpy as np
import pytest

import subecho as se
from subecho.model.results import Doubt

ROAD = se.Medium.dielectric(4).covered_by(se.Medium.dielectric(16), 0.15)
BORE = se.Obstacle(se.Curve.named("circle", (0.3, -0.3), scale=0.04), se.Penetrable(0.5))
PIPE = se.Obstacle(se.Curve.named("circle", (0.3, -0.3), scale=0.06), se.Penetrable(1.2), [BORE])
SCENE = se.Scene(ROAD, [PIPE])
BAND = np.full(8, 0.002)
RESULT = se.Result(
    [PIPE], 0.1, True, medium=ROAD, method="auto", doubts=[Doubt(BAND, {}, [Doubt(BAND)])]
)
IMAGE = se.Image(np.arange(2.0), np.array([-0.5, 0]), np.eye(2), np.empty((0, 2)), np.empty(0))


def labelled(artists, label):
    return [artist for artist in artists if artist.get_label() == label]


@pytest.mark.parametrize(
    "draw",
    [
        lambda: se.plot.scene(SCENE),
        lambda: se.plot.scene(se.Scene(ROAD, [])),
        lambda: se.plot.image(IMAGE, truth=SCENE),
        lambda: se.plot.result(RESULT, over=IMAGE),
        lambda: se.plot.overview(IMAGE, RESULT),
    ],
)
def test_maps_draw_each_interface_and_shade_each_layer(draw):
    axes = draw().axes[0]
    assert [line.get_ydata()[0] for line in labelled(axes.lines, "interface")] == [0, -0.15]
    assert len({patch.get_facecolor() for patch in axes.patches if patch.zorder < 0}) == 2


def test_an_inclusion_has_its_outline_and_its_band():
    axes, widths = se.plot.result(RESULT, truth=SCENE).axes
    assert len(labelled(axes.lines, "found")) == 2
    assert len(labelled(axes.patches, "2 standard deviations")) == 2
    assert labelled(widths.lines, "obstacle 0.0")


def test_an_inclusion_of_undecided_size_is_dotted():
    doubts = [Doubt(BAND, {}, [Doubt(BAND, {"radius": 1.0})])]
    result = se.Result([PIPE], 0.1, True, medium=ROAD, method="auto", doubts=doubts)
    [line] = labelled(se.plot.result(result).axes[0].lines, "inclusion; size undecided")
    assert line.get_linestyle() == ":"


def test_the_field_shows_inside_a_host():
    figure = se.plot.field(
        SCENE, 5, se.Directions([4.7]), region=(0.25, 0.35, -0.31, -0.29), shape=(2, 5)
    )
    assert np.isfinite(figure.axes[0].images[0].get_array().filled(np.nan)).all()


def test_obstacles_above_the_ground_are_framed_with_the_surface():
    pin = se.Obstacle(se.Curve.named("circle", (0, 0.2), scale=0.01))
    result = se.Result([pin], 0.1, True, medium=ROAD, method="auto", region=(-1, 1, 0.1, 0.3))
    axes = se.plot.result(result).axes[0]
    low, high = axes.get_ylim()
    assert low < 0 and high >= 0.3 and axes.get_ylabel() == "y (mm)"


def test_the_depths_of_a_section_follow_the_stack():
    probes, interval = se.Points(np.linspace([0, 0.02], [0.6, 0.02], 9)), 2.5e-10
    lag = np.pi * 4e8 * (interval * np.arange(64) - 3.5e-9)
    scan = se.record(
        SCENE, probes, probes, (1 - 2 * lag**2) * np.exp(-(lag**2)), interval, tol=1e-3
    )
    axes = se.plot.data(scan).axes[0]
    [side], [foot] = axes.child_axes, axes.lines
    ticks, depths = side.get_yticks(), [float(x.get_text()) for x in side.get_yticklabels()]
    assert foot.get_ydata()[0] - ticks[0] == pytest.approx(4, abs=0.01)
    assert ticks[-1] - ticks[0] == pytest.approx(4 + (depths[-1] - 150) * 4 / 300, abs=0.02)
