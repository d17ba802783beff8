"""Checks that the dependencies resolve to wheels on every system and Python that docs/install.md names."""

import os
import re
import sys
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tools.building.compilers import ZIG_REQUIREMENT
from tools.running import ROOT, run

PLATFORMS = {  # The systems in docs/install.md, and uv's names for them.
    "Linux x86-64": "x86_64-manylinux_{}",
    "Linux ARM64": "aarch64-manylinux_{}",
    "Windows x86-64": "x86_64-pc-windows-msvc",
    "Windows ARM64": "aarch64-pc-windows-msvc",
    "macOS, Apple silicon": "aarch64-apple-darwin",
    "macOS, Intel": "x86_64-apple-darwin",
}
NOT_FOR_USERS = ("dev", "photos", "test")
PYTHONS = re.compile(r"Python 3\.(\d+) to 3\.(\d+)")
VERSION = re.compile(r"\d+(?:\.\d+)?")


class Claim(NamedTuple):
    """One combination of system and Python that docs/install.md says is supported."""

    system: str
    oldest: str  # The oldest version of the system, or on Linux of glibc.
    python: str
    gpu: bool  # Whether the claim is about the gpu extra alone.


def claims(page: str) -> Iterator[Claim]:
    """Yield the claims in the page's table of systems."""
    for system, oldest, gpu in re.findall(r"^\| ((?:Linux|Windows|macOS).*?) \| (.*?) \| (.*?) \|", page, re.MULTILINE):
        first, last = map(int, (PYTHONS.findall(oldest) or PYTHONS.findall(page))[0])
        for minor in range(first, last + 1):
            yield Claim(system, VERSION.findall(oldest)[0], f"3.{minor}", False)
            if gpu != "no":
                yield Claim(system, VERSION.findall(f"{gpu} {oldest}")[0], f"3.{minor}", True)


def requirements(gpu: bool) -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    if gpu:
        return list(extras["gpu"])
    wanted = (need for name, needs in extras.items() if name not in ("gpu", *NOT_FOR_USERS) for need in needs)
    return [*project["dependencies"], *wanted, ZIG_REQUIREMENT]


def check(claim: Claim) -> None:
    """Fail unless the newest versions of the dependencies have wheels for this system and Python.

    Older wheels would not do, because pip takes the newest version even if it must compile it.
    """
    newest = _resolve(claim, requirements(claim.gpu), *(["--no-deps", "--only-binary=:all:"] if claim.gpu else []))
    if not claim.gpu:
        _resolve(claim, newest, "--only-binary=:all:")


def _resolve(claim: Claim, needs: list[str], *options: str) -> list[str]:
    platform = PLATFORMS[claim.system].format(claim.oldest.replace(".", "_"))
    where = ("--python", sys.executable, "--python-version", claim.python, "--python-platform", platform)
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": f"{claim.oldest}.0", "UV_PYTHON_DOWNLOADS": "never"}
    with TemporaryDirectory() as folder:
        Path(folder, "needs.txt").write_text("\n".join(needs), "utf-8")
        command = (sys.executable, "-m", "uv", "pip", "compile", "--no-header", "--no-annotate", *where, *options)
        return run(*command, Path(folder, "needs.txt"), env=environment).split()


def main() -> None:
    made = list(claims((ROOT / "docs" / "install.md").read_text("utf-8")))
    if missing := PLATFORMS.keys() - {claim.system for claim in made}:
        raise SystemExit(f"docs/install.md has no row for {', '.join(sorted(missing))}")
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(check, made))
    print(f"the dependencies resolve to wheels in all {len(made)} cases that docs/install.md promises")


if __name__ == "__main__":
    main()
