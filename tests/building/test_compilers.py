"""zig is asked for exactly where no other compiler can build the kernel."""

import sys
from pathlib import Path

import pytest

from tests.support.tools import tool_path
from tools.building import compilers, kernel, programs, targets
from tools.building.programs import BuildError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs GCC or Clang, and shell scripts")


@pytest.fixture(autouse=True)
def small_kernel(monkeypatch, tmp_path):
    (tmp_path / "module.c").write_text("#include <Python.h>\ntypedef float four __attribute__((vector_size(16)));\n")
    monkeypatch.setattr(kernel, "SOURCES", tmp_path)
    for name in ("CC", targets.TARGET_VARIABLE):
        monkeypatch.delenv(name, raising=False)
    compilers.system_compiler.cache_clear()
    yield
    compilers.system_compiler.cache_clear()


@pytest.fixture
def backend():
    pytest.importorskip("setuptools")
    from tools.building import backend

    return backend


def asks_for_zig(backend, monkeypatch):
    monkeypatch.setattr(backend.build_meta, "get_requires_for_build_wheel", lambda settings: [])
    assert backend.get_requires_for_build_editable() == backend.get_requires_for_build_wheel()
    return backend.get_requires_for_build_wheel() == [compilers.ZIG_REQUIREMENT]


def test_a_working_compiler_spares_the_download(backend, monkeypatch):
    tool_path("cc")
    assert not asks_for_zig(backend, monkeypatch)


def test_with_no_compiler_zig_is_asked_for(backend, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert asks_for_zig(backend, monkeypatch)


@pytest.mark.parametrize("fails_on", ["-shared", "-fsyntax-only"], ids=["cannot link", "too old"])
def test_a_compiler_must_prove_able(fails_on, monkeypatch, tmp_path):
    (tmp_path / "cc").write_text(f'#!/bin/sh\ncase "$*" in *{fails_on}*) exit 1;; esac\nexec {tool_path("cc")} "$@"\n')
    (tmp_path / "cc").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "cc"))
    assert compilers.needs_zig()


def test_windows_always_gets_zig(monkeypatch):
    monkeypatch.setattr(targets, "host", lambda: targets.RELEASED["windows-x86_64"])
    monkeypatch.setattr(compilers, "_can_build_kernel", lambda compiler: True)
    assert compilers.needs_zig()


@pytest.mark.parametrize("has_tools", [True, False])
def test_the_stub_of_a_mac_without_the_command_line_tools_is_never_started(has_tools, monkeypatch):
    tried = []
    monkeypatch.setattr(targets, "host", lambda: targets.RELEASED["macos-arm64"])
    monkeypatch.setattr(compilers.shutil, "which", lambda name: f"/usr/bin/{name}")
    monkeypatch.setattr(compilers, "run", lambda command: programs.run(["true" if has_tools else "false"]))
    monkeypatch.setattr(compilers, "_can_build_kernel", lambda compiler: tried.append(compiler) or True)
    assert (compilers.needs_zig(), len(tried)) == (not has_tools, has_tools)


def test_without_zig_either_the_build_fails(monkeypatch, tmp_path):
    setuptools = pytest.importorskip("setuptools")
    from tools.building.commands import BuildKernel

    monkeypatch.setenv("CC", "none")
    monkeypatch.setitem(sys.modules, "ziglang", None)
    monkeypatch.chdir(tmp_path)
    command = BuildKernel(setuptools.Distribution({"ext_modules": [setuptools.Extension("_kernel", [])]}))
    command.ensure_finalized()
    with pytest.raises(setuptools.errors.CompileError, match=r"no GCC or Clang.*pip install 'ziglang"):
        command.run()


def test_a_free_threaded_python_is_refused(monkeypatch):
    monkeypatch.setattr(compilers.sysconfig, "get_config_var", lambda name: name == "Py_GIL_DISABLED")
    with pytest.raises(BuildError, match="free-threaded"):
        compilers.choose()


def test_the_wheels_are_built_by_the_zig_that_an_install_gets():
    assert compilers.ZIG_REQUIREMENT in (Path(__file__).parents[2] / "tools/requirements.txt").read_text().split()
