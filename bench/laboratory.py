"""The automatic method on measurements: python bench/laboratory.py FOLDER ...

It fits those of the files named here that it finds. docs/accuracy.md says whose they are.
"""

import sys
import time
from pathlib import Path

import numpy as np
import shapely
from threadpoolctl import threadpool_limits

import subecho as se
from subecho.io.pairs import intensity_pairs

TARGETS = {"dielTM_dec8f": "penetrable", "uTM_shaped": "soft", "rectTM_cent": "soft"}
# What each file does not say, and the region.
SCANS = {
    "LineScan2D_PinsPlexiAluSDH.mat": (
        {
            "height": 0.0733,
            "width": 0.006,
            "medium": se.Medium.acoustic(2730, 1190, 0.32, speed_above=1480),
        },
        (0, 0.11, -0.03, -0.002),
    ),
    "ArrayCuBlockStationary.mat": (
        {
            "step": 1e-3,
            "height": 0.0235,
            "width": 0.85e-3,
            "interval": 2e-8,
            "delay": 28e-6,
            "medium": se.Medium.acoustic(4660, 8930, speed_above=1480),
        },
        (0, 0.035, -0.02, -0.005),
    ),
    "Lab_specimen_data.DZT": ({"offset": 0.058}, (0, 2.8, -0.12, -0.01)),
}


def describe(obstacle):
    curve = obstacle.curve
    x0, x1, y0, y1 = 1e3 * np.array(curve.bounds)
    text = f"{x1 - x0:.1f} x {y1 - y0:.1f} mm"
    if isinstance(obstacle.boundary, se.Penetrable):
        radius, permittivity = np.sqrt(curve.area / np.pi), obstacle.boundary.ratio**2
        return f"{text}, radius {1e3 * radius:.1f} mm, permittivity {permittivity.real:.2f}"
    middle = shapely.LineString([(x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2)])
    solid = shapely.Polygon(1e3 * curve.points(1024)).intersection(middle)
    return f"{text}, open to {x1 - solid.bounds[2]:.0f} mm from the right"


def fit_target(path):
    fields = se.load(path)
    for form, data in (("fields", fields), ("intensities", intensity_pairs(fields, 3))):
        result = se.reconstruct(data, region=(-0.1, 0.1, -0.1, 0.1), boundary=TARGETS[path.stem])
        found = "; ".join(map(describe, result.obstacles))
        print(f"| `{path.stem}` | {form} | {found} | {result.misfit:.0%} | {result.status} |")


def fit_scan(path):
    options, region = SCANS[path.name]
    started = time.process_time()
    result = se.reconstruct(se.load_recording(path, **options), region=region)
    seconds = time.process_time() - started
    print(f"{path.name}: {result.status}, misfit {result.misfit:.0%}, {seconds:.0f} s")
    for index in range(len(result.obstacles)):
        estimates = result.estimates(index)
        pairs = {name: 1e3 * np.array(estimates[name]) for name in ("x", "top", "radius")}
        print(
            *(f"  {name} {value:.2f} +- {doubt:.2f} mm" for name, (value, doubt) in pairs.items())
        )
    for name, (value, doubt) in result.estimates().items():
        print(f"  {name} {value:.3g} +- {doubt:.2g}")


if __name__ == "__main__":
    with threadpool_limits(1):
        for path in sorted(each for folder in sys.argv[1:] for each in Path(folder).iterdir()):
            if path.stem in TARGETS:
                fit_target(path)
            elif path.name in SCANS:
                fit_scan(path)
