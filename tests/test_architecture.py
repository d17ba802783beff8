"""Holds the imports to the order of the table in docs/architecture.md."""

import ast
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from gamutcli.model.model import Kind
from tests.cli.running import export

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "gamutcli"
ENTRY_POINTS = {"__init__", "__main__"}


def layers():
    """From the top down."""
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("| in `src/gamutcli/` |")[2].partition("\n\n")[0]
    return [name for cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE) for name in re.findall(r"`(\w+)", cell)]


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_names(path):
    """Imports inside functions count too."""
    names = []
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names += [f"{node.module}.{alias.name}" for alias in node.names]
    return [name.split(".")[1:] for name in names if name.startswith("gamutcli.")]


def imported_layers(path):
    return {name[0] for name in imported_names(path)}


def test_the_table_names_every_part():
    assert {layer_of(path) for path in PACKAGE.rglob("*.py")} - ENTRY_POINTS == set(layers())


def test_imports_run_down_the_table():
    order = layers()
    upwards = [
        (path.relative_to(PACKAGE).as_posix(), name)
        for path in PACKAGE.rglob("*.py")
        if layer_of(path) not in ENTRY_POINTS
        for name in imported_layers(path) & set(order[: order.index(layer_of(path))])
    ]
    assert upwards == []


@pytest.mark.parametrize("room", ["exporting", "restoring", "saving"])
def test_a_room_is_entered_by_its_door(room):
    door = import_module(f"gamutcli.{room}").__all__
    outsiders = [path for path in PACKAGE.rglob("*.py") if layer_of(path) != room]
    used = {".".join(name[1:]) for path in outsiders for name in imported_names(path) if name[0] == room}
    assert used and used <= set(door)


def test_few_lines_outside_the_model_depend_on_a_kind():
    """Each such line is one more place to visit for a new kind, whether it names a kind or tests one of its flags."""
    flags = "|".join(name for name, value in vars(Kind).items() if isinstance(value, bool))
    named = re.compile(rf"kinds\.[A-Z]|\b(NO_MODEL|SYCC_ALONE|{flags})\b")
    sources = [path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py") if layer_of(path) != "model"]
    lines = [line for source in sources for line in source.splitlines() if named.search(line) and "import" not in line]
    assert len(lines) <= 27, lines


def test_one_file_is_converted_without_batch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    export("a.jpg")
    script = "import sys; sys.modules['gamutcli.batch'] = None; from gamutcli.__main__ import main; main()"
    subprocess.run([sys.executable, "-c", script, "expand", "a.jpg", "a.tif"], check=True)
    assert Path("a.tif").exists()
