"""The figures of docs/site.md: python bench/site.py pipes|stones FIRST_SEED [COUNT], or scale.

Seeds under 1000 are for development. A published run takes seeds that no earlier run has scored.
"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import subecho as se
from subecho.site.example import PIPES, Body, Radar

GRID = '[[grids]]\nfiles = "line*.h5"\nstart = [0, 0]\ndirection = [1, 0]\nspacing = {}\n'
# A child's peak includes its parent's, so a small process stands between.
METER = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-m", "subecho", *sys.argv[1:]], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)
"""


def random_site(seed, has_pipes):
    """Return a radar, the bodies, and the lines' count, spacing and length."""
    rng = np.random.default_rng(seed)
    permittivity, frequency = rng.uniform(4, 16), rng.choice([250e6, 400e6, 900e6, 1600e6])
    unit = Radar(permittivity, frequency).wavelength
    height, noise = unit * rng.choice([0, 0.03, 0.1]), rng.uniform(0.02, 0.1)
    radar = Radar(permittivity, frequency, unit * rng.uniform(0.3, 0.7), height, 5.5 * unit, noise)
    count, spacing, length = int(rng.integers(6, 12)), unit * rng.uniform(0.7, 2), 32 * unit
    width = (count - 1) * spacing
    bodies = []
    for x in (0.28, 0.72) if has_pipes else ():
        kind = se.Penetrable(permittivity**-0.5) if rng.random() < 0.3 else se.Soft()
        place, azimuth = x * length + 0.5j * width, rng.uniform(-50, 50) % 180
        bodies.append(Body(place, azimuth, *unit * rng.uniform([1.5, 0.06], [4, 0.25]), kind))
    depths = unit * rng.uniform(1, 4, 5)
    for _ in range(4 if has_pipes else 20):
        place = rng.uniform(0, length) + 1j * rng.uniform(0, width)
        bodies.append(Body(place, None, rng.choice(depths), unit / 20))
    return radar, bodies, count, spacing, length


def written(folder, radar, bodies, count, spacing, length):
    for index in range(count):
        start = 1j * spacing * index
        radar.line(bodies, start, start + length, index).save(folder / f"line{index}.h5")
    (folder / "site.toml").write_text(GRID.format(spacing))
    return folder / "site.toml"


def errors_of(pipe, features):
    """Return the errors in depth and in direction of the longest feature along a pipe."""
    turn, own = np.exp(1j * np.radians(pipe.azimuth)), []
    for feature in features:
        aside = ((feature.points[:, :2] @ [1, 1j] - pipe.place) * turn).real
        own += [feature] * bool(np.median(abs(aside)) < pipe.depth / 4)
    if not own:
        return np.nan, np.nan
    feature = max(own, key=lambda each: len(each.points))
    depth = np.median(feature.points[:, 2]) / pipe.depth - 1
    return 100 * depth, (feature.azimuth - pipe.azimuth + 90) % 180 - 90


def accuracy(has_pipes, first, count=20):
    errors, features = [], 0
    for seed in range(first, first + count):
        scene = random_site(seed, has_pipes)
        with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(1) as thread:
            site = se.map_site(written(Path(name), *scene), name, executor=thread)
        own = [errors_of(x, site.features) for x in scene[1] if x.azimuth is not None]
        print(seed, site, np.round(own, 1).tolist(), flush=True)
        errors, features = errors + own, features + len(site.features)
    depths, angles = abs(np.reshape(errors, (-1, 2))).T
    found = np.isfinite(depths)
    print(f"{found.sum()} of {len(depths)} pipes, and {features - found.sum()} other features")
    for name, each, limit in [("depth, %", depths, 5), ("degrees", angles, 3)] * has_pipes:
        median, worst = np.percentile(each[found], [50, 100])
        within = (each <= limit).sum()
        print(f"{name}: median {median:.2f}, worst {worst:.2f}, {within} within {limit}")


def scale():
    """Time the command on one core. The memory is that of its largest process."""
    for count in 15, 150:
        with tempfile.TemporaryDirectory() as name:
            pipes = [each._replace(azimuth=0) for each in PIPES]
            path = written(Path(name), Radar(), pipes, count, 0.5, 7)
            command = [sys.executable, "-c", METER, "site", path, "-o", name, "--workers", "1"]
            started = time.perf_counter()
            output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
            first, *_, peak = output.splitlines()
            print(f"{count} lines: {time.perf_counter() - started:.1f} s, {peak} MB. {first}")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["scale"]:
            scale()
        case ["pipes" | "stones" as kind, *numbers] if numbers:
            accuracy(kind == "pipes", *map(int, numbers))
        case _:
            sys.exit(__doc__)
