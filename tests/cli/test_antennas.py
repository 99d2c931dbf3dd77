"""Calibrating an antenna, and using it, from the command line and in a batch."""

import csv
from pathlib import Path

import pytest

import subecho as se
from antenna_scans import DECK, SPECIMEN, calibrated, scanned

TRUTH = """
medium = { permittivity = 5.5, conductivity = 0.01 }
obstacles = { shape = "circle", centre = [0.28, -0.058], radius = 0.008 }
"""


def test_calibrate_then_locate_and_reconstruct(subecho):
    scanned(SPECIMEN, 9).save("specimen.h5")
    scanned(DECK, 6).save("deck.h5")
    Path("truth.toml").write_text(TRUTH)
    run = subecho("calibrate specimen.h5 --truth truth.toml -o antenna.json")
    assert run.status == 0 and "effective offset" in run.out, run.err
    assert "calibrated from" in subecho("info antenna.json").out
    assert subecho("locate deck.h5 --antenna antenna.json").status == 0
    run = subecho("reconstruct deck.h5 --antenna antenna.json --depth 0.17 0.06 --table t.csv")
    assert run.status == 0 and "soft (metal)" in run.out, run.err
    rows = list(csv.DictReader(Path("t.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [float(row["depth"]) for row in rows] == pytest.approx([0.06, 0.085], abs=0.002)
    assert {(row["substance"], row["obstacles_version"]) for row in rows} == {("metal", "3")}
    assert "X DEPTH" in subecho("reconstruct deck.h5 --depth 0.17").err


@pytest.mark.slow
def test_a_study_finds_its_antenna_beside_it(tmp_path):
    (folder := tmp_path / "site").mkdir()
    calibrated().save(folder / "antenna.json")
    scanned(DECK, 6).save(folder / "deck.h5")
    (folder / "deck.toml").write_text('data = "deck.h5"\n[reconstruct]\nantenna = "antenna.json"\n')
    se.run_batch([folder / "deck.toml"], tmp_path / "out", workers=1)
    (stored,) = (tmp_path / "out").rglob("deck*.json")
    assert se.load_result(stored).antenna.pulses == calibrated().pulses
