"""The external programs that tests use as independent references: exiftool, jpegtran, convert and vips."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import pytest

from tests.support.shared import unavailable


def tool_path(name: str) -> str:
    if name == "convert" and sys.platform == "win32":
        pytest.skip("Windows' convert is its tool for file systems, not ImageMagick's")
    return shutil.which(name) or unavailable(f"needs the program {name}")


def run_tool(name: str, *arguments: str | Path) -> bytes:
    """Run a program, and return its standard output. The test fails if the program does."""
    done = subprocess.run([tool_path(name), *arguments], capture_output=True, check=False, timeout=120)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def exiftool_tags(*paths: Path) -> list[dict[str, Any]]:
    """Return each file's tags by "Group:Name", with numeric values left as numbers."""
    return json.loads(run_tool("exiftool", "-json", "-G1", "-a", "-n", *paths))


def exiftool_complaints(*paths: Path) -> list[set[str]]:
    """Return the warnings and errors that `exiftool -validate` finds in each file."""
    found = json.loads(run_tool("exiftool", "-json", "-G4", "-a", "-validate", "-warning", "-error", *paths))
    # EXIF makes this tag optional, yet exiftool asks for it in any TIFF with a position, even one it wrote itself.
    false_alarm = {"Missing required TIFF GPS tag 0x001b GPSProcessingMethod"}
    return [
        {text for name, text in tags.items() if name.endswith(("Warning", "Error"))} - false_alarm for tags in found
    ]
