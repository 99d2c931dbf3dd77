"""Draw the figures of the gallery and the README, as the demo draws them."""

import subprocess
import sys
from pathlib import Path

from PIL import Image

FOLDER = Path(__file__).parent

for n in range(1, 8):
    subprocess.run([sys.executable, "-m", "subecho", "demo", str(n), "-o", FOLDER], check=True)
    # A palette makes the file a third of the size, with no change that the eye can see.
    path = FOLDER / f"example{n}.png"
    Image.open(path).convert("RGB").quantize(256).save(path, optimize=True)
