"""Advice about optional libraries suits the way that gamutcli was installed."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from gamutcli import extras


@pytest.fixture
def environment(monkeypatch, tmp_path):
    folder = tmp_path / "gamutcli"
    folder.mkdir()
    monkeypatch.setattr(sys, "prefix", str(folder))
    monkeypatch.setattr(sys, "executable", "/env/python")
    return folder


def test_pipx_injects_the_library(environment):
    (environment / "pipx_metadata.json").write_text("{}")
    assert extras.install_command("plot") == "pipx inject gamutcli matplotlib"


def test_uv_has_no_pip_to_call(environment):
    (environment / "pyvenv.cfg").write_text("home = /usr/bin\nuv = 0.9.0\n")
    assert extras.install_command("heic") == "uv pip install --python /env/python pillow-heif"


def test_advice_leaves_setuptools_usable():
    """On Python 3.11, merely looking for pip makes setuptools fail to import."""
    pytest.importorskip("setuptools")
    script = "from gamutcli import extras; extras.install_command('plot'); import setuptools"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_pip_is_the_one_of_this_python(environment, monkeypatch):
    assert extras.install_command("gpu") == "/env/python -m pip install torch"
    monkeypatch.setattr(sys, "executable", "/my env/python")
    assert re.match(r"""(['"])/my env/python\1 -m pip""", extras.install_command("gpu"))


def test_the_libraries_are_those_of_the_extras():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    declared = {name: needs for name, needs in project["optional-dependencies"].items() if name in extras.LIBRARIES}
    assert {name: [need.partition(">=")[0] for need in needs] for name, needs in declared.items()} == {
        name: [library] for name, library in extras.LIBRARIES.items()
    }
