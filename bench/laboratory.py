"""The automatic method on measurements: python bench/laboratory.py FOLDER ...

It fits those of the files named here that it finds. docs/accuracy.md says whose they are.
"""

import argparse
import time
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from threadpoolctl import threadpool_limits

import subecho as se
from seeded_table import markdown
from subecho.io.pairs import intensity_pairs

# The values of `boundary` for each of Institut Fresnel's files.
TARGETS = {
    "dielTM_dec8f": ["penetrable"],
    "uTM_shaped": ["soft"],
    "rectTM_cent": ["soft"],
    "rectTE_8f": ["hard"],
    "FoamDielIntTM": ["penetrable", "auto"],
}


class Scan(NamedTuple):
    """A file, the options that say what it does not, and those of the fit."""

    file: str
    reading: dict
    fitting: dict


ACRYLIC = se.Medium.acoustic(2730, 1190, 0.32, speed_above=1480)
BLOCKS = se.Medium.acoustic(6320, 2700, speed_above=1480).covered_by(ACRYLIC, 0.031)


def blocks(medium, bottom, top):
    reading = {"height": 0.0733, "width": 0.006, "medium": medium}
    return Scan("LineScan2D_PinsPlexiAluSDH.mat", reading, {"region": (0, 0.11, bottom, top)})


def road(share=1.0, **fitting):
    """Simulated by gprMax. The cover is stated to have this share of its true thickness."""
    medium = se.Medium.dielectric(9, 0.006).covered_by(
        se.Medium.dielectric(4.5, 0.001), share * 0.088
    )
    return Scan("road_merged.h5", {"surface": 0.56, "medium": medium}, fitting)


SCANS = {
    "pins": blocks(BLOCKS, 0.003, 0.03),
    "acrylic": blocks(ACRYLIC, -0.03, -0.002),
    "aluminium": blocks(BLOCKS, -0.078, -0.034),
    "copper": Scan(
        "ArrayCuBlockStationary.mat",
        {
            "step": 1e-3,
            "height": 0.0235,
            "width": 0.85e-3,
            "interval": 2e-8,
            "delay": 28e-6,
            "medium": se.Medium.acoustic(4660, 8930, speed_above=1480),
        },
        {"region": (0, 0.035, -0.02, -0.005)},
    ),
    "slab": Scan("Lab_specimen_data.DZT", {"offset": 0.058}, {"region": (0, 2.8, -0.12, -0.01)}),
    "road": road(),
    "road-pipe": road(shape="pipe"),
    "road-thin": road(0.8, fit=["thickness"]),
    "road-thick": road(1.2, fit=["thickness"]),
    "road-thin-unnamed": road(0.8),
    "road-thick-unnamed": road(1.2),
}


def describe(obstacle, around=1.0):
    """`around` is the permittivity of its surroundings."""
    curve = obstacle.curve
    x0, x1, y0, y1 = 1e3 * np.array(curve.bounds)
    text = f"{x1 - x0:.1f} x {y1 - y0:.1f} mm"
    if isinstance(obstacle.boundary, se.Penetrable):
        radius, own = np.sqrt(curve.area / np.pi), around * obstacle.boundary.ratio**2
        text += f", radius {1e3 * radius:.1f} mm, permittivity {own.real:.2f}"
        return text + "".join(f"; inside it {describe(each, own)}" for each in obstacle.inside)
    middle = shapely.LineString([(x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2)])
    solid = shapely.Polygon(1e3 * curve.points(1024)).intersection(middle)
    return f"{text}, open to {x1 - solid.bounds[2]:.0f} mm from the right"


def timed(data, **options):
    started = time.process_time()
    return se.reconstruct(data, **options), time.process_time() - started


def fit_target(path):
    fields = se.load(path)
    # Sources about 30 degrees apart are superposed.
    apart = round(len(fields.measurements[0].sources) / 12)
    forms = {"fields": fields, "intensities": intensity_pairs(fields, apart)}
    for boundary, form in product(TARGETS[path.stem], forms):
        result, seconds = timed(forms[form], region=(-0.1, 0.1, -0.1, 0.1), boundary=boundary)
        found = "; ".join(map(describe, result.obstacles))
        cells = f"`{path.stem}`", boundary, form, found, f"{result.misfit:.0%}", result.status
        print(markdown([*cells, f"{seconds:.0f} s"]), flush=True)


def print_estimates(result, obstacles, host=()):
    for index, each in enumerate(obstacles):
        path = (*host, index)
        estimates = result.estimates(path)
        pairs = {name: 1e3 * np.array(estimates[name]) for name in ("x", "top", "radius")}
        parts = [f"{name} {value:.2f} +- {doubt:.2f} mm" for name, (value, doubt) in pairs.items()]
        parts += (
            ["ratio {:.3f} +- {:.3f}".format(*estimates["ratio"])] if "ratio" in estimates else []
        )
        print(f"  {'.'.join(map(str, path))}", each.boundary.kind, *parts, sep="  ")
        print_estimates(result, each.inside, path)


def fit_scan(name, path):
    result, seconds = timed(se.load_recording(path, **SCANS[name].reading), **SCANS[name].fitting)
    print(f"{name}: {result.status}, misfit {result.misfit:.0%}, {seconds:.0f} s")
    print_estimates(result, result.obstacles)
    for quantity, (value, doubt) in result.estimates().items():
        print(f"  {quantity} {value:.3g} +- {doubt:.2g}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", choices=[*TARGETS, *SCANS], default=[*TARGETS, *SCANS])
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for path in sorted(each for folder in arguments.folders for each in folder.iterdir()):
            for name in arguments.only:
                if name == path.stem and name in TARGETS:
                    fit_target(path)
                elif name in SCANS and SCANS[name].file == path.name:
                    fit_scan(name, path)
