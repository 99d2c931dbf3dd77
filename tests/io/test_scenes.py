"""Scene files, and the paper's examples."""

import re
from pathlib import Path

import numpy as np
import pytest

import subecho as se
from subecho.io.formats import identify
from subecho.io.scenes import scene_file

STORED = Path(__file__).parent / "data"
SCENE = (STORED / "scene.toml").read_text(encoding="utf-8")
CIRCLE = {"shape": "circle", "centre": [0, -2]}
HOST = CIRCLE | {"boundary": "penetrable", "ratio": 1.5}
CORE = {"shape": "circle", "radius": 0.25}
SAND = {"speed": 1700, "density": 1900}
SURVEY = {"k": 1, "sources": [4.0], "receivers": [[0, 1]]}


def build(**content):
    return scene_file.setup_from_mapping({"medium": {"ratio": 2}} | content, STORED, "study")


@pytest.mark.parametrize(
    "content",
    [
        SCENE,
        SCENE.encode("utf-8-sig"),
        SCENE.encode("utf-16"),
        SCENE.encode("cp1252"),
        SCENE.replace("\n", "\r"),
        SCENE.replace(" = ", "\N{NO-BREAK SPACE}= "),
        re.sub(r"^[\w.\[\]]+", lambda key: key[0].upper(), SCENE, flags=re.MULTILINE),
        SCENE.replace("centre", "center").replace("obstacles", "obstacle"),
        SCENE.replace("[[surveys]]", "[survey]").replace("1700", '"1.7D+03"'),
    ],
    ids=range(9),
)
def test_a_scene_as_people_save_it(content, written):
    path = written(content, "scene.toml")
    setup = se.load_setup(path)
    assert identify(path) == "scene"
    assert (setup.title, setup.noise, setup.seed) == ("Débris in sand", 0.02, 7)
    assert (setup.region, setup.start.tolist()) == ((-4, 4, -6, 0), [[0, -1]])
    assert setup.scene.medium == se.Medium.acoustic(1700, 1900, 0.5)
    stone, wedge = setup.scene.obstacles
    assert stone.curve == se.Curve.named("circle", (0, -1), scale=0.25)
    assert stone.boundary == se.Penetrable(material=se.Medium.acoustic(2500, 2400))
    assert wedge.boundary == se.Impedance(1 + 0.5j)
    assert wedge.curve.bounds[3] == pytest.approx(-5, abs=1e-3)
    [survey] = setup.surveys
    np.testing.assert_allclose(survey.k, 2 * np.pi * np.array([1, 2, 3]) / 3)
    assert survey.sources == se.Directions(np.radians([225, 270, 315]))
    assert survey.receivers == se.Points([(x, 1) for x in range(-3, 4)])
    assert (survey.pairs.tolist(), survey.quantity) == ([[0, 1], [1, 2]], "intensity")


def test_media_by_ratio_and_by_permittivity():
    table = {"ratio": [1.5, 0.1], "density_ratio": 2, "conduction": 3, "speed_above": 4}
    assert build(medium=table).scene.medium == se.Medium(1.5 + 0.1j, 2, conduction=3, speed_above=4)
    table = {"permittivity": 9, "conductivity": 0.01, "permittivity_above": 2}
    pipe = CIRCLE | {"boundary": "Penetrable", "permittivity": 3}
    scene = build(medium=table, obstacles=[pipe]).scene
    assert scene.medium == se.Medium.dielectric(**table)
    assert scene.obstacles[0].boundary.material == se.Medium.dielectric(3, permittivity_above=2)


def test_outlines_from_points_and_files():
    points = {"points": [[1, 0], [0, 1], [-1, 0], [0, -1]], "centre": [0, -9], "scale": 2}
    content = {
        "medium": {"ratio": 2},
        "obstacles": [{"file": "outlines.csv", "boundary": "hard"}, points],
    }
    *filed, circle = build(**content).scene.obstacles
    assert filed == [se.Obstacle(c, se.Hard()) for c in se.load_outlines(STORED / "outlines.csv")]
    assert circle.curve.bounds == pytest.approx((-2, 2, -11, -7))
    assert scene_file.referenced_files(content, STORED, "study") == [STORED / "outlines.csv"]


def test_surveys_by_name_and_by_range():
    turn = {"start": 0, "stop": 360, "count": 4, "endpoint": False}
    own = {
        "k": [1, 2],
        "sources": {"degrees": turn},
        "receivers": {"circle": {"radius": 2, "count": 4}},
    }
    named = {"name": "shape", "directions": 8, "quantity": "field"}
    first, second = build(medium={"ratio": 1}, surveys=[own | {"pairs": "all"}, named]).surveys
    np.testing.assert_allclose(first.sources.angles, np.pi * np.arange(4) / 2)
    np.testing.assert_allclose(first.receivers.xy, [[2, 0], [0, 2], [-2, 0], [0, -2]], atol=1e-15)
    assert (first.pairs, len(second.k), len(second.receivers), second.quantity) == (
        "all",
        9,
        8,
        "field",
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"nois": 1}, "Unknown key 'nois'. Did you mean 'noise'?"),
        ({"medium": {"ratio": 2, "noise": 1}}, "Put noise at the top of the file"),
        ({"medium": {}}, "medium: Give the ground's ratio"),
        ({"medium": {"ratio": 2, "speed": 1500}}, "use the key speed_above"),
        ({"medium": 2}, "medium: It must be a table"),
        ({"medium": {"ratio": True}}, "medium.ratio: It must be a number"),
        ({"medium": {"ratio": 2, "permittivity": 4}}, "permittivity does not go with ratio"),
        ({"obstacles": [CIRCLE | {"radios": 1}]}, "obstacles[0]: Unknown key 'radios'"),
        ({"obstacles": [CIRCLE | {"center": [0, -3]}]}, "centre is given twice"),
        ({"obstacles": [CIRCLE | {"centre": [0, 0]}]}, "crosses the interface"),
        ({"obstacles": [CIRCLE | {"rotation": 45}]}, "use the key rotation_degrees"),
        ({"obstacles": [CIRCLE | {"boundary": "wet"}]}, "boundary: It must be 'soft'"),
        ({"obstacles": [CIRCLE | {"ratio": 2}]}, 'ratio does not go with boundary = "soft"'),
        ({"obstacles": [CIRCLE | {"boundary": "impedance"}]}, "needs the key admittance"),
        ({"obstacles": [CIRCLE, CIRCLE]}, "overlap"),
        ({"obstacles": [{"polygon": [[0, -1], [1, -1], [0, -2]]}]}, "needs smoothing"),
        ({"obstacles": [{"file": "outline.csv"}]}, "Did you mean 'outlines.csv'"),
        ({"surveys": [SURVEY | {"sources": [270]}]}, "For degrees use the key degrees"),
        ({"surveys": [SURVEY | {"sources": [1.0]}]}, "travels upward"),
        ({"surveys": [SURVEY | {"k": 0}]}, "surveys[0]: k must be positive"),
        ({"surveys": [SURVEY | {"frequency": 1}]}, "not k and frequency"),
        ({"surveys": [SURVEY | {"k": {"start": 1, "stop": 2}}]}, "count is missing"),
        ({"surveys": [SURVEY | {"k": {"start": 1, "stop": 2, "count": 10**12}}]}, "the limit is"),
        ({"surveys": [{"k": 1}]}, "Give sources and receivers"),
        ({"obstacles": CIRCLE, "region": [-1, 1, 0, 5]}, "depths are negative"),
        ({"obstacles": CIRCLE, "start": [0, 2]}, "depths are negative"),
        ({"obstacles": CIRCLE | {"centre": [0, 2]}, "region": [-1, 1, -5, 0]}, "depths are neg"),
        ({"layers": []}, "[[medium.layers]]"),
        ({"polarization": "TE"}, "under [medium]"),
        ({"medium": {"ratio": 2, "polarisation": "HH"}}, "must be 'TM'"),
        ({"medium": SAND | {"polarisation": "TE"}}, "polarisation does not go with sound"),
        ({"medium": SAND, "obstacles": CIRCLE | {"boundary": "metal"}}, "is for radar"),
        ({"medium": SAND | {"layers": {"thickness": 1, "permittivity": 4}}}, "is acoustic"),
        ({"medium": SAND | {"layers": {"ratio": 2}}}, "layers[0].thickness is missing"),
        ({"medium": SAND | {"layers": {"ratio": 2, "thickness": 0}}}, "layers[0]: A layer's"),
        (
            {"medium": SAND | {"layers": {"ratio": 2, "thickness": 2}}, "obstacles": CIRCLE},
            "y = -2",
        ),
        ({"obstacles": CIRCLE | {"inside": CORE}}, 'host boundary = "penetrable"'),
        ({"obstacles": HOST | {"inside": CORE | {"radius": 1}}}, "inside[0] touches"),
        ({"obstacles": HOST | {"inside": CORE | {"ratio": 2}}}, "obstacles[0]: inside[0]: The key"),
    ],
)
def test_a_fault_is_named_with_its_key(content, message):
    with pytest.raises(se.InputError, match=f"^study: .*{re.escape(message)}"):
        build(**content)


@pytest.mark.parametrize(
    ("value", "cure"), [("1,45", "decimal point"), ("1.5+1i", "in quotes"), ("1.0D+00", "with e")]
)
def test_what_toml_forbids_is_explained(value, cure, written):
    with pytest.raises(se.InputError, match=f"line 2.*{cure}"):
        se.load_setup(written(f"[medium]\nratio = {value}\n"))


@pytest.mark.parametrize(
    ("n", "ratio", "count", "k"),
    [
        (1, 1.45, 1, 10 * np.pi),
        (2, 1.45, 3, 10 * np.pi),
        (3, 1 / 1.5, 3, 15 * np.pi),
        (4, 0.5, 1, 10),
        (5, 1.45, 1, 10),
        (6, 0.5, 3, 30),
        (7, 1.45, 3, 13),
    ],
)
def test_the_examples_are_the_papers(n, ratio, count, k):
    setup = se.example(n)
    cube, *shape = setup.surveys
    assert (setup.scene.medium.ratio, len(setup.scene.obstacles)) == (ratio, count)
    assert (cube.k.tolist(), cube.pairs, len(cube.sources)) == ([k], "all", 256)
    assert (setup.noise, len(shape)) == ((0.04, 1) if n > 3 else (0.1, 0))
    assert setup.start is None if n <= 3 else len(setup.start) == count


def test_there_are_seven_examples():
    with pytest.raises(se.InputError, match="from 1 to 7"):
        se.example(8)


def test_a_scene_may_state_its_version(written):
    assert se.load_setup(written(f"version = 1\n{SCENE}", "a.toml")).seed == 7
    with pytest.raises(se.InputError, match=r"version 9, which is newer.*Upgrade"):
        se.load_setup(written(f"layers = 3\nVersion = 9\n{SCENE}", "a.toml"))


SCAN = {"step": 0.05, "traces": 5, "frequency": 5e8}
SOIL = {"permittivity": 4}


@pytest.mark.parametrize("pulse", ["ricker", "burst"])
def test_a_scan_has_its_geometry_and_a_whole_pulse_at_its_frequency(pulse):
    keys = {"first": 1, "offset": 0.1, "height": 0.2, "width": 0.01, "pulse": pulse}
    scan = build(medium=SOIL, obstacles=CIRCLE, scan=SCAN | keys).scan
    np.testing.assert_allclose(scan.sources.xy[[0, -1]], [[0.95, 0.2], [1.15, 0.2]])
    np.testing.assert_allclose(scan.receivers.xy[0], [1.05, 0.2])
    spectrum = abs(np.fft.rfft(scan.wavelet, 4096))
    assert spectrum.argmax() / (4096 * scan.interval) == pytest.approx(5e8, rel=0.01)
    assert abs(scan.wavelet[[0, -1]]).max() < 1e-7
    assert len(scan.wavelet) * scan.interval > 2 * (0.2 + 2 * 3) / 3e8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"scan": SCAN, "medium": {"ratio": 2}}, "scan: The medium has no wave speed"),
        ({"scan": SCAN, "surveys": SURVEY}, "both a scan and surveys"),
        ({"scan": SCAN | {"step": 0}}, "step must not be zero"),
        ({"scan": SCAN | {"cycles": 3}}, "cycles does not go with"),
        ({"scan": SCAN | {"interval": 0.1}}, "too coarse"),
        ({"scan": SCAN | {"duration": 1e-9}}, "the pulse alone lasts"),
        ({"scan": SCAN | {"duration": 20}}, "times are in seconds"),
    ],
)
def test_a_bad_scan_is_refused(content, message):
    with pytest.raises(se.InputError, match=message):
        build(**{"medium": SOIL} | content)


def test_the_demo_has_a_scan():
    assert len(se.load_setup(scene_file.SCAN_EXAMPLE).scan.sources) > 1


def test_layers_run_from_the_top_down_and_inherit_what_lies_above():
    layers = [
        {"thickness": 0.1, "permittivity": 5},
        {"thickness": 0.2, "ratio": 2, "conduction": 1},
    ]
    table = {"permittivity": 9, "permittivity_above": 2, "Polarization": "te", "layers": layers}
    ground, top = (se.Medium.dielectric(x, permittivity_above=2, polarisation="TE") for x in (9, 5))
    middle = se.Medium(2, conduction=1, polarisation="TE")
    assert build(medium=table).scene.medium == ground.covered_by(middle, 0.2).covered_by(top, 0.1)
    above = {"speed_above": 1480, "density_above": 1020}
    table = SAND | above | {"layer": {"thickness": 1, "speed": 1470, "density": 1400}}
    [(mud, _)] = build(medium=table).scene.medium.layers
    assert mud == se.Medium.acoustic(1470, 1400, **above)


@pytest.mark.parametrize(("polarisation", "metal"), [("TM", se.Soft()), ("TE", se.Hard())])
def test_metal_is_the_default_in_either_polarisation(polarisation, metal):
    for keys, kind in (
        ({}, metal),
        ({"boundary": "Metal"}, metal),
        ({"boundary": "soft"}, se.Soft()),
    ):
        scene = build(medium=SOIL | {"polarisation": polarisation}, obstacles=CIRCLE | keys).scene
        assert scene.obstacles[0].boundary == kind


def test_inclusions_nest_and_take_the_centre_of_their_host():
    ring = {"points": [[0.5, 0], [0, 0.5], [-0.5, 0], [0, -0.5]], "boundary": "penetrable"}
    core = CORE | {"boundary": "impedance", "admittance": 2}
    [host] = build(obstacles=HOST | {"inside": ring | {"ratio": 2, "inside": core}}).scene.obstacles
    [filling] = host.inside
    assert filling.curve.centre == pytest.approx((0, -2))
    assert filling.inside[0].curve.bounds == pytest.approx((-0.25, 0.25, -2.25, -1.75))
    assert (filling.boundary, filling.inside[0].boundary) == (se.Penetrable(2), se.Impedance(2))
    placed = ring | {"points": np.add(ring["points"], [3, -4]).tolist(), "ratio": 2, "inside": CORE}
    [host] = build(obstacles=placed).scene.obstacles
    assert host.inside[0].curve.centre == pytest.approx((3, -4))


def test_the_outline_file_of_an_inclusion_is_an_input():
    content = {"medium": {}, "obstacles": HOST | {"inside": {"file": "bore.csv"}}}
    assert scene_file.referenced_files(content, STORED, "") == [STORED / "bore.csv"]


def test_hints_may_lie_above_the_ground_with_an_obstacle():
    both = [CIRCLE, CIRCLE | {"centre": [0, 2]}]
    assert build(obstacles=both, region=[-2, 2, 0.5, 4], start=[0, 2]).region[2] == 0.5


def test_a_scan_lasts_through_the_layers():
    scan = build(medium=SOIL | {"layers": {"thickness": 5, "permittivity": 81}}, scan=SCAN).scan
    assert 1 < len(scan.wavelet) * scan.interval / (2 * 5 * 9 / 3e8) < 2


def test_a_named_survey_gets_through_the_fastest_layer():
    stack = se.Medium(1.45).covered_by(se.Medium(0.5), 1)
    survey, slow, fast = (
        se.Survey.named("shape", x) for x in (stack, se.Medium(2), se.Medium(0.5))
    )
    assert (survey.sources, survey.receivers) == (fast.sources, fast.receivers)
    assert survey.k.tolist() == slow.k.tolist()
