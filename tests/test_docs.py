"""The code in the README and the manual runs. CONTRIBUTING.md says which blocks do."""

import re
import shlex
import textwrap
from pathlib import Path

import pytest

import subecho as se
from program import rough_figures, status_of, thread_for_workers  # noqa: F401
from subecho import cli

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


@pytest.mark.usefixtures("rough_figures", "thread_for_workers")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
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


def test_reference_lists_every_public_name():
    listed = re.findall(r"^::: subecho\.(\w+)", (ROOT / "docs/api.md").read_text(), re.MULTILINE)
    assert set(listed) == set(se.__all__)


def test_command_line_page_names_every_flag(capsys):
    page = (ROOT / "docs/cli.md").read_text() + (ROOT / "docs/batch.md").read_text()
    for command in cli.app.registered_commands:
        assert status_of([command.callback.__name__, "--help"]) == 0
    flags = set(re.findall(r"--[a-z][a-z-]*", capsys.readouterr().out))
    assert flags - set(re.findall(r"--[a-z][a-z-]*", page)) == set()
