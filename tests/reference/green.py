"""The two-layer Green function by Sommerfeld quadrature in mpmath; writes green_reference.json.

Laplace G + k^2 G = -delta(x - y) in the source's layer; G and (1/rho) dG/dx2 are continuous across
x2 = 0. The gradient is in x. Rows with a point exactly on the interface have density_ratio 1, so it
does not matter which side that point is given to. Two rules that share no node must agree to 1e-20;
the file holds the results rounded to doubles.
"""

import itertools
import json
from pathlib import Path

import mpmath as mp

mp.mp.dps = 70  # tanh-sinh keeps half the digits at an inverse square root

ROWS = [  # k_up, k_down, density_ratio, x, y
    # k_up < k_down
    (3, 4.35, 1, (0.7, -1.2), (-0.3, -0.5)),
    (3, 4.35, 1, (0.7, 1.2), (-0.3, 0.5)),
    (3, 4.35, 1, (0.7, 1.2), (-0.3, -0.5)),
    (3, 4.35, 1, (-0.3, -0.5), (0.7, 1.2)),
    (3, 4.35, 1, (0.2, -2), (0.2, -0.4)),
    # k_up > k_down
    (10, 5, 1, (-0.4, -4.2), (0.5, -3.7)),
    (10, 5, 1, (-1.5, 0.3), (0.5, 0.7)),
    (10, 5, 1, (0.5, 0.7), (0, -4)),
    (10, 5, 1, (0, -4), (0.5, 0.7)),
    # 1e-3 from the interface
    (4, 5.8, 1, (0.8, -1e-3), (0, -1e-3)),
    (4, 5.8, 1, (0.002, -1e-3), (0, -1e-3)),
    (6, 3, 1, (-1.3, 1e-3), (0, 1e-3)),
    (6, 3, 1, (0, 1e-3), (0, -1e-3)),
    (4, 8, 1, (2.5, -1e-3), (0, 1e-3)),
    # on the interface
    (4, 5.8, 1, (1.1, 0), (0.3, -0.55)),
    (4, 5.8, 1, (0.3, -0.55), (1.1, 0)),
    (6, 3, 1, (-0.6, 0.9), (0.4, 0)),
    (4, 8, 1, (1.7, 0), (0, 0)),
    (6, 3, 1, (0.01, 0), (0, 0)),
    # long offsets, up to 60 of the longer wavelength
    (4, 8, 1, (15.7, -1), (0, -2)),
    (4, 8, 1, (94.25, -1), (0, -0.5)),
    (6, 3, 1, (-125.7, 0.7), (0, -2)),
    (6, 3, 1, (125.7, 0.3), (0, 0.6)),
    (4, 5.8, 1, (94.25, 0), (0, 0)),
    (4, 5.8, 1, (94.25, -1e-3), (0, -1e-3)),
    # no contrast
    (5, 5, 1, (0.7, -1.2), (-0.3, -0.5)),
    (5, 5, 1, (0.7, 1.2), (-0.3, -0.5)),
    (5, 5, 1, (75.4, -1e-3), (0, 1e-3)),
    # weak contrast
    (5, 5.005, 1, (0.7, -1.2), (-0.3, -0.5)),
    (5.005, 5, 1, (0.7, 1.2), (-0.3, -0.5)),
    (5, 5.005, 1, (75.4, -0.2), (0, -0.1)),
    # loss
    (3, 6 + 0.3j, 1, (0.7, -1.2), (-0.3, -0.5)),
    (3, 6 + 0.3j, 1, (0.7, 1.2), (-0.3, 0.5)),
    (3, 6 + 0.3j, 1, (0.5, 0.7), (0, -2)),
    (3, 6 + 0.3j, 1, (125.7, -0.4), (0, -1)),
    (6, 3 + 1j, 1, (2, 0), (0, 0)),
    # density contrast
    (6, 5.2, 1.9, (0.7, -1.2), (-0.3, -0.5)),
    (6, 5.2, 1.9, (0.7, 1.2), (-0.3, 0.5)),
    (6, 5.2, 1.9, (0.7, 1.2), (-0.3, -0.5)),
    (6, 5.2, 1.9, (-0.3, -0.5), (0.7, 1.2)),
    (6, 5.2, 1.9, (0.05, -1e-3), (0, -1e-3)),
    (6, 5.2, 1.9, (72.5, 1e-3), (0, -1e-3)),
    (5, 5, 0.4, (0.7, -1.2), (-0.3, -0.5)),
    (4, 6 + 0.2j, 1.5, (2.5, -0.4), (-1, -1.5)),
    (4, 6 + 0.2j, 1.5, (-1, -1.5), (0.5, 0.7)),
]

GAUSS = list(zip(*mp.gauss_quadrature(32, "legendre"), strict=False))
TANH_SINH = [
    (mp.tanh(s), mp.pi / 48 * mp.cosh(t) / mp.cosh(s) ** 2)
    for t in (mp.mpf(n) / 24 for n in range(-106, 107))
    for s in [mp.pi / 2 * mp.sinh(t)]
]


def nodes(rule, corners, longest):
    """Nodes and weights along a polyline, in panels no longer than `longest`."""
    for a, b in itertools.pairwise(corners):
        count = int(abs(b - a) / longest) + 1
        half = (b - a) / (2 * count)
        for n in range(count):
            yield from ((a + half * (2 * n + 1 + t), half * w) for t, w in rule)


def hankel(k, x, y):
    """(i/4) H0(k |x - y|) and its gradient."""
    r = mp.hypot(x[0] - y[0], x[1] - y[1])
    with mp.extradps(int(mp.im(k) * r)):
        value, slope = 0.25j * mp.hankel1(0, k * r), -0.25j * k * mp.hankel1(1, k * r) / r
    return mp.matrix([value, slope * (x[0] - y[0]), slope * (x[1] - y[1])])


def green(k_up, k_down, ratio, x, y, deformed=True):
    """[G, dG/dx1, dG/dx2]: Gauss below the real axis, or tanh-sinh between the branch points."""
    x, y = [mp.mpf(v) for v in x], [mp.mpf(v) for v in y]
    layers = [(mp.mpf(k_up), mp.mpf(1)), (mp.mpc(k_down), mp.mpf(ratio))]
    (k, rho), (k_other, rho_other) = layers if y[1] >= 0 else layers[::-1]
    same, side = (x[1] >= 0) == (y[1] >= 0), 1 if x[1] >= 0 else -1
    offset, height = x[0] - y[0], abs(x[1]) + abs(y[1])
    reach, (low, high) = mp.hypot(offset, height), sorted([mp.re(k), mp.re(k_other)])

    def integral(path, signs):
        total = [0, 0, 0]
        for xi, w in path:
            b, b_other = (
                1j * mp.sqrt(xi - q) * mp.sqrt(xi + q)
                if mp.im(xi)
                else mp.sqrt((q - xi) * (q + xi))
                for q in (k, k_other)
            )
            T, b_x = 2 * rho_other * b / (rho_other * b + rho * b_other), b if same else b_other
            g = w * (T - 1 if same else T) / b * mp.expj(b * abs(y[1]) + b_x * abs(x[1]))
            for s in signs:
                term = g * mp.expj(s * xi * offset)
                total = [
                    total[0] + term,
                    total[1] + 1j * s * xi * term,
                    total[2] + 1j * side * b_x * term,
                ]
        return mp.matrix(total) * 1j / (4 * mp.pi)

    if deformed:
        rule, end, dip, tilt = GAUSS, 1.5 * high, min(low / 4, 4 / reach), 1
        total = integral(
            nodes(rule, [0, dip - 1j * dip, end - dip - 1j * dip, end], 1.5 * dip), (1, -1)
        )
    else:
        rule, end, tilt = TANH_SINH, 1.25 * high, 0.8
        total = integral(
            nodes(rule, sorted({0, low, high, end}), min(low / 2, 24 / reach)), (1, -1)
        )
    for s in (
        1,
        -1,
    ):  # each exponential's tail leaves along (or near) its direction of steepest descent
        ray, lengths = mp.expj(tilt * mp.atan2(s * offset, height)), [0, min(high / 8, 1 / reach)]
        while lengths[-1] < 75 / reach + (2 * high * height / reach):
            lengths.append(2 * lengths[-1])
        total += integral(nodes(rule, [end + ray * t for t in lengths], mp.inf), (s,))
    return total + hankel(k, x, y) if same else total


def difference(a, b):
    """The larger of the relative differences in the value and in the gradient."""
    return float(max(abs(a[0] - b[0]) / abs(b[0]), mp.norm(a[1:] - b[1:]) / mp.norm(b[1:])))


def pair(z):
    return [float(mp.re(z)), float(mp.im(z))]


def main():
    lines = []
    for row in ROWS:
        k_up, k_down, ratio, x, y = row
        g = green(*row)
        gaps = [difference(green(*row, deformed=False), g)]
        if k_up == k_down and ratio == 1:
            gaps.append(difference(hankel(k_up, mp.matrix(x), mp.matrix(y)), g))
        print(row, *(f"{gap:.0e}" for gap in gaps), flush=True)
        assert max(gaps) < 1e-20
        lines.append(
            json.dumps(
                {
                    "k_up": k_up,
                    "k_down": pair(k_down),
                    "density_ratio": ratio,
                    "x": x,
                    "y": y,
                    "value": pair(g[0]),
                    "gradient": [pair(g[1]), pair(g[2])],
                }
            )
        )
    Path(__file__).with_name("green_reference.json").write_text("[\n" + ",\n".join(lines) + "\n]\n")


if __name__ == "__main__":
    main()
