"""Outside truth and slow, literal formulas, which the tests hold the package against."""

import json
from pathlib import Path

import numpy as np
from scipy import special

import subecho as se

REFERENCE = Path(__file__).parent / "reference"
GREEN_ROWS = json.loads((REFERENCE / "green_reference.json").read_text())
FINITE_ELEMENTS = json.loads((REFERENCE / "fem_reference.json").read_text())
FRESNEL = Path(__file__).parents[2] / "shared" / "fresnel"

KINDS = [se.Soft(), se.Hard(), se.Impedance(0.7 + 0.2j), se.Penetrable(1.4 + 0.05j, 1.8)]


def kind_name(boundary):
    return type(boundary).__name__


def error(found, true):
    """The largest difference, relative to the largest true value."""
    return np.abs(found - true).max() / np.abs(true).max()


def one(curve, boundary=KINDS[0], ratio=1.0, density_ratio=1.0):
    return se.Scene(se.Medium(ratio, density_ratio), [se.Obstacle(curve, boundary)])


def downward(count):
    return se.Directions(np.pi + np.pi * (np.arange(count) + 0.4) / count)


def upward(count):
    return se.Directions(np.pi * (np.arange(count) + 0.4) / count)


def reference_scene(case):
    """The scene of a case of the finite-element reference, whose constants are absolute."""
    k_below = complex(*case["k_down"])
    boundaries = {
        "soft": lambda _: se.Soft(),
        "hard": lambda _: se.Hard(),
        "impedance": lambda body: se.Impedance(body["impedance"] / k_below),
        "penetrable": lambda body: se.Penetrable(complex(*body["k_in"]) / k_below),
    }
    obstacles = [
        se.Obstacle(
            se.Curve.named(body["shape"], body["centre"], scale=body.get("radius", 1)),
            boundaries[body["boundary"]](body),
        )
        for body in case["obstacles"]
    ]
    return se.Scene(se.Medium(k_below / case["k_up"], case["density_ratio"]), obstacles)


def circle_coefficients(boundary, k):
    """The orders m, and the factors of i^m H_m(k r) in the field that a unit circle scatters."""
    m = np.arange(-int(abs(k)) - 25, int(abs(k)) + 26)
    if isinstance(boundary, se.Penetrable):
        inside = k * boundary.ratio
        value, slope = (
            -inside * special.jvp(m, inside),
            boundary.density_ratio * special.jv(m, inside),
        )
    elif isinstance(boundary, se.Impedance):
        value, slope = 1j * k * boundary.admittance, 1
    else:
        value, slope = (1, 0) if isinstance(boundary, se.Soft) else (0, 1)
    regular = value * special.jv(m, k) + slope * k * special.jvp(m, k)
    outgoing = value * special.hankel1(m, k) + slope * k * special.h1vp(m, k)
    return m, -regular / outgoing


def circle_far_field(boundary, k, incident, observed):
    m, factors = circle_coefficients(boundary, k)
    waves = np.exp(1j * (observed[:, None, None] - incident[:, None]) * m)
    return np.sqrt(2 / (np.pi * k)) * np.exp(-0.25j * np.pi) * (waves @ factors)


def circle_near_field(boundary, k, incident, xy):
    m, factors = circle_coefficients(boundary, k)
    z = xy @ [1, 1j]
    radial = 1j**m * factors * special.hankel1(m, k * abs(z)[:, None])
    return (radial * np.exp(1j * np.outer(np.angle(z), m))) @ np.exp(-1j * np.outer(m, incident))


def transmission(k, ratio, angles):
    """The paper's T, and k_below times the transmitted direction, for waves that travel."""
    along, down = k * np.cos(angles), -k * np.sin(angles)
    below = np.sqrt(np.maximum((k * ratio) ** 2 - along**2, 0))
    return 2 * down / (down + below), np.c_[along, -below]
