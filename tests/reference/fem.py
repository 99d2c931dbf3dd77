"""Finite-element reference values for obstacles buried under a flat interface (NGSolve).

`python fem.py` regenerates fem_reference.json; `python fem.py check` tests the far-field constant.

Time dependence exp(-iwt); div(grad u / rho) + k^2 u / rho = 0 with rho = 1 above x2 = 0.
The unknown is us = u - u0, on curved high-order triangles inside a Cartesian PML.
Errors are max |fine - coarse| / max |fine| over a case's table; the two runs differ in order,
mesh, box and PML.
"""

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"

import json
import sys
from pathlib import Path

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from scipy import special

INCIDENT = np.pi + np.pi * np.array([0.15, 0.4, 0.5, 0.62])
OBSERVED = np.pi * np.array([0.1, 0.35, 0.45, 0.5, 0.6, 0.8])
POINTS = [(0.5, 0.7), (-1.5, 0.3), (2.5, -0.4)]
# kh: element size times wave number; turn: radians of boundary tangent per edge;
# margin: gap to the PML; decay: e-folds through the PML, one way, at the smaller wave number.
COARSE = {"order": 11, "kh": 2.2, "turn": 0.16, "margin": 0.7, "decay": 16}
FINE = {"order": 13, "kh": 2.0, "turn": 0.12, "margin": 1.0, "decay": 19}


def body(shape, centre, boundary="soft", **more):
    return dict(shape=shape, centre=centre, boundary=boundary, **more)


def case(k_up, k_down, *obstacles, density_ratio=1.0):
    return {
        "k_up": k_up,
        "k_down": complex(k_down),
        "density_ratio": density_ratio,
        "obstacles": obstacles,
    }


CASES = {
    "A": case(10, 5, body("apple", (0, -4))),
    "B": case(5, 7.25, body("apple", (0, -4))),
    "C": case(6, 3, body("triangle", (-2, -2))),
    "D": case(4, 5.8, body("circle", (0.3, -0.55), radius=0.5)),
    "E": case(4, 8, body("circle", (-1, -1.5), radius=0.6), body("circle", (0.8, -2), radius=0.4)),
    "F": case(3, 6 + 0.3j, body("triangle", (0, -2))),
    "G": case(6, 5.2, body("triangle", (0, -2)), density_ratio=1.9),
    "H": case(3, 4.35, body("triangle", (0, -2), "hard")),
    "I": case(3, 4.35, body("triangle", (0, -2), "impedance", impedance=2.0)),
    "J": case(3, 4.35, body("triangle", (0, -2), "penetrable", k_in=7 + 0j)),
    "K": case(
        4,
        6 + 0.2j,
        body("circle", (-1, -1.5), "hard", radius=0.6),
        body("circle", (0.8, -2), "penetrable", radius=0.4, k_in=9 + 0.5j),
        density_ratio=1.5,
    ),
}


def radius(ob, t, lib):
    """The polar radius; lib is numpy or ngsolve."""
    if ob["shape"] == "apple":
        return (0.5 + 0.4 * lib.cos(t) + 0.1 * lib.sin(2 * t)) / (1 + 0.7 * lib.cos(t))
    return 1 + 0.15 * lib.cos(3 * t) if ob["shape"] == "triangle" else ob["radius"] + 0 * t


def polygon(ob, h, turn):
    """Points of the curve, closer where it bends or nears the interface."""
    t = np.linspace(0, 2 * np.pi, 4001)
    z = complex(*ob["centre"]) + radius(ob, t, np) * np.exp(1j * t)
    step = np.diff(z)
    bend = abs(np.angle(step / np.roll(step, 1)))
    bend = np.mean([np.roll(bend, s) for s in range(-150, 151)], axis=0)
    count = np.cumsum(np.r_[0, bend / turn + abs(step) / np.minimum(h, -2 * z.imag[1:])])
    t = np.interp(np.linspace(0, count[-1], int(count[-1]) + 1, endpoint=False), count, t)
    return complex(*ob["centre"]) + radius(ob, t, np) * np.exp(1j * t)


def build_mesh(c, order, kh, turn, margin, decay):
    """A 3 x 4 grid of rectangles (the outer ring is PML) with the obstacles cut into one."""
    k_up, k_down = c["k_up"], abs(c["k_down"])
    sizes = [kh / max(k_up, k_down, abs(ob.get("k_in", 0))) for ob in c["obstacles"]]
    rings = [polygon(ob, h, turn) for ob, h in zip(c["obstacles"], sizes, strict=False)]
    z = np.concatenate([*rings, [complex(*p) for p in POINTS]])
    box = z.real.min() - margin, z.real.max() + margin, z.imag.min() - margin, z.imag.max() + margin
    d, h = decay / min(k_up, k_down), kh / max(k_up, k_down)
    xs, ys = [box[0] - d, *box[:2], box[1] + d], [box[2] - d, box[2], 0, box[3], box[3] + d]
    geo = SplineGeometry()
    node = {(i, j): geo.AppendPoint(xs[i], ys[j]) for i in range(4) for j in range(5)}
    cell = {(i, j): 1 + i + 3 * j for i in range(3) for j in range(4)}
    for (i, j), n in cell.items():
        inside = i == 1 and j in (1, 2)
        geo.SetMaterial(n, "host" if inside else "pml")
        geo.SetDomainMaxH(n, h if inside else 3 * h)
    for i, j in node:
        for end, left, right in (
            ((i + 1, j), (i, j), (i, j - 1)),
            ((i, j + 1), (i - 1, j), (i, j)),
        ):
            if end in node:
                left, right = cell.get(left, 0), cell.get(right, 0)
                name = (
                    "outer" if 0 in (left, right) else "interface" if j == end[1] == 2 else "grid"
                )
                geo.Append(
                    ["line", node[i, j], node[end]],
                    leftdomain=left,
                    rightdomain=right,
                    bc=name,
                    maxh=h if {left, right} & {cell[1, 1], cell[1, 2]} else 3 * h,
                )
    last = len(cell)
    for n, (ob, ring) in enumerate(zip(c["obstacles"], rings, strict=False)):
        filled = ob["boundary"] == "penetrable"
        if filled:
            last += 1
            geo.SetMaterial(last, f"in{n}")
            geo.SetDomainMaxH(last, sizes[n])
        ids = [geo.AppendPoint(p.real, p.imag) for p in ring]
        for a, b in zip(ids, ids[1:] + ids[:1], strict=False):
            geo.Append(
                ["line", a, b], leftdomain=last * filled, rightdomain=cell[1, 1], bc=f"ob{n}"
            )
    mesh = ng.Mesh(geo.GenerateMesh(maxh=3 * h, grading=0.25))
    moves = {}
    for n, ob in enumerate(c["obstacles"]):  # push each edge radially onto the exact curve
        p = ng.CF((ng.x - ob["centre"][0], ng.y - ob["centre"][1]))
        moves[f"ob{n}"] = (radius(ob, ng.atan2(p[1], p[0]), ng) / ng.Norm(p) - 1) * p
    shift = ng.GridFunction(ng.VectorH1(mesh, order=order))
    shift.Set(
        mesh.BoundaryCF(moves, default=ng.CF((0, 0))),
        definedon=mesh.Boundaries("ob.*"),
        dual=True,
        bonus_intorder=8,
    )
    mesh.SetDeformation(shift)
    return mesh, box


def background(c, t):
    """u0 and its gradient for the incident angle t."""
    xi, up, rho = c["k_up"] * np.cos(t), -c["k_up"] * np.sin(t), c["density_ratio"]
    down = np.sqrt(c["k_down"] ** 2 - xi**2)
    T = complex(2 * rho * up / (rho * up + down))

    def wave(b):
        return ng.exp(complex(1j * xi) * ng.x + complex(1j * b) * ng.y)

    u = ng.IfPos(ng.y, wave(-up) + (T - 1) * wave(up), T * wave(-down))
    return u, ng.CF((u.Diff(ng.x), u.Diff(ng.y)))


def stretch(s, low, high):
    """The PML coordinate and its derivative."""
    return (
        s + 1j * (ng.IfPos(s - high, s - high, 0) + ng.IfPos(low - s, s - low, 0)),
        1 + 1j * ng.IfPos((s - high) * (s - low), 1, 0),
    )


def solve(c, level):
    """Far field [observed, incident], near field [point, incident], the fields and the box."""
    mesh, box = build_mesh(c, **level)
    named = list(enumerate(c["obstacles"]))
    soft = "|".join(["outer"] + [f"ob{n}" for n, ob in named if ob["boundary"] == "soft"])
    space = ng.H1(mesh, order=level["order"], complex=True, dirichlet=soft)
    u, w = space.TnT()
    du, dw = ng.grad(u), ng.grad(w)
    sx, sy = stretch(ng.x, *box[:2])[1], stretch(ng.y, *box[2:])[1]
    a = ng.IfPos(ng.y, 1, 1 / c["density_ratio"])
    host = ng.IfPos(ng.y, c["k_up"] ** 2, c["k_down"] ** 2)
    k2 = mesh.MaterialCF(
        {f"in{n}": ob["k_in"] ** 2 for n, ob in named if "k_in" in ob}, default=host
    )
    robin = [
        (ob.get("impedance", 0), ng.ds(f"ob{n}", bonus_intorder=10))
        for n, ob in named
        if ob["boundary"] in ("hard", "impedance")
    ]
    form = ng.BilinearForm(space, symmetric=True, condense=True)
    tensor = ng.CF((a * sy / sx, 0, 0, a * sx / sy), dims=(2, 2))
    for dx in (ng.dx("pml"), ng.dx("host|in.*", bonus_intorder=6)):
        form += (tensor * du * dw - a * k2 * sx * sy * u * w) * dx
    for lam, ds in robin:
        if lam:
            form += -1j * lam * a * u * w * ds
    form.Assemble()
    inverse = form.mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")

    fields, nu = [], ng.specialcf.normal(2)  # the curves run anticlockwise: nu leaves the obstacle
    for t in INCIDENT:
        u0, du0 = background(c, t)
        load = ng.LinearForm(space)
        load += a * (k2 - host) * u0 * w * ng.dx("in.*", bonus_intorder=14)
        for lam, ds in robin:
            load += a * (du0 * nu + 1j * lam * u0) * w * ds
        f = load.Assemble().vec
        us = ng.GridFunction(space)
        us.Set(mesh.BoundaryCF({"ob.*": -u0}, default=0), ng.BND, dual=True, bonus_intorder=8)
        f.data += form.harmonic_extension_trans * f
        for _ in range(2):  # the second pass is iterative refinement
            us.vec.data += inverse * (f - form.mat * us.vec).Evaluate()
        us.vec.data += (form.harmonic_extension * us.vec).Evaluate()
        us.vec.data += form.inner_solve * f
        fields.append(us)

    # Reciprocity integral, smeared over the elements touching the obstacles by the hat chi.
    chi, layer = ng.GridFunction(ng.H1(mesh, order=1)), ng.BitArray(mesh.ne)
    rim = {v.nr for e in mesh.Boundaries("ob.*").Elements() for v in e.vertices}
    chi.vec.FV().NumPy()[list(rim)] = 1
    for e in mesh.Elements():
        layer[e.nr] = e.mat == "host" and any(v.nr in rim for v in e.vertices)
    gamma, far = np.exp(0.25j * np.pi) / np.sqrt(8 * np.pi * c["k_up"]), []
    for t in OBSERVED:
        v, dv = background(c, t + np.pi)
        probe = ng.LinearForm(space)
        probe += (
            a * (v * dw - w * dv) * ng.grad(chi) * ng.dx(definedonelements=layer, bonus_intorder=14)
        )
        row = probe.Assemble().vec.FV().NumPy()
        far.append([gamma * (row @ us.vec.FV().NumPy()) for us in fields])
    return np.array(far), np.array([[us(mesh(*p)) for us in fields] for p in POINTS]), fields, box


def error(value, reference):
    return float(f"{abs(value - reference).max() / abs(reference).max():.1e}")


def check():
    """The Mie series in a uniform medium, and a far-field formula that uses no reciprocity."""
    k, r, centre, n = 4.0, 0.6, 0.3 - 1.5j, np.arange(-30, 31)
    J, dJ, H, dH = (f(n, k * r) for f in (special.jv, special.jvp, special.hankel1, special.h1vp))
    k_in = 9 + 0.5j
    for boundary, more, p, q in (  # p u + q du/dnu = 0, mode by mode
        ("soft", {}, 1, 0),
        ("hard", {}, 0, 1),
        ("impedance", {"impedance": 2.0}, 2j, 1),
        ("penetrable", {"k_in": k_in}, -k_in * special.jvp(n, k_in * r), special.jv(n, k_in * r)),
    ):
        modes = (
            -(p * J + q * k * dJ)
            / (p * H + q * k * dH)
            * np.exp(-1j * np.outer(INCIDENT, n))
            * np.exp(1j * k * (centre * np.exp(-1j * INCIDENT)).real)[:, None]
        ).T
        phase = np.exp(-0.25j * np.pi - 1j * k * (centre * np.exp(-1j * OBSERVED)).real)[:, None]
        z = np.array([[complex(*x) - centre] for x in POINTS])
        far = np.sqrt(2 / (np.pi * k)) * phase * np.exp(1j * np.outer(OBSERVED, n)) @ modes
        near = special.hankel1(n, k * abs(z)) * np.exp(1j * n * (np.angle(z) + np.pi / 2)) @ modes
        got = solve(
            case(k, k, body("circle", (centre.real, centre.imag), boundary, radius=r, **more)), FINE
        )
        print("Mie", boundary, "far", error(got[0], far), "near", error(got[1], near), flush=True)
    for name in "GK":  # Fourier transform of us along the interface, continued through the PML
        far, _, fields, box = solve(CASES[name], FINE)
        k, mesh, (x, dx) = CASES[name]["k_up"], fields[0].space.mesh, stretch(ng.x, *box[:2])
        line = [
            [
                np.sqrt(k / (2j * np.pi))
                * np.sin(t)
                * ng.Integrate(
                    us * ng.exp(complex(-1j * k * np.cos(t)) * x) * dx,
                    mesh,
                    order=30,
                    definedon=mesh.Boundaries("interface"),
                )
                for us in fields
            ]
            for t in OBSERVED[2:5]
        ]
        print("Fourier", name, error(np.array(line), far[2:5]), flush=True)


def main():
    out = {"incident": INCIDENT, "observed": OBSERVED, "points": POINTS, "cases": {}}
    for name, c in CASES.items():
        coarse, fine = solve(c, COARSE)[:2], solve(c, FINE)[:2]
        errors = {
            "far_field_error": error(coarse[0], fine[0]),
            "near_field_error": error(coarse[1], fine[1]),
        }
        out["cases"][name] = dict(c, far_field=fine[0], near_field=fine[1], **errors)
        print(name, errors, flush=True)
    text = json.dumps(
        out, default=lambda v: [v.real, v.imag] if isinstance(v, complex) else v.tolist()
    )
    Path(__file__).with_name("fem_reference.json").write_text(text + "\n")


if __name__ == "__main__":
    ng.SetNumThreads(1)
    check() if sys.argv[1:] == ["check"] else main()
