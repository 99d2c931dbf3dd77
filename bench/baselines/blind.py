"""Blind reconstruction in plain NumPy: no count and no start given. It shows what the data allow.

Usage: blind.py EXAMPLE...   with the paper's example numbers, 4 to 7.
"""

import sys
import time

import numpy as np
from newton import ORDERS, M, basis, boundary_error, circles, linearise, measure, setting
from nystrom import Solver, add_noise, aperture, transmitted
from scipy import interpolate, linalg, ndimage

DELTA, REGION = 0.04, (-6, 6, -8, 0)
PRIOR = 2 * np.r_[0, 0, 0, np.tile((1 + ORDERS**2.0) ** 2, 2)]
METRIC = np.r_[1, 1, 2, np.tile((1 + ORDERS**2.0) ** 1.6, 2)]


def pair_cube(curves, kp, km, rng):
    angles = aperture(kp, km, 256)
    f = Solver(curves, kp, km).far_field(angles, angles + np.pi)
    return add_noise(abs(f[:, :, None] + f[:, None, :]) ** 2, DELTA, rng)


def retrieve_phase(cube):
    """The far-field matrix, up to one global phase and a conjugation."""
    n = len(cube)
    rows = np.empty((n, n), complex)
    for j, y in enumerate(cube):
        y = (y + y.T) / 2
        w, v = linalg.eigh(
            (y - y.mean(0) - y.mean(1)[:, None] + y.mean()) / 2, subset_by_index=[n - 2, n - 1]
        )
        centred = v * np.sqrt(np.maximum(w, 0))
        rest = y.mean(1) - (centred**2).sum(1)
        rows[j] = (centred + linalg.lstsq(4 * centred, rest - rest.mean())[0]) @ [1j, 1]
        if j and abs(rows[j] @ rows[j - 1]) > abs(np.vdot(rows[j], rows[j - 1])):
            rows[j] = rows[j].conj()
    turn = linalg.eigh(rows.conj() * rows.T, subset_by_index=[n - 1, n - 1])[1]
    rows *= np.exp(1j * np.angle(turn))
    return (rows + rows.T) / 2


def migrate(f, kp, km, x, y):
    xi, bm, t = transmitted(kp, km, aperture(kp, km, len(f)) + np.pi)
    side = np.exp(-1j * np.outer(x, xi))
    steer = (side * (t.real * np.exp(1j * depth * bm.real)) for depth in y)
    return np.array([abs(((a @ f) * a).sum(1)) for a in steer])


def candidates(cube, kp, km):
    """Six (centre, relative height), brightest first."""
    x, y = np.linspace(*REGION[:2], 241), np.linspace(*REGION[2:], 161)
    f = retrieve_phase(cube)
    image = max((migrate(g, kp, km, x, y) for g in (f, f.conj())), key=np.max)
    image = ndimage.gaussian_filter(image**2, 5) ** 0.5
    image /= image.max()
    image[y > -0.4] = 0
    z, found = x + 1j * y[:, None], []
    while len(found) < 6:
        top = np.unravel_index(image.argmax(), image.shape)
        found.append((z[top] - 0.5j, image[top]))
        image[abs(z - found[-1][0]) < 1.7] = 0
    return found


def outlines(p, n):
    return list(p @ basis(n).T)


def admissible(p):
    curves, ray = outlines(p, 128), np.exp(2j * np.pi * np.arange(128) / 128)
    buried = all(
        c.imag.max() < -0.1 and ((c - q[0] - 1j * q[1]) / ray).real.min() > 0.06
        for c, q in zip(curves, p, strict=False)
    )
    return buried and all(
        abs(a[:, None] - b).min() > 0.1 for i, a in enumerate(curves) for b in curves[:i]
    )


def recentre(p):
    """The same curves, each described from its centroid."""
    out = []
    for q, c in zip(p, outlines(p, 256), strict=False):
        area = (c.conj() * np.roll(c, -1)).imag
        z = (c + np.roll(c, -1)) @ area / 3 / area.sum()
        c = np.r_[c, c[0]] - z
        angle = np.unwrap(np.angle(c))
        if (np.diff(angle) > 0).all():
            radius = interpolate.CubicSpline(angle, abs(c), bc_type="periodic")(
                np.arange(256) * np.pi / 128
            )
            f = np.fft.rfft(radius) / 128
            q = np.r_[z.real, z.imag, f[0].real / 2, f[1 : M + 1].real, -f[1 : M + 1].imag]
        out.append(q)
    return np.array(out) if admissible(np.array(out)) else p


def fit(p, data, ratio, ks, pairs, n):
    """Noise-weighted Levenberg-Marquardt on all of ks. Returns p and the misfit in sigmas."""
    prior, metric = np.tile(PRIOR, len(p)), np.tile(METRIC, len(p))

    def at(p):
        rs, js = [], []
        for k, y in zip(ks, data, strict=False):
            f, j = linearise(p, k, ratio, pairs, n)
            sigma = np.broadcast_to(DELTA * np.sqrt(np.mean(y**2, 0)), y.shape).ravel()
            rs.append((y - f).ravel() / sigma)
            js.append(j / sigma[:, None])
        r = np.concatenate(rs)
        return r, np.concatenate(js), r @ r + prior @ p.ravel() ** 2

    r, j, cost = at(p)
    damping = (1e-2 if r @ r > 4 * len(r) else 1e-4) * ((j * j).sum(0) / metric).max()
    for step in range(25):
        h, g = j.T @ j + np.diag(prior), j.T @ r - prior * p.ravel()
        for _ in range(8):
            d = linalg.solve(h + damping * np.diag(metric), g, assume_a="pos").reshape(p.shape)
            if abs(np.array(outlines(d, 64))).max() > 0.25 or not admissible(p + d):
                damping *= 3
            elif (trial := at(p + d))[2] < cost:
                break
            else:
                damping *= 4
        else:
            break
        gain, p, (r, j, cost), damping = cost - trial[2], p + d, trial, damping / 4
        if gain < max(1, 0.003 * (cost - len(r))) and step > 2:
            break
    return p, float(np.sqrt(r @ r / len(r)))


def climb(p, data, ratio, ks, pairs, first, last):
    for m in range(first, last + 1):
        km = ks[m - 1] * ratio
        p, chi = fit(p, data[:m], ratio, ks[:m], pairs, 56 if km < 7 else 96 if km < 12 else 128)
        p = recentre(p)
        if chi > 3 and m > 1:
            return p, chi + 100 * (last - m)
    return p, chi


def reconstruct(spots, data, ratio, ks, pairs):
    """Add or drop one candidate at a time until the low frequencies fit to the noise."""
    low, tried = 3 if ratio < 1 else 5, {}

    def score(chosen):
        if chosen not in tried:
            p = circles([spots[i][0] for i in sorted(chosen)], 0.45)
            tried[chosen] = (
                climb(p, data, ratio, ks, pairs, 1, low) if admissible(p) else (p, np.inf)
            )
        return tried[chosen][1]

    chosen = frozenset(i for i, (_, height) in enumerate(spots) if height > 0.6)
    while score(chosen) > 1.1:
        best = chosen
        for other in (chosen ^ {i} for i in sorted(range(len(spots)), key=chosen.__contains__)):
            if 0 < len(other) < 5 and score(other) < score(best):
                best = other
            if score(best) < 1.1:
                break
        if best == chosen:
            break
        chosen = best
    p, chi = tried[chosen]
    return climb(p, data, ratio, ks, pairs, low + 1, len(ks)) if chi < 1.5 else (p, chi)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        curves, ratio, k, ks, pairs, _ = setting(int(name))
        rng = np.random.default_rng(1)
        cube, data = (
            pair_cube(curves(160), k, ratio * k, rng),
            measure(curves(192), ratio, ks, pairs, DELTA, rng),
        )
        start = time.time()
        p, chi = reconstruct(candidates(cube, k, ratio * k), data, ratio, ks, pairs)
        errors = [min(boundary_error(t, f) for f in outlines(p, 4000)) for t in curves(500)]
        print(
            f"{name}: {len(p)} of {len(errors)}, misfit {chi:.2f}, {time.time() - start:.0f} s,",
            np.round(errors, 4).tolist(),
            flush=True,
        )
