"""A kind of boundary that only model/boundary.py knows reaches files, flags and figures."""

import subprocess
import sys

SCRIPT = """
import dataclasses
import subecho as se
from subecho.model import boundary

@dataclasses.dataclass(frozen=True)
class Coated(se.Hard):
    thickness: float = 1.0
    kind = "coated"
    parameters = (boundary.Parameter("thickness", "coat", False, "its thickness."),)

boundary.KINDS["coated"] = Coated
boundary.PARAMETERS.append(("coated", *Coated.parameters))

from subecho import cli

scene = se.load_setup("scene.toml").scene
assert scene.obstacles[0].boundary == Coated(0.25)
assert se.plot.scene(scene).axes[0].patches[0].get_label() == "coated"

def reconstruct(data, boundary, **settings):
    found = se.Obstacle(scene.obstacles[0].curve, boundary)
    return se.Result([found], 0.1, True, medium=data.medium, method="auto")

se.reconstruct, cli.flags.measured = reconstruct, lambda *_: se.Dataset(scene.medium, [])
cli.app("reconstruct data -o r.json --boundary coated --coat 0.5".split(), standalone_mode=False)
assert se.load_result("r.json").obstacles[0].boundary == Coated(0.5)
"""
SCENE = """
medium.ratio = 1
obstacles = [{ shape = "circle", boundary = "coated", thickness = 0.25 }]
"""


def test_new_kind_needs_no_other_file(tmp_path):
    (tmp_path / "scene.toml").write_text(SCENE)
    # In a process of its own, since the kinds are read when the modules are imported.
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "Obstacle 0: coated, thickness 0.5" in run.stdout
