"""Runs the manual: every `gamut` command in a block fenced as sh, and the Python of api.md.

Each block starts in a new folder with photo.tif and masters/. It also gets photo.jpg and exports/, unless it makes
them itself. Lines that do not use `gamut`, such as those that install it, are left out.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.running import QUICK, export, gamut, master
from tests.support.tools import tool_path
from tools import reference

ROOT = Path(__file__).parents[1]
PAGES = ("README.md", "docs/usage.md", "docs/folders.md", "docs/recipes.md")
NAMES = ("a", "b [1] 写真")
# These change the user's home folder, or need a cluster or a GPU. Their options are still checked.
NOT_RUN = re.compile(r"--install-completion|--scheduler|--device (cuda|mps)")
USES_GAMUT = re.compile(r"(^|\s)gamut (reduce|expand|inspect|compare|--)")
NEEDS_SHELL = re.compile(r"[|&;<>*$\n]")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(block):
    """A command goes on over indented lines, up to its `done`."""
    found = re.findall(r"^[^#\s].*(?:\n(?: .*|done\b.*))*", re.sub(r" +# .*", "", block), re.MULTILINE)
    return [command for command in found if USES_GAMUT.search(command)]


@pytest.fixture(autouse=True)
def in_folder_of_photos(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for name in ("photo", *(f"masters/{name}" for name in NAMES)):
        master(f"{name}.tif")


@pytest.mark.parametrize(
    "block",
    [
        pytest.param(block, id=f"{page}-{index}")
        for page in PAGES
        for index, block in enumerate(blocks(page, "sh"), 1)
        if commands(block)
    ],
)
def test_commands_run(block):
    if not re.search(r"reduce .*photo\.jpg", block):
        export("photo.jpg")
    Path("exports").mkdir()
    if not re.search(r"reduce .*exports", block):
        for name in NAMES:
            export(f"exports/{name}.jpg")
    for command in commands(block):
        if NOT_RUN.search(command):
            _, name, *words = shlex.split(command)
            manual = gamut("--help" if name.startswith("-") else name, "--help").out
            assert [word for word in (name, *words) if word.startswith("--") and word not in manual] == []
        elif NEEDS_SHELL.search(command) or not command.startswith("gamut "):
            if "jq " in command:
                tool_path("jq")
            # A full fit would only take longer.
            script = command.replace("gamut reduce", f"gamut reduce {shlex.join(QUICK)}")
            done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], capture_output=True, text=True)
            assert done.returncode == 0, (command, done.stderr)
            assert [line for line in done.stderr.splitlines() if not line.startswith("standard output: ")] == []
        else:
            _, name, *words = shlex.split(command)
            ran = gamut(name, *words, *(QUICK if name == "reduce" else ()))
            assert ran.code == 0, (command, ran.err)


def test_the_python_runs():
    examples = blocks("docs/api.md", "python")
    assert examples
    exec("\n".join(examples), {})


def test_the_reference_is_the_help():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reference(), "run: python -m tools.reference"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in (ROOT / "README.md", ROOT / "weights/README.md", *ROOT.glob("docs/*.md")):
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, name, anchor))
    assert broken == []
