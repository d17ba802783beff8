from pathlib import Path

import pytest

from gamutcli.cli import app
from gamutcli.cli.app import expand_wildcards
from tests.cli.running import export, gamut


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("*.jpg", ["-x.jpg", "a.jpg", "b.jpg"]),
        ("?.jpg", ["a.jpg", "b.jpg"]),
        ("trip [1]/*.jpg", ["trip [1]/写真.jpg"]),
        ("[ab].jpg", ["[ab].jpg"]),
        ("*.tif", ["*.tif"]),
        ("-*", ["-*"]),
    ],
)
def test_patterns_become_names(typed, meant):
    Path("trip [1]").mkdir()
    for name in ("b.jpg", "a.jpg", "-x.jpg", "._a.jpg", "trip [1]/写真.jpg"):
        Path(name).touch()
    found = expand_wildcards([typed])
    assert list(map(Path, found)) == list(map(Path, meant))
    assert found == [typed] or not any(name.startswith("-") for name in found)


def test_a_pattern_to_exclude_is_left_to_the_program():
    Path("a.jpg").touch(), Path("b.jpg").touch()
    assert expand_wildcards(["--exclude", "*.jpg", "*.jpg"]) == ["--exclude", "*.jpg", "a.jpg", "b.jpg"]


def test_only_on_windows_does_the_program_expand_them(monkeypatch):
    export("a.jpg"), export("b.jpg")
    monkeypatch.setattr(app, "WINDOWS", True)
    assert [record["input"] for record in gamut("inspect", "*.jpg", "--json").records] == ["a.jpg", "b.jpg"]
    monkeypatch.setattr(app, "WINDOWS", False)
    gamut("inspect", "*.jpg").failed_with(1, "*.jpg")
