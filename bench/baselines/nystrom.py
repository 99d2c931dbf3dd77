"""A plain NumPy solver for sound-soft buried obstacles: the yardstick for values and speed.

Direct combined-field equation for psi = du/dnu, Kress quadrature for the free-space part,
and the reflected part as a product of plane-wave factors.
"""

import itertools

import numpy as np
from scipy import linalg, special

EULER = 0.5772156649015329


def beta(k, xi):
    b = np.sqrt(k * k - xi * xi + 0j)
    return np.where(b.imag < 0, -b, b)


def spectral_rule(kp, km, width, hmin, hmax, extra=1.0):
    """Real-axis rule for lossless media; a cosine map removes the square roots."""
    k1, k2 = sorted((kp, km))
    top = np.hypot(km, 38 / hmin)
    edges = [-k1, k1, k2] + ([top] if top > k2 else [])
    xs, ws = [], []
    for a, b in itertools.pairwise(edges):
        if b <= a:
            continue
        reach = np.hypot(width, hmax)
        n = int(extra * (40 + 0.5 * (b - a) * width + (0.8 * km * reach if a < km else 0)))
        t, w = special.roots_legendre(n)
        s = np.pi * (t + 1) / 2
        x, w = (a + b) / 2 - (b - a) / 2 * np.cos(s), w * np.pi / 2 * (b - a) / 2 * np.sin(s)
        xs += [x] if a < 0 else [x, -x]
        ws += [w] if a < 0 else [w, w]
    return np.concatenate(xs), np.concatenate(ws)


def fourier_nodes(z):
    """Nodes as complex numbers, with their first and second derivatives."""
    n = len(z)
    m = np.fft.fftfreq(n, 1 / n)
    m[n // 2] = 0
    c = np.fft.fft(z)
    return z, np.fft.ifft(1j * m * c), np.fft.ifft(-m * m * c)


def transmitted(kp, km, theta):
    """Horizontal and downward wave numbers and T for incident angles in [pi, 2 pi]."""
    xi, bp = kp * np.cos(theta), -kp * np.sin(theta)
    bm = beta(km, xi)
    return xi, bm, 2 * bp / (bp + bm)


class Solver:
    def __init__(self, curves, kp, km):
        self.kp, self.km, self.eta = kp, km, max(km, 1.0)
        parts = [fourier_nodes(c) for c in curves]
        z, dz, ddz = (np.concatenate(p) for p in zip(*parts, strict=False))
        h = np.concatenate([np.full(len(c), 2 * np.pi / len(c)) for c in curves])
        sp = abs(dz)
        nu = -1j * dz / sp
        self.z, self.nu, self.w = z, nu, h * sp
        d = z[:, None] - z[None, :]
        r = abs(d)
        np.fill_diagonal(r, 1)
        cos = (d * nu[:, None].conj()).real / r
        kr = km * r
        j0, j1 = special.j0(kr), special.j1(kr)
        h0, h1 = j0 + 1j * special.y0(kr), j1 + 1j * special.y1(kr)
        a = (-0.25j * km * h1 * cos + 0.25 * self.eta * h0) * self.w
        at = 0
        for c in curves:
            n = len(c)
            s = slice(at, at + n)
            at += n
            t = 2 * np.pi * np.arange(n) / n
            m = np.arange(1, n // 2)
            row = -4 * np.pi / n * (np.cos(np.outer(t, m)) @ (1 / m)) - 4 * np.pi / n**2 * np.cos(
                n / 2 * t
            )
            log = np.zeros(n)
            log[1:] = np.log(4 * np.sin(t[1:] / 2) ** 2)
            k1 = (km * j1[s, s] * cos[s, s] + 1j * self.eta * j0[s, s]) * sp[s] / (4 * np.pi)
            block = a[s, s] + linalg.circulant(row - 2 * np.pi / n * log) * k1
            curv = (ddz[s] * nu[s].conj()).real / sp[s] ** 2
            single = 0.25j - (EULER + np.log(km * sp[s] / 2)) / (2 * np.pi)
            diag = 0.5 + self.w[s] * (curv / (4 * np.pi) - 1j * self.eta * single)
            np.fill_diagonal(block, diag + row[0] * 1j * self.eta * sp[s] / (4 * np.pi))
            a[s, s] = block
        if kp != km:
            xi, wq = spectral_rule(kp, km, np.ptp(z.real), -2 * z.imag.max(), -2 * z.imag.min())
            bm, bp = beta(km, xi), beta(kp, xi)
            down = np.exp(-1j * np.outer(z.imag, bm))
            side = np.exp(1j * np.outer(z.real, xi))
            left = down * side * 1j * (np.outer(nu.real, xi) - np.outer(nu.imag, bm) - self.eta)
            left *= 0.25j / np.pi * wq * (bm - bp) / (bm + bp) / bm
            a += left @ (down * side.conj() * self.w[:, None]).T
        self.lu = linalg.lu_factor(a)
        self.gamma = np.exp(0.25j * np.pi) / np.sqrt(8 * np.pi * kp)

    def background(self, theta):
        xi, bm, t = transmitted(self.kp, self.km, theta)
        u = t * np.exp(1j * (np.outer(self.z.real, xi) - np.outer(self.z.imag, bm)))
        return u, 1j * u * (np.outer(self.nu.real, xi) - np.outer(self.nu.imag, bm))

    def density(self, theta):
        u, du = self.background(theta)
        return linalg.lu_solve(self.lu, du - 1j * self.eta * u)

    def far_field(self, observed, incident):
        back = self.background(observed + np.pi)[0]
        return -self.gamma * (back * self.w[:, None]).T @ self.density(incident)


def shape(name, n):
    t = 2 * np.pi * np.arange(n) / n
    c, s, e = np.cos(t), np.sin(t), np.exp(1j * t)
    return {
        "apple": (0.5 + 0.4 * c + 0.1 * np.sin(2 * t)) / (1 + 0.7 * c) * e,
        "triangle": (1 + 0.15 * np.cos(3 * t)) * e,
        "ellipse": c + 1.35j * s,
        "square": 0.6 * (c**3 + c) + 0.6j * (s**3 + s),
        "kite": c + 0.65 * np.cos(2 * t) - 0.65 + 1.5j * s,
        "circle": e,
    }[name]


def aperture(kp, km, n):
    """The paper's observation angles; adding pi gives its incident angles."""
    tc = np.arccos(km / kp) if kp > km else 0.0
    return tc + np.arange(n) * (np.pi - 2 * tc) / n


def add_noise(intensity, delta, rng):
    xi = rng.standard_normal(intensity.shape)
    return intensity + delta * xi / np.linalg.norm(xi, axis=0) * np.linalg.norm(intensity, axis=0)


def image(cube, kp, km, x, y):
    """I_A on a grid, from intensity[observation, first, second] at the paper's angles."""
    nf, nd, _ = cube.shape
    angles = aperture(kp, km, nd)
    p = np.pi - 2 * angles[0]
    m = cube.sum(0)
    diag = np.diag(m) / 4
    m = (m - diag[:, None] - diag[None, :]) * p / nf * (p / nd) ** 2
    xi, bm, t = transmitted(kp, km, angles + np.pi)
    side = np.exp(-1j * np.outer(x, xi))
    out = np.empty((len(y), len(x)))
    for i, depth in enumerate(y):
        a = side * (t.real * np.exp(1j * depth * bm.real))
        out[i] = ((a @ m) * a.conj()).sum(1).real
    return out
