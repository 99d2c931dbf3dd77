"""The layouts of Institut Fresnel, and the intensities that are formed from fields."""

from pathlib import Path

import numpy as np
import pytest
from scipy.special import hankel1

import subecho as se
from subecho.io.pairs import intensity_pairs

MEASURED = Path(__file__).parents[3] / "shared" / "fresnel" / "rectTM_cent.txt"
HEADER = (
    """\
Imaginary measurements
source receiver frequency of a made-up target
36 72
Frequencies: 1 2 3 4 5 6
Radius 720 mm 760 mm
"""
    + "---\n" * 5
)
LAYOUTS = [(36, 0.72, 72, 0.76), (8, 1.67, 360, 1.67), (18, 1.67, 360, 1.67)]


def scattered(source, receiver):
    return 1e-3 * (source + 1j * receiver)


def chamber_text(sources, source_radius, receivers, receiver_radius, gigahertz=(2,)):
    """Return what the instrument would write: with a gain, and with exp(+i w t)."""
    s, r, f = np.indices((sources, receivers, len(gigahertz))).reshape(3, -1)
    seen = abs((360 * r / receivers - 360 * s / sources) % 360 - 180) <= 120
    s, r, f = s[seen], r[seen], np.array(gigahertz)[f[seen]]
    gap = source_radius * 1j ** (4 * s / sources) - receiver_radius * 1j ** (4 * r / receivers)
    incident = 0.25j * hankel1(0, 2e9 * np.pi * f / 299_792_458 * abs(gap))
    total, incident = np.conj((3 - 1j * f) * np.array([incident + scattered(s, r), incident]))
    rows = zip(s + 1, r + 1, f, total.real, total.imag, incident.real, incident.imag, strict=True)
    return "".join(
        "{:3} {:4} {:4} {:17.9E} {:17.9E} {:17.9E} {:17.9E}\r\n".format(*x) for x in rows
    )


@pytest.mark.parametrize("header", ["", HEADER], ids=["bare", "header"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_fields_are_conjugated_and_calibrated(layout, header, written):
    data = se.load(written(header + chamber_text(*layout, gigahertz=(2, 4)), "target.exp"))
    assert data.medium == se.Medium(1, speed_above=299_792_458)
    assert [each.k for each in data.measurements] == pytest.approx([41.9169, 83.8338])
    for each in data.measurements:
        assert (each.quantity, each.noise, each.calibrated) == ("field", None, False)
        assert (len(each.sources), each.sources.xy[0, 0]) == layout[:2]
        assert (len(each.receivers), each.receivers.xy[len(each.receivers) // 4, 1]) == layout[2:]
        r, s = np.nonzero(~np.isnan(each.values))
        assert len(r) == layout[0] * (2 * layout[2] // 3 + 1)
        np.testing.assert_allclose(each.values[r, s], scattered(s, r), atol=1e-8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[:1000], "truncated: it ends at line 1000"),
        (lambda lines: [*lines[:-1], lines[-1][:40]], "Line 1764.*truncated"),
        (lambda lines: lines + lines[:1], "Lines 1 and 1765"),
        (lambda lines: lines[:5], "no incident field opposite"),
        (lambda lines: ["1.5 2 3 4 5 6 7"], "not the source and receiver numbers"),
    ],
)
def test_faults(change, message, written):
    lines = chamber_text(*LAYOUTS[0]).splitlines()
    with pytest.raises(se.InputError, match=message):
        se.load(written("\n".join(change(lines))))


def test_only_options_that_can_apply_are_taken(written):
    path = written(chamber_text(*LAYOUTS[0]))
    assert se.load(path, noise=0.1, time_sign=1).measurements[0].noise == 0.1
    with pytest.raises(se.InputError, match="option y_axis"):
        se.load(path, y_axis="down")


@pytest.mark.parametrize(
    ("name", "header", "option", "expected"),
    [
        ("rectTE_8f.txt", "", None, "TE"),
        ("FoamDielIntTE.exp", "TE or TM\n", None, "TE"),
        ("target.exp", "Polarization: TE\n" + HEADER, None, "TE"),
        ("PLATE.txt", "", None, "TM"),
        ("rectTM_cent.txt", "Polarization: TE\n", "TE", "TE"),
        ("rectTE_8f.txt", "", "TM", "TM"),
    ],
    ids=range(6),
)
def test_polarisation_by_option_name_or_header(name, header, option, expected, written):
    data = se.load(written(header + chamber_text(*LAYOUTS[0]), name), polarisation=option)
    assert data.medium == se.Medium(1, speed_above=299_792_458, polarisation=expected)


def test_a_name_that_contradicts_the_header_is_refused(written):
    with pytest.raises(se.InputError, match="both TM and TE"):
        se.load(written("In TE\n" + chamber_text(*LAYOUTS[0]), "rectTM.txt"))


@pytest.mark.skipif(not MEASURED.exists(), reason="The measurements are not distributed.")
def test_the_measured_bar():
    data = se.load(MEASURED)
    assert [np.isfinite(each.values).sum() for each in data.measurements] == [36 * 49] * 4


def test_pairs_wrap_round_a_circle_and_keep_gaps(written):
    data = se.load(written(chamber_text(*LAYOUTS[0])))
    [fields], [paired] = data.measurements, intensity_pairs(data, 3).measurements
    assert (paired.pairs[-1].tolist(), paired.calibrated) == ([35, 2], False)
    expected = abs(fields.values + np.roll(fields.values, -3, axis=1)) ** 2
    np.testing.assert_array_equal(paired.values, expected)


@pytest.mark.parametrize(
    "sources", [se.Directions([3.5, 4.3, 5.1, 5.9]), se.Points([(x, 1) for x in range(4)])]
)
def test_pairs_do_not_wrap_along_an_arc_or_a_line(sources):
    fields = se.Measurement(1, sources, se.Directions([1]), [[1j, 2, 3, 4]])
    data = se.Dataset(se.Medium(2), [fields])
    paired = intensity_pairs(data, 2)
    assert paired.measurements[0].pairs.tolist() == [[0, 2], [1, 3]]
    with pytest.raises(se.InputError, match="less than the number of sources"):
        intensity_pairs(data, 4)
    with pytest.raises(se.InputError, match="intensities already"):
        intensity_pairs(paired, 1)
