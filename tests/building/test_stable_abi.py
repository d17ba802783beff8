"""The project's own Python.h, compared with Python's."""

import ctypes
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support.tools import tool_path
from tools.building import kernel, stable_abi

FIELDS = {
    "PyObject": "ob_refcnt ob_type",
    "Py_buffer": "buf obj len itemsize readonly ndim format shape strides suboffsets internal",
    "PyMethodDef": "ml_name ml_meth ml_flags ml_doc",
    "PyModuleDef": "m_base.m_init m_base.m_index m_base.m_copy m_name m_doc m_size m_methods m_slots m_free",
}
CONSTANTS = ("METH_VARARGS", "METH_NOARGS", "PyBUF_SIMPLE", "PyBUF_WRITABLE", "PyBUF_C_CONTIGUOUS")
NEEDS_CC = pytest.mark.skipif(sys.platform == "win32", reason="needs GCC or Clang")


def test_python_exports_every_symbol():
    assert len(stable_abi.symbols()) == (stable_abi.INCLUDE / "Python.h").read_text().count("\nIMPORTED(")
    assert [name for name in stable_abi.symbols() if not hasattr(ctypes.pythonapi, name)] == []


@NEEDS_CC
def test_it_declares_all_that_the_kernel_uses():
    users = [source for source in kernel.sources() if "Python.h" in source.read_text("utf-8")]
    command = [tool_path("cc"), "-fsyntax-only", "-Werror=implicit", "-isystem", stable_abi.INCLUDE, *users]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@NEEDS_CC
def test_layouts_and_constants_are_pythons(tmp_path):
    pythons = Path(sysconfig.get_path("include"))
    if not (pythons / "Python.h").exists():
        pytest.skip("needs Python's headers")
    offsets = [f"offsetof({name}, {field})" for name, fields in FIELDS.items() for field in fields.split()]
    values = [*CONSTANTS, *offsets, *(f"sizeof({name})" for name in FIELDS)]
    lines = "".join(f'printf("{value} %d\\n", (int){value});' for value in values)
    (tmp_path / "show.c").write_text(
        "#define Py_LIMITED_API 0x030B0000\n#include <Python.h>\n#include <stddef.h>\n#include <stdio.h>\n"
        f"int main(void) {{ {lines} }}\n"
    )

    def shown(include):
        subprocess.run([tool_path("cc"), "-isystem", include, "show.c", "-o", "show"], cwd=tmp_path, check=True)
        return subprocess.check_output(tmp_path / "show", text=True).splitlines()

    ours = shown(stable_abi.INCLUDE)
    assert len(ours) == len(values) and ours == shown(pythons)
