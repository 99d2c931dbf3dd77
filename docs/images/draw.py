"""Draw the figures of the gallery and the README, which are those of the demo."""

import subprocess
import sys
from pathlib import Path

for n in range(1, 8):
    command = [sys.executable, "-m", "subecho", "demo", str(n), "-o", Path(__file__).parent]
    subprocess.run(command, check=True)
