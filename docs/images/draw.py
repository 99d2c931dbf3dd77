"""Draw the figures of the gallery, the README and the page on scans, which are those of the demo.

Give the names of some demos, such as `4 scan`, to draw only those.
"""

import subprocess
import sys
from pathlib import Path

import subecho as se
from subecho.io.scenes.scene_file import SCAN_EXAMPLE
from subecho.io.to_data import simulated

HERE = Path(__file__).parent


def draw_scan():
    setup = se.load_setup(SCAN_EXAMPLE)
    scan = simulated(setup)
    result = se.reconstruct(scan, region=setup.region)
    figures = {
        "scan": se.plot.result(result, truth=setup.scene, over=scan, title=setup.title),
        "scan-section": se.plot.data(scan),
        "scan-targets": se.plot.image(se.locate(scan, fit="speed")),
        "scan-fit": se.plot.fit(result, scan),
    }
    for name, figure in figures.items():
        figure.savefig(HERE / f"{name}.png", dpi=110, bbox_inches="tight")


for name in sys.argv[1:] or [*"1234567", "scan", "rough"]:
    if name == "scan":
        draw_scan()
    else:
        subprocess.run([sys.executable, "-m", "subecho", "demo", name, "-o", HERE], check=True)
