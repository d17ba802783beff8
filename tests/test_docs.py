"""Runs the manual: every `gamut` command in a block fenced as sh, and the Python of api.md.

Each block starts in a new folder with photo.tif and masters/. It also gets photo.jpg and exports/, unless it makes
them itself, and any of INPUTS that it names. Lines that do not use `gamut`, such as those that install it, are skipped.
"""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import imagecodecs
import numpy as np
import pytest

import gamutcli
from bench.handling import stripped
from gamutcli.colour.spaces import SRGB
from tests.cli.running import QUICK, export, gamut, master
from tests.hdr import scenes
from tests.hdr.test_other_makers import lightroom_tiff
from tests.support.pictures import vivid, write_master
from tests.support.tools import run_tool, tool_path
from tools import reference

ROOT = Path(__file__).parents[1]
PAGES = ("README.md", "docs/usage.md", "docs/folders.md", "docs/recipes.md", "docs/hdr.md", "docs/edited-files.md")
NAMES = ("a", "b [1] 写真")
# These change the user's home folder, or need a cluster or a GPU. Their options are still checked.
NOT_RUN = re.compile(r"--install-completion|--scheduler|--device (cuda|mps)")
USES_GAMUT = re.compile(r"(^|\s)gamut (reduce|expand|inspect|compare|--)")
NEEDS_SHELL = re.compile(r"[|&;<>*$\n]")


def pq_avif(path):
    codes = scenes.pq_codes(scenes.scene(), bits=10)
    path.write_bytes(imagecodecs.avif_encode(codes, 100, bitspersample=10, primaries=9, transfer=16))


def float_tiff(path):
    path.write_bytes(scenes.float_tiff(scenes.scene()))


def tiff_with_gain_map(path):
    path.write_bytes(lightroom_tiff(np.full((32, 48, 3), 30_000, np.uint16), SRGB, scenes.iso_block()))


def sdr_tiff(path):
    write_master(path, vivid(*scenes.scene().shape[:2]))


def cropped_export(path):
    whole = path.with_name("whole.jpg")
    gamutcli.reduce(vivid(192, 256), whole, input_profile="prophoto", steps=64)
    path.write_bytes(run_tool("jpegtran", "-copy", "all", "-crop", "176x136+32+24", whole))


def stripped_export(path):
    path.write_bytes(stripped(export(path).read_bytes()))


# The other files that the manual's commands read, and what makes each.
INPUTS = {
    "master.avif": pq_avif,
    "master.tif": float_tiff,
    "darktable.tif": float_tiff,
    "lightroom.tif": tiff_with_gain_map,
    "ordinary.tif": sdr_tiff,
    "crop.jpg": cropped_export,
    "stripped.jpg": stripped_export,
}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(block):
    """Return the block's commands that use gamut. A command goes on over indented lines, up to its `done`."""
    found = re.findall(r"^[^#\s].*(?:\n(?: .*|done\b.*))*", re.sub(r" +# .*", "", block), re.MULTILINE)
    return [command for command in found if USES_GAMUT.search(command)]


def expected_code(command, block):
    """Return 0, unless the comment after the command says "exits with N"."""
    stated = re.search(rf"{re.escape(command)} +# .*exits with (\d)", block)
    return int(stated[1]) if stated else 0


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
    for name in INPUTS.keys() & block.split():
        INPUTS[name](Path(name))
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
            assert ran.code == expected_code(command, block), (command, ran.err)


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
