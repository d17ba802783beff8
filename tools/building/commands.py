"""setuptools' commands, changed to use the compiler and the target that this package chooses."""

from pathlib import Path

from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

from tools.building import compilers, kernel, targets
from tools.building.programs import BuildError


class BuildKernel(build_ext):
    """Builds the extension with `kernel.build`, in place of setuptools' own compiler classes."""

    def build_extensions(self) -> None:
        (extension,) = self.extensions
        try:
            kernel.build(compilers.choose(), Path(self.get_ext_fullpath(extension.name)), kernel.sources())
        except BuildError as error:
            raise CompileError(f"cannot build gamut's native kernel: {error}") from error

    def get_ext_filename(self, fullname: str) -> str:
        return f"{Path(*fullname.split('.'))}{_target().extension_suffix}"


class TaggedWheel(bdist_wheel):
    """Tags the wheel with the stable ABI and the target's platform."""

    def get_tag(self) -> tuple[str, str, str]:
        return "cp311", "abi3", _target().wheel_tag


def _target() -> targets.Target:
    return targets.requested() or targets.host()
