"""Figures show what they are given, whatever its kind, and keep users' names as plain text."""

import dataclasses
import io
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import subecho as se
from subecho.model.results import Doubt

GROUND = se.Medium(0.5)
CIRCLE = se.Curve.named("circle", (1, -3), scale=0.5)
SCENE = se.Scene(GROUND, [se.Obstacle(CIRCLE)])
DOWN, UP = se.Directions([4.4, 4.7, 5.0]), se.Directions(np.linspace(2, 1.1, 12))
ANTENNAS = se.Points(np.linspace([-1, 0.2], [3, 0.2], 6))
RESULT = se.Result(
    SCENE.obstacles,
    0.04,
    True,
    medium=GROUND,
    method="recursive",
    start=[se.Curve.named("circle", (1, -2.6), scale=0.2)],
    doubts=[Doubt(np.full(8, 0.05))],
)
IMAGE = se.Image(
    np.array([0.0, 1, 2]),
    np.array([-4.0, -3, -2, -1]),
    np.arange(12.0).reshape(4, 3),
    np.array([[2.0, -1], [0, -3], [0, -4]]),
    np.array([11.0, 3, 0.1]),
)
ROWS = [
    {"noise": noise, "kind": kind, "boundary_error": factor * noise}
    for noise in (0.02, 0.01)
    for kind in ("_$\\bad{$", "plain")
    for factor in (1, 2, 6)
]


def global_style():
    # Any other way to read the backend would import pyplot.
    return dict(dict.items(matplotlib.rcParams))


def rendered(figure, laid_out=False):
    if not laid_out:  # The layout takes most of the time.
        figure.set_layout_engine(None)
    figure.savefig(io.BytesIO(), format="png", dpi=20)
    return figure


def labelled(artists, label):
    return [artist for artist in artists if artist.get_label() == label]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def simulated(sources=DOWN, receivers=UP, k=2.0, **survey):
    return se.simulate(SCENE, se.Survey(k, sources, receivers, **survey), tol=1e-6)


@pytest.mark.parametrize(
    "draw",
    [
        lambda title: se.plot.scene(SCENE, se.Survey(1, DOWN, ANTENNAS), title=title),
        lambda title: se.plot.image(IMAGE, title=title),
        lambda title: se.plot.field(SCENE, 2, DOWN, shape=(8, 8), title=title),
        lambda title: se.plot.result(RESULT, truth=SCENE, title=title),
        lambda title: se.plot.overview(IMAGE, RESULT, title=title),
        lambda title: se.plot.data(simulated(), title=title),
        lambda title: se.plot.fit(RESULT, simulated(), title=title),
        lambda title: se.plot.sweep(ROWS, "kind", by="noise", title=title),
        lambda title: se.plot.sweep(ROWS, "noise", by="kind", title=title),
    ],
)
def test_names_are_not_read_as_formulas_and_no_global_state_changes(draw, monkeypatch):
    # An old scikit-rf imports it, in any test that reads a Touchstone file.
    monkeypatch.delitem(sys.modules, "matplotlib.pyplot", raising=False)
    monkeypatch.delattr(matplotlib, "pyplot", raising=False)
    style = global_style()
    figure = rendered(draw("cost in $\\nonsense{$"), laid_out=True)
    assert figure.get_suptitle() == "cost in $\\nonsense{$"
    assert global_style() == style
    assert "matplotlib.pyplot" not in sys.modules


def test_any_text_leaves_a_well_formed_figure():
    odd = "caf\udce9\0\x1b\uffff\ud800"
    rows = [{odd: odd, "kind": odd, "misfit": 1.0}]
    figure = se.plot.sweep(rows, odd, by="kind", column="misfit", title=f"{odd}\v" + 9000 * "a ")
    assert figure.get_suptitle().startswith("caf\xe9\na a ") and len(figure.get_suptitle()) < 300
    assert legend(figure)[0] == "kind = caf\xe9"
    figure.savefig(svg := io.BytesIO(), format="svg")
    assert ElementTree.fromstring(svg.getvalue()).tag.endswith("svg")


def test_scene_has_equal_axes_and_an_interface_only_if_there_is_one():
    (axes,) = se.plot.scene(SCENE, se.Survey(1, ANTENNAS, UP)).axes
    assert axes.get_aspect() == 1
    assert axes.get_ylim()[0] < -3.5 and axes.get_ylim()[1] > 0.2
    np.testing.assert_array_equal(labelled(axes.lines, "sources")[0].get_xydata(), ANTENNAS.xy)
    assert labelled(axes.lines, "interface")
    assert not rendered(se.plot.scene(se.Scene(se.Medium(1), []))).legends


def test_image_lies_on_its_grid_with_its_strong_peaks():
    (axes,) = se.plot.image(IMAGE).axes
    (picture,) = axes.images
    assert picture.origin == "lower"
    assert list(picture.get_extent()) == [-0.5, 2.5, -4.5, -0.5]
    np.testing.assert_allclose(picture.get_array(), IMAGE.values / 11)
    peaks = [line.get_xydata()[0] for line in labelled(axes.lines, "peak")]
    np.testing.assert_array_equal(peaks, IMAGE.peaks[:2])


def test_blank_image_and_empty_result_can_be_drawn():
    blank = se.Image(IMAGE.x, IMAGE.y, 0 * IMAGE.values, np.empty((0, 2)), np.empty(0))
    nothing = se.Result([], 1.0, False, medium=GROUND, method="auto")
    assert len(rendered(se.plot.overview(blank, nothing), laid_out=True).axes) == 2
    assert "not converged" in rendered(se.plot.result(nothing)).axes[0].get_title()


def test_a_long_legend_stays_within_the_figure():
    vague = Doubt(np.full(8, 0.05), {"x": 0.1, "top": 0.1, "radius": 5.0})
    beside = se.Obstacle(se.Curve.named("circle", (2.5, -3), scale=0.3))
    result = dataclasses.replace(
        RESULT, obstacles=[*RESULT.obstacles, beside], doubts=[*RESULT.doubts, vague], start=[]
    )
    figure = se.plot.result(result, truth=SCENE)
    assert len(legend(figure)) == 5
    assert figure.legends[0].get_window_extent().width < figure.bbox.width


def test_band_is_two_standard_deviations_on_each_side():
    scene, widths = se.plot.result(RESULT).axes
    (band,) = labelled(scene.patches, "2 standard deviations")
    radii = np.linalg.norm(band.get_xy() - (1, -3), axis=1)
    assert set(radii.round(6)) == {0.4, 0.6}
    np.testing.assert_allclose(widths.lines[0].get_ydata(), 0.1)


def test_band_without_bound_stays_finite():
    unbounded = dataclasses.replace(RESULT, doubts=[Doubt(np.full(8, np.inf))])
    scene, _ = rendered(se.plot.result(unbounded), laid_out=True).axes
    assert np.isfinite(labelled(scene.patches, "2 standard deviations")[0].get_xy()).all()


def test_overview_has_the_panels_of_the_paper():
    figure = se.plot.overview(IMAGE, [RESULT, dataclasses.replace(RESULT, method="auto")])
    titles = [axes.get_title().split(":")[0] for axes in figure.axes]
    assert titles == ["Image", "Start", "Published method", "Automatic method"]
    assert {axes.get_xlim() for axes in figure.axes} == {(0, 2)}
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_field_is_the_sum_over_sources():
    figure = se.plot.field(SCENE, 2, DOWN, region=(0, 2, -4, 1), shape=(11, 5))
    grid = np.stack(np.meshgrid(np.linspace(0, 2, 5), np.linspace(-4, 1, 11)), axis=-1)
    expected = se.total_field(SCENE, 2, DOWN, grid).sum(axis=-1).real
    shown = figure.axes[0].images[0].get_array().filled(np.nan)
    np.testing.assert_allclose(shown, expected, atol=1e-3)


def test_data_of_every_kind_get_a_panel():
    travelling = np.where(np.eye(6), 1j, np.nan)
    kinds = [
        *simulated(pairs="all").measurements,
        *simulated(pairs=[(0, 1)]).measurements,
        *simulated(ANTENNAS, ANTENNAS, quantity="field").measurements,
        se.Measurement(1, ANTENNAS, ANTENNAS, travelling),
        se.Measurement(1, DOWN, UP, np.full((12, 3), np.nan)),
    ]
    cube, pair, fields, scan, _ = rendered(se.plot.data(se.Dataset(GROUND, kinds))).axes[:5]
    np.testing.assert_array_equal(cube.images[0].get_array(), kinds[0].values[6])
    np.testing.assert_array_equal(pair.lines[0].get_ydata(), kinds[1].values[::-1, 0])
    np.testing.assert_array_equal(fields.images[0].get_array(), abs(kinds[2].values))
    assert len(scan.lines[0].get_ydata()) == 6


def test_fit_of_the_truth_goes_through_the_data_whatever_the_gain():
    (exact,) = simulated(quantity="field").measurements
    scaled = se.Measurement(exact.k, DOWN, UP, 3j * exact.values, calibrated=False)
    (axes,) = se.plot.fit(RESULT, se.Dataset(GROUND, [scaled])).axes
    np.testing.assert_allclose(axes.lines[3].get_ydata(), axes.lines[0].get_ydata(), atol=1e-2)
    assert axes.get_title() == "k = 2, residual 0.0%"


def test_sweep_joins_the_medians_and_counts_what_it_leaves_out():
    failed = [ROWS[0] | {"boundary_error": value} for value in (None, "", "inf")]
    figure = se.plot.sweep(ROWS + failed, "noise", by="kind")
    (axes,) = figure.axes
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[0.01, 0.02], [0.02, 0.04]])
    assert legend(figure) == ["kind = _$\\bad{$", "kind = plain", "one job"]
    assert axes.get_title(loc="right").endswith(": 3")


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: se.plot.scene(RESULT), "must be a Scene"),
        (lambda: se.plot.result(RESULT, truth=CIRCLE), "truth must be a Scene"),
        (lambda: se.plot.data(se.Dataset(GROUND, [])), "no values"),
        (lambda: se.plot.fit(RESULT, simulated(pairs="all")), "not a cube"),
        (lambda: se.plot.field(SCENE, 2, DOWN, shape=(10**5, 10**5)), "limit"),
        (lambda: se.plot.sweep(ROWS, "depth"), "no column 'depth'"),
        (lambda: se.plot.sweep([], "noise"), "No job"),
    ],
)
def test_bad_input_is_refused(draw, message):
    with pytest.raises(se.InputError, match=message):
        draw()


def test_the_distance_to_the_truth_is_that_to_the_nearest_curve():
    pair = [se.Obstacle(se.Curve.named("circle", (x, -3), scale=0.2)) for x in (0.7, 1.3)]
    widths = se.plot.result(RESULT, truth=se.Scene(GROUND, pair)).axes[1]
    distances = next(line for line in widths.lines if line.get_linestyle() == ":").get_ydata()
    assert max(distances) == pytest.approx(np.hypot(0.5, 0.3) - 0.2, abs=0.01)
