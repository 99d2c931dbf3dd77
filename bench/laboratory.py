"""The automatic method on Institut Fresnel's measurements: python bench/laboratory.py FOLDER."""

import sys
from pathlib import Path

import numpy as np
import shapely

import subecho as se
from subecho.io.pairs import intensity_pairs

TARGETS = {"dielTM_dec8f": "penetrable", "uTM_shaped": "soft", "rectTM_cent": "soft"}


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


if __name__ == "__main__":
    for name, kind in TARGETS.items():
        fields = se.load(Path(sys.argv[1], name + ".txt"))
        for form, data in (("fields", fields), ("intensities", intensity_pairs(fields, 3))):
            result = se.reconstruct(data, region=(-0.1, 0.1, -0.1, 0.1), boundary=kind)
            found = "; ".join(map(describe, result.obstacles))
            print(f"| `{name}` | {form} | {found} | {result.misfit:.0%} |", flush=True)
