"""Layers, the polarisation and inclusions in flags and in reports."""

from pathlib import Path

import numpy as np

import subecho as se
from subecho.model.results import Doubt

ROAD = """
[medium]
permittivity = 9
polarisation = "TE"

[[medium.layers]]
thickness = 0.5
permittivity = 4

[[medium.layers]]
thickness = 0.1
permittivity = 6

[[obstacles]]
shape = "circle"
centre = [0, -0.3]
radius = 0.1
boundary = "penetrable"
ratio = 1.5

[[obstacles.inside]]
shape = "circle"
radius = 0.08
boundary = "penetrable"
ratio = 2

[[obstacles]]
shape = "circle"
centre = [1, -1]
radius = 0.1
"""


def test_a_scene_is_described_against_the_right_surroundings(subecho):
    Path("road.toml").write_text(ROAD)
    out = subecho("info road.toml").out
    assert "polarisation TE\n  layer      0.5 thick, wave number ratio 2\n" in out
    assert "\nObstacle 0: penetrable, ratio 1.5, permittivity 9\n" in out
    assert "\n  Obstacle 0.0, inside 0: penetrable, ratio 2, permittivity 36\n" in out
    assert "\nObstacle 1: hard (metal)\n" in out


def test_a_result_shows_its_layers_and_its_pipe(subecho):
    Path("road.toml").write_text(ROAD)
    scene = se.load_setup("road.toml").scene
    known = np.ones(4), {"radius": 0.002, "ratio": 0.05}
    se.Result(
        scene.obstacles,
        0.1,
        True,
        medium=scene.medium,
        method="auto",
        doubts=[Doubt(*known, [Doubt(*known)]), Doubt(*known)],
        ground_estimates={"thickness_2": (0.1, 0.004), "layer_ratio": (2, 0.1)},
    ).save("road.json")
    lines = subecho("info road.json").out.splitlines()
    assert lines[-8:-5] == [
        "Layer, partly fitted: 500 mm thick, permittivity 4.0 +- 0.4",
        "Layer, partly fitted: 100 +- 4 mm thick, permittivity 6",
        "Ground: permittivity 9, polarisation TE",
    ]
    assert [line.split()[0] for line in lines[-4:-1]] == ["0", "0.0", "1"]
    assert lines[-1] == (
        "Obstacle 0 is a pipe: outer radius 100.0 +- 2.0 mm; wall 20 +- 4 mm thick, "
        "permittivity 9.0 +- 0.6; filling permittivity 36.0 +- 1.8"
    )
    assert subecho("convert road.json -o outlines.csv").status == 0
    assert subecho("plot outlines.csv -o outlines.png").status == 0


def test_flags_give_data_their_layers_and_polarisation(subecho):
    Path("road.toml").write_text(ROAD)
    assert subecho("convert data.h5 -o road.h5 --medium road.toml").status == 0
    assert se.load("road.h5").medium == se.load_setup("road.toml").scene.medium
    for flags, expected in [
        ("data.h5 --polarisation te", "TE"),
        ("road.h5 --medium permittivity=4", "TE"),
        ("road.h5 --medium permittivity=4,polarisation=TM", "TM"),
    ]:
        assert f"polarisation {expected}" in subecho(f"info {flags}").out
    for key in "thickness", "layers":
        assert "[[medium.layers]]" in subecho(f"info data.h5 --medium ratio=2,{key}=1").err
