"""A scan over a bump beside gprMax's: python bench/rough_gprmax.py FOLDER [--python PYTHON].

gprMax is under the GPL and no dependency, so install it yourself: pip install gprMax. Its run over
a level, empty ground gives the pulse, so nothing is fitted to the echoes.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np

import subecho as se

CELL, LEVEL, TRACES, STEP = 0.002, 0.3, 9, 0.04
GROUND = se.Medium.dielectric(5, 0.005)
MODEL = f"""#domain: 0.8 0.5 {CELL}
#dx_dy_dz: {CELL} {CELL} {CELL}
#time_window: 8e-9
#material: 5 0.005 1 0 soil
#waveform: ricker 1 1e9 pulse
#hertzian_dipole: z 0.22 0.42 0 pulse
#rx: 0.26 0.42 0 rx1 Ez
#src_steps: {STEP} 0 0
#rx_steps: {STEP} 0 0
"""
PIPE = f"#cylinder: 0.42 0.16 0 0.42 0.16 {CELL} 0.03 pec\n"


def bump(x):
    return 0.04 * np.exp(-(((x - 0.38) / 0.06) ** 2))


def traces(folder, python, name, heights, bodies, count):
    """Return `[trace, time]` and the interval, for a ground of one box to each column of cells."""
    x = CELL * np.arange(400)
    tops = LEVEL + CELL * np.round(heights(x + CELL / 2) / CELL)
    boxes = (
        f"#box: {a:.3f} 0 0 {a + CELL:.3f} {y:.3f} {CELL} soil\n"
        for a, y in zip(x, tops, strict=True)
    )
    (folder / f"{name}.in").write_text(MODEL + "".join(boxes) + bodies)
    if not (folder / f"{name}{count}.h5").exists():
        run = [python, "-m", "gprMax", f"{name}.in", "-n", str(count), "--geometry-fixed"]
        subprocess.run(run, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    files = [h5py.File(folder / f"{name}{i + 1}.h5") for i in range(count)]
    return np.array([each["rxs/rx1/Ez"][:] for each in files]), files[0].attrs["dt"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--python", default=sys.executable, help="one that has gprMax")
    where = parser.parse_args()
    where.folder.mkdir(exist_ok=True)
    (empty, _), interval = traces(where.folder, where.python, "empty", np.zeros_like, "", 2)
    hertz = np.linspace(0.3e9, 2.2e9, 20)
    turns = np.exp(2j * np.pi * np.outer(interval * np.arange(len(empty)), hertz))
    probes = [se.Points([(x + STEP * i, 0.12) for i in range(TRACES)]) for x in (0.22, 0.26)]
    band, ends = GROUND.wavenumber(hertz), [each.xy[0] for each in probes]
    pulse = empty @ turns / np.concatenate([se.green(GROUND, k, *ends) for k in band])
    pipe, x = (
        se.Obstacle(se.Curve.named("circle", (0.42, -0.14), scale=0.03)),
        np.linspace(0, 0.8, 161),
    )
    print("| scene | difference of the echoes |\n| --- | --- |")
    for name, heights, bodies in (
        ("pipe", np.zeros_like, [pipe]),
        ("bump", bump, []),
        ("both", bump, [pipe]),
    ):
        theirs = traces(where.folder, where.python, name, heights, PIPE * len(bodies), TRACES)[0]
        scene = se.Scene(GROUND, bodies, se.Surface(x, heights(x)))
        ours = np.transpose([se.scatter(scene, k, *probes, tol=1e-5).diagonal() for k in band])
        echoes = (theirs - empty) @ turns
        print(f"| {name} | {np.linalg.norm(echoes - ours * pulse) / np.linalg.norm(echoes):.1%} |")


if __name__ == "__main__":
    main()
