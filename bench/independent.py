"""Scans from another solver: python bench/independent.py FOLDER FIRST_SEED COUNT.

gprMax simulates random scenes by finite differences, in about three minutes each, and FOLDER keeps
them. It is under the GPL and no dependency, so install it yourself: pip install gprMax.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import subecho as se

CELL, SURFACE, TRACES, NOISE = 0.004, 0.56, 52, 0.05
MODEL = """#domain: 1.6 0.688 {cell}
#dx_dy_dz: {cell} {cell} {cell}
#time_window: 1500
#material: {permittivity} {conductivity} 1 0 soil
#waveform: ricker 1 {frequency} pulse
#hertzian_dipole: z 0.12 {y:.3f} 0 pulse
#rx: {receiver:.3f} {y:.3f} 0 rx1 Ez
#src_steps: 0.024 0 0
#rx_steps: 0.024 0 0
#box: 0 0 0 1.6 {surface} {cell} soil
"""


class Cylinder(NamedTuple):
    x: float
    top: float
    radius: float
    is_void: bool

    def command(self):
        place = f"{self.x:.3f} {SURFACE + self.top - self.radius:.3f}"
        material = "free_space" if self.is_void else "pec"
        return f"#cylinder: {place} 0 {place} {CELL} {self.radius:.3f} {material}\n"


def scene(seed):
    """The text of a model, its ground, and one to four cylinders, of which the second is a void."""
    rng = np.random.default_rng(seed)
    permittivity, conductivity = np.round(rng.uniform([4, 0.002], [10, 0.012]), 3)
    count = 1 + seed % 4
    cylinders = [
        Cylinder(
            CELL * (round(80 + 230 * (index + 0.5) / count) + rng.integers(-6, 7)),
            -CELL * rng.integers(30, 71),
            CELL * rng.integers(8, 19),
            index == 1,
        )
        for index in range(count)
    ]
    text = MODEL.format(
        cell=CELL,
        surface=SURFACE,
        permittivity=permittivity,
        conductivity=conductivity,
        frequency=round(rng.uniform(1.35e9, 1.6e9) / permittivity**0.5),
        y=SURFACE + CELL * rng.integers(1, 16),
        receiver=0.12 + CELL * rng.integers(10, 31),
    )
    text += "".join(each.command() for each in cylinders)
    return text, np.array([permittivity, conductivity]), cylinders


def simulated(folder, seed, python):
    merged = folder / f"scene{seed}_merged.h5"
    if not merged.exists():
        (folder / f"scene{seed}.in").write_text(scene(seed)[0])
        for command in (
            f"gprMax scene{seed}.in -n {TRACES} --geometry-fixed",
            f"gprMax.toolboxes.Utilities.outputfiles_merge scene{seed} --remove-files",
        ):
            run = [python, "-m", *command.split()]
            subprocess.run(run, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return merged


def noisy(path, ground, seed):
    scan = se.load_recording(path, surface=SURFACE, medium=se.Medium.dielectric(*ground))
    echoes = scan.samples - np.median(scan.samples, axis=1, keepdims=True)
    noise = NOISE * abs(echoes).max() * np.random.default_rng(seed).standard_normal(echoes.shape)
    return se.Recording(
        scan.samples + noise, scan.interval, scan.sources, scan.receivers, medium=scan.medium
    )


def line(name, result, ground, cylinders):
    """The worst errors of a scene, in cells, and how many tops and radii two deviations cover."""
    cells = [name, f"{len(result.obstacles)} of {len(cylinders)}", result.status]
    if len(result.obstacles) == len(cylinders):
        names, found = ("x", "top", "radius"), map(result.estimates, range(len(cylinders)))
        values, deviations = np.array([[each[name] for name in names] for each in found]).T
        truth = np.array(cylinders).T
        off = abs(values - truth[:3])
        is_void = [isinstance(each.boundary, se.Penetrable) for each in result.obstacles]
        cells += [
            np.sum(is_void == truth[3]),
            *(f"{each.max() / CELL:.1f}" for each in off[:2]),
            f"{np.median(deviations[1]) / CELL:.1f}",
            f"{(off[2] / truth[2]).max():.0%}",
            f"{np.sum(off[1:] <= 2 * deviations[1:])} of {off[1:].size}",
            f"{abs(result.medium.ratio.real**2 / ground[0] - 1):.1%}",
        ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("first_seed", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--python", default=sys.executable, help="one that has gprMax")
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    print(
        "| scene | found | status | kinds | x | top | its deviation | radius | covered | ground |"
    )
    print("| --- " * 10 + "|")
    for seed in range(arguments.first_seed, arguments.first_seed + arguments.count):
        path, (_, ground, cylinders) = (
            simulated(arguments.folder, seed, arguments.python),
            scene(seed),
        )
        wrong = ground * np.array([1.25, 2]) ** np.random.default_rng(seed).choice([-1, 1], 2)
        for name, stated, fit in (("true", ground, "auto"), ("wrong", wrong, ["speed", "loss"])):
            with threadpool_limits(1):
                result = se.reconstruct(noisy(path, stated, seed), fit=fit)
            print(line(f"{seed}, {name} ground", result, ground, cylinders), flush=True)


if __name__ == "__main__":
    main()
