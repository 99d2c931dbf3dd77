"""Print the requirements of some extras in pyproject.toml, one a line.

With --lowest, print those of the package too, each held to the oldest release that it allows.
"""

import sys
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = [word for word in sys.argv[1:] if word != "--lowest"]
requirements = [line for extra in extras for line in project["optional-dependencies"][extra]]
if "--lowest" in sys.argv:
    requirements = [line.replace(">=", "==") for line in project["dependencies"] + requirements]
print(*requirements, sep="\n")
