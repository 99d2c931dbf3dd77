"""Running the code on a page of the manual. CONTRIBUTING.md says which blocks run."""

import re
import shlex
import textwrap
from pathlib import Path

import pytest

from program import status_of

ROOT = Path(__file__).parents[1]
FRESNEL = ROOT.parent / "shared" / "fresnel"
FRESNEL_FILE = re.compile(r"[\w./-]*\b((?:rect|u|diel)TM_\w+\.txt)")
# Their blocks are fragments, which tests/io/test_manual.py completes and runs.
FRAGMENTS = {"formats.md", "scenes.md"}
BLOCK = re.compile(
    r"(?P<skip><!-- not run -->\s*)?"
    r"^ *```(?P<language>\w+)(?P<options>[^\n]*)\n(?P<code>.*?)^ *```",
    re.MULTILINE | re.DOTALL,
)


def blocks(page):
    return list(BLOCK.finditer(page.read_text(encoding="utf-8")))


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if page.name not in FRAGMENTS and blocks(page)
]


def run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("subecho "):
            status = status_of(shlex.split(line, comments=True)[1:])
            assert status == (3 if "# exits with 3" in line else 0), line


def run_page(page):
    """Run a page from top to bottom, in the current folder."""
    variables = {"__name__": "__main__"}
    for block in blocks(page):
        code = textwrap.dedent(block["code"])
        if FRESNEL_FILE.search(code) and not FRESNEL.is_dir() and not block["skip"]:
            pytest.skip("The rest of the page needs the measurements of Institut Fresnel.")
        code = FRESNEL_FILE.sub(lambda name: str(FRESNEL / name[1]), code)
        if title := re.search(r'title="([^"]+)"', block["options"]):
            Path(title[1]).write_text(code, encoding="utf-8")
        elif block["language"] == "python":
            program = compile(code, f"{page.name}, block at {block.start()}", "exec")
            if not block["skip"]:
                exec(program, variables)
        elif block["language"] in ("sh", "bash") and not block["skip"]:
            run_commands(code)
