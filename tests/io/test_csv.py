"""Tables as people save them give the same data as a clean one, or say what is unclear."""

import random
import re

import numpy as np
import pytest

import subecho as se

FACTS = "# ratio = 1.45\n"
HEADER = "k,source_angle (deg),receiver_angle (deg),real,imag\n"
ROWS = """\
2.5,225,30,1.5,2
2.5,300,30,-0.25,1
2.5,225,90,3,-1
2.5,300,90,0.5,0.75
2.5,225,120,-2,-2
2.5,300,120,1.0e-03,4
"""
CLEAN = FACTS + HEADER + ROWS


def by_row(change, text=CLEAN):
    lines = text.splitlines()
    return "\n".join(x if x[0] == "#" else ",".join(change(x.split(","))) for x in lines)


def shuffled(text):
    lines = text.splitlines()
    first = 1 + sum(line.startswith("#") for line in lines)
    return "\n".join(lines[:first] + random.Random(0).sample(lines[first:], len(lines) - first))


RESAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "code page": lambda text: f"Größe, 20 °C\n{text}".replace("(deg)", "(°)").encode("cp1252"),
    "windows": lambda text: text.replace("\n", "\r\n") + "\x1a",
    "old mac": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: text.replace(",", "\t").replace(".", ","),
    "padding": lambda text: text.replace(",", " , "),
    "quotes": lambda text: by_row(lambda row: [f'"{cell}"' for cell in row], text),
    "quoted commas": lambda text: by_row(lambda r: [f'"{c.replace(".", ",")}"' for c in r], text),
    "title": lambda text: f"Source and receiver data, run 3 of 12\nDate,2024,5\n\n{text}",
    "blank rows": lambda text: text.replace("\n", "\n\n,,,,\n"),
    "trailing delimiters": lambda text: text.replace("\n", ",,\n"),
    "upper case": str.upper,
    "column order": lambda text: by_row(lambda row: row[::-1], text),
    "other columns": lambda text: by_row(lambda row: ["note", *row, '"a,\nb"'], text),
    "row order": shuffled,
    "minus signs": lambda text: text.replace("-", "\N{MINUS SIGN}"),
    "comments": lambda text: text + "# checked\n",
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_table_gives_the_same_data(form, written, fields, every_kind, assert_same):
    assert_same(se.load(written(RESAVED[form](CLEAN))), fields)
    every_kind.save(path := written(""))
    assert_same(se.load(written(RESAVED[form](path.read_text()))), every_kind)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("1.0e-03", "1.0D-03"),
        CLEAN.replace("1.0e-03", "1.0-003"),
        CLEAN.replace("3,-1", "3,-1  # measured twice"),
        CLEAN.replace(",", "   "),
        FACTS + HEADER + "1/m,deg,deg,,\n" + ROWS,
        FACTS + "# " + HEADER + ROWS.replace(",", " "),
        FACTS + "k,source,receiver,re,im\n1/m,deg,deg,V,V\n" + ROWS,
        "Ratio:,1.45,,,\n" + "Wave number,TxAngleDeg,theta_rx [°],Re(u),Im(u)\n" + ROWS,
        by_row(lambda row: [*row, "ratio" if row[0] == "k" else "1.45"], HEADER + ROWS),
        by_row(lambda row: row[1:], "# k = 2.5, ratio = 1.45\n" + HEADER + ROWS),
        CLEAN.replace("2.5,225,90", HEADER + "2.5,225,90"),
        "# angles = degrees\n" + CLEAN.replace(" (deg)", ""),
    ],
)
def test_natural_layouts(text, written, fields, assert_same):
    assert_same(se.load(written(text)), fields)


@pytest.mark.parametrize("form", ["{}{:+}i", "({}{:+}j)", "{} + {}*I", '"({:f},{:f})"'])
def test_complex_cells(form, written, fields, assert_same):
    text = by_row(lambda row: [*row[:3], form.format(*map(float, row[3:]))], ROWS)
    text = FACTS + HEADER.replace("real,imag", "value") + text
    assert_same(se.load(written(text)), fields)


@pytest.mark.parametrize("cells", [",", "NaN,NaN", "#N/A,#N/A", "NA, ", None])
def test_missing_values(cells, written):
    row = "2.5,225,90,3,-1\n"
    text = CLEAN.replace(row, f"2.5,225,90,{cells}\n" if cells else "")
    assert np.argwhere(np.isnan(se.load(written(text)).measurements[0].values)).tolist() == [[1, 0]]


def test_columns_by_name_or_number(written, fields, assert_same):
    names = {"k": 1, "source_angle": 2, "receiver_angle": 3, "real": 4, "imag": 5}
    options = {"angle_unit": "degrees", "medium": se.Medium(1.45)}
    assert_same(se.load(written(ROWS), names=names, **options), fields)
    assert_same(se.load(written("k,angle,angle,re,im\n" + ROWS), names=names, **options), fields)
    names = dict(zip(names, "abcde", strict=True))
    assert_same(se.load(written("A,B,C,D,E\n" + ROWS), names=names, **options), fields)


def test_rx_beside_ry_is_a_coordinate(written):
    [found] = se.load(written(FACTS + "k,sx,sy,rx,ry,value\n1,2,3,4,5,6")).measurements
    assert (found.sources, found.receivers) == (se.Points([2, 3]), se.Points([4, 5]))


def test_hertz_millimetres_and_depths(written):
    text = """\
permittivity = 4
Frequency (GHz);Tx x (mm);Tx depth (mm);Rx x (mm);Rx depth (mm);Amplitude (dB);Phase (deg)
1,5;100;-20;1.250,0;-30;-20;90
"""
    data = se.load(written(text))
    [found] = data.measurements
    assert data.medium == se.Medium.dielectric(4)
    assert found.k == pytest.approx(2 * np.pi * 1.5e9 / 299_792_458)
    np.testing.assert_allclose(
        [*found.sources.xy, *found.receivers.xy], [[0.1, 0.02], [1.25, 0.03]]
    )
    np.testing.assert_allclose(found.values, [[0.1j]], atol=1e-16)


def test_pairs_cubes_and_single_sources_are_told_apart(written):
    rows = ["1,1,4,4,1", "1,1,4,5,2", "1,1,5,4,3", "1,1,5,5,4", "2,1,5,4,5", "2,1,4,,6"]
    text = FACTS + "k,receiver_angle,source1_angle,source2_angle,intensity\n" + "\n".join(rows)
    cube, single, paired = se.load(written(text)).measurements
    assert cube.values.tolist() == [[[1, 2], [3, 4]]]
    assert (single.pairs, single.values.tolist()) == (None, [[6]])
    assert (paired.pairs.tolist(), paired.values.tolist()) == ([[1, 0]], [[5]])


def test_named_runs_and_probes_keep_their_natural_order(written):
    rows = [
        f"{run},{probe},{x},1,4,{x}" for run in ("b", "a") for probe, x in (("R10", 1), ("R2", 2))
    ]
    text = FACTS + "# k = 1\nmeasurement,rx,rx_x,rx_y,tx_angle,power\n" + "\n".join(rows)
    assert [each.values.tolist() for each in se.load(written(text)).measurements] == [
        [[2], [1]]
    ] * 2


def test_a_mark_that_may_group_thousands_needs_the_option(written):
    path = written(CLEAN.replace(",", "\t").replace("\t3\t", "\t3,125\t"))
    with pytest.raises(se.InputError, match=r"Line 5, column 'real': '3,125'.*option decimal"):
        se.load(path)
    assert se.load(path, decimal=".").measurements[0].values[1, 0] == 3125 - 1j
    assert se.load(path, decimal=",").measurements[0].values[1, 0] == 3.125 - 1j


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3,-1", "3,oops", "Line 5, column 'imag': 'oops' is not a number"),
        ("2.5,225,30", "2.5,x,y", "Line 3, column 'source_angle (deg)'"),
        ("3,-1", "3,-1,5", "Line 5, '2.5,225,90,3,-1,5', has 6 cells"),
        ("1.0e-03,4\n", "1.0", "has 4 cells, but the table has 5. It may be truncated"),
        ("3,-1", "inf,0", "line 5 is infinite"),
        ("225,90", ",90", "Line 5, column 'source_angle (deg)'"),
        ("2.5,225,90", ",225,90", "Line 5, column 'k'"),
        ("225,90", "225,30", "Lines 3 and 5 have the same wave number, source and receiver"),
        (" (deg)", "", "option angle_unit=degrees"),
        ("(deg)", "(grad)", "The unit of 'receiver_angle (grad)' is 'grad'"),
        ("_angle (deg)", "", "seems to number the receivers"),
        ("imag", "other", "option names (imag=NAME)"),
        ("real,imag", "real,re", "Both columns 'real' and 're'"),
        ("real,imag", "a,b", "is named as the values"),
        (FACTS, "", "option medium"),
        (FACTS, "# ratio = about 2\n", "'about 2' is not clearly one number"),
        (FACTS, FACTS + "# ratio = 2\n", "'ratio' must have one value"),
        ("k,", "frequency,", "the wave speed above the ground is needed"),
        ("k,", "k (GHz),", "not in an inverse length"),
        ("k,", "other,", "option k"),
    ],
)
def test_a_fault_is_named_with_its_place_and_cure(old, new, message, written):
    with pytest.raises(se.InputError, match=f"file.csv: .*{re.escape(message)}"):
        se.load(written(CLEAN.replace(old, new)))


def test_a_fault_far_down_a_long_table_has_its_line(written):
    rows = [f"1,{-i / 1e5},1.5,{i}" for i in range(40_000)]
    rows[39_000] += "x"
    text = FACTS + "k,source_angle,receiver_angle,intensity\n" + "\n".join(rows)
    with pytest.raises(se.InputError, match="Line 39003, column 'intensity'"):
        se.load(written(text))


def test_rows_may_be_removed_from_our_table(written, fields):
    fields.save(path := written(""))
    lines = path.read_text().splitlines()
    del lines[-3]
    assert np.isnan(se.load(written("\n".join(lines))).measurements[0].values).sum() == 1


def test_scattered_probes_are_refused_before_their_matrix_is_made(written):
    rows = "\n".join(f"1,{i},1,{i},1,1" for i in range(70_000))
    with pytest.raises(se.InputError, match="4,900,000,000 values"):
        se.load(written(FACTS + "k,tx_x,tx_y,rx_x,rx_y,intensity\n" + rows))


@pytest.mark.parametrize(
    "names",
    [
        {"source_x": "x", "receiver_x": "x", "source_y": "h", "receiver_y": "h"},
        {"source_x": 2, "source_y": 3, "receiver_x": 2, "receiver_y": 3},
    ],
)
def test_one_antenna_may_be_source_and_receiver(names, written):
    path = written(f"{FACTS}k,x,h,value\n2,0,0.5,1\n2,1.5,0.5,4\n")
    (scan,) = se.load(path, names=names).measurements
    assert scan.sources == scan.receivers == se.Points([[0, 0.5], [1.5, 0.5]])
    np.testing.assert_array_equal(scan.values, [[1, np.nan], [np.nan, 4]])


def test_a_position_beside_a_height_is_x(written):
    path = written(f"{FACTS}k,Tx pos,Tx height,Rx pos,Rx height,value\n2,1,0.5,3,0.25,1\n")
    (scan,) = se.load(path).measurements
    assert (scan.sources, scan.receivers) == (se.Points([1, 0.5]), se.Points([3, 0.25]))


def test_a_phase_alone_gets_the_list_of_columns(written):
    with pytest.raises(se.InputError, match=r"None of its columns, .*'S21'"):
        se.load(written(CLEAN.replace("real,imag", "S21,phase")))


@pytest.mark.parametrize("space", "\N{IDEOGRAPHIC SPACE}\N{FIGURE SPACE}\N{NO-BREAK SPACE}\f\v")
def test_any_space_parts_cells(space, written):
    rows = [["k", "source_angle", "receiver_angle", "intensity"], "1412", "1423"]
    text = "# ratio = 2\n" + "\n".join(space.join(row) for row in rows)
    (table,) = se.load(written(text.encode())).measurements
    assert table.values.ravel().tolist() == [2, 3]
