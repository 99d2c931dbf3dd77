"""The paper's Algorithm 2 in plain NumPy, and the boundary error that scores any reconstruction."""

import numpy as np
from nystrom import Solver, add_noise, aperture, shape
from scipy import linalg, optimize, spatial

M, S, RHO, R0, TAU = 25, 1.6, 0.935, 0.35, 1.45
ORDERS = np.arange(1, M + 1)
WEIGHT = np.r_[1, 1, 2 * np.pi, np.tile(np.pi * (1 + ORDERS**2.0) ** S, 2)]


def basis(n):
    """How each parameter (a1, a2, alpha_0 .. alpha_2M) moves each of n nodes."""
    t = 2 * np.pi * np.arange(n) / n
    radial = np.c_[np.ones(n), np.cos(np.outer(t, ORDERS)), np.sin(np.outer(t, ORDERS))]
    return np.c_[np.ones(n), np.full(n, 1j), radial * np.exp(1j * t)[:, None]]


def circles(centres, radius=R0):
    return np.array([np.r_[c.real, c.imag, radius, np.zeros(2 * M)] for c in centres])


def setting(example):
    """True curves, km/kp, imaging wave number, wave numbers, incident pairs and printed peaks."""
    pi = np.pi
    if example in (4, 6):
        tc = np.arccos(0.5)
        ratio, ks = 0.5, [1.5, 3, 6, 10, 14, 18, 22, 26, 30]
        pairs = [
            (2 * pi - tc, pi + tc),
            (2 * pi - tc, 1.25 * pi + tc / 2),
            (1.5 * pi, 1.75 * pi - tc / 2),
        ]
    else:
        ratio, ks = 1.45, [0.8, 1.5, 2, 3, 4, 5, 7, 11, 13]
        pairs = [
            (2 * pi - pi / 300, 1.25 * pi),
            (1.5 * pi, 1.75 * pi),
            (2 * pi - pi / 400, 1.75 * pi),
            (1.5 * pi, 1.25 * pi),
        ]
    if example < 6:
        return lambda n: [shape("apple", n) - 4j], ratio, 10, ks, np.array(pairs), [0.16 - 3.69j]

    def three(n):
        return [
            shape("triangle", n) - 2 - 2j,
            shape("ellipse", n) - 5 - 6j,
            shape("square", n) + 1.5 - 4.2j,
        ]

    peaks = (
        [-1.97 - 1.25j, -4.94 - 4.85j, 1.47 - 3.13j]
        if example == 6
        else [-2.28 - 1.25j, -4.94 - 5.16j, 1.47 - 3.13j]
    )
    return three, ratio, ks[-1], ks, np.array(pairs), peaks


def measure(curves, ratio, ks, pairs, delta, rng):
    """Noisy intensity[wave number][observation, pair]."""
    out = []
    for k in ks:
        f = Solver(curves, k, ratio * k).far_field(aperture(k, ratio * k, 256), pairs.ravel())
        out.append(add_noise(abs(f[:, ::2] + f[:, 1::2]) ** 2, delta, rng))
    return out


def linearise(p, k, ratio, pairs, n):
    b = basis(n)
    s = Solver([b @ c for c in p], k, ratio * k)
    psi = s.density(pairs.ravel())
    psi = psi[:, ::2] + psi[:, 1::2]
    seen = aperture(k, ratio * k, 256) + np.pi
    u = -s.gamma * (s.background(seen)[0] * s.w[:, None]).T @ psi
    move = linalg.block_diag(*[(b * nu[:, None].conj()).real for nu in s.nu.reshape(len(p), n)])
    du = (
        -s.gamma
        * s.density(seen).T
        @ ((psi * s.w[:, None])[:, :, None] * move[:, None, :]).reshape(len(s.w), -1)
    )
    du = du.reshape(u.size, -1)
    return abs(u) ** 2, 2 * (u.conj().reshape(-1, 1) * du).real


def reconstruct(p, data, ratio, ks, pairs, delta, n=128, most=100):
    """Returns the parameters and, for each wave number, (steps, final E)."""
    scale = np.tile(WEIGHT, len(p)) ** -0.5
    log = []
    for k, y in zip(ks, data, strict=False):
        for step in range(most + 1):
            f, jac = linearise(p, k, ratio, pairs, n)
            e = np.mean(np.linalg.norm(f - y, axis=0) / np.linalg.norm(y, axis=0))
            if e < TAU * delta or step == most:
                break
            r = (y - f).ravel()
            u, sv, vt = linalg.svd(jac * scale, full_matrices=False)
            c = u.T @ r

            def gap(lb):
                return r @ r * (1 - RHO**2) - c @ c + np.sum((c / (1 + sv**2 / np.exp(lb))) ** 2)

            lo, hi = 2 * np.log(sv[0]) - 30, 2 * np.log(sv[0]) + 10
            if gap(lo) > 0:
                break
            b = np.exp(optimize.brentq(gap, lo, hi))
            p = p + (scale * (vt.T @ (sv * c / (sv**2 + b)))).reshape(p.shape)
        log.append((step, round(float(e), 3)))
    return p, log


def boundary_error(true, found):
    """Arc-length mean distance from a true curve to a found one: (whole, upper side, lower side).

    Both are finely sampled anticlockwise curves as complex numbers; the upper side is where
    the true outward normal points up.
    """
    edge = np.roll(true, -1) - np.roll(true, 1)
    dist = spatial.cKDTree(np.c_[found.real, found.imag]).query(np.c_[true.real, true.imag])[0]
    up = edge.real < 0
    return tuple(float(np.average(dist[m], weights=abs(edge[m]))) for m in (up | ~up, up, ~up))
