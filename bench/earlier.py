"""An earlier release's `gamut`, to run beside this checkout's."""

import argparse
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bench.cache import ROOT, package_digest

FIRST_RELEASE = "9d55f40"


@dataclass(frozen=True)
class Program:
    path: Path

    def run(self, *arguments: str | Path) -> str:
        return _output(self.path, *arguments)

    def version(self) -> str:
        return " ".join(self.run("--version").split()[:2])

    def digest(self) -> str | None:
        """Of its code. None if its Python does not stand beside it, to say where that is."""
        python = shutil.which("python", path=self.path.parent)
        where = "import gamutcli; print(gamutcli.__file__)"
        return package_digest(Path(_output(python, "-Ic", where).strip()).parent) if python else None


def add_release_option(parser: argparse.ArgumentParser) -> None:
    about = f"the path of an earlier `gamut`, or a git revision to install under build/ (default {FIRST_RELEASE})"
    parser.add_argument("--release", default=FIRST_RELEASE, help=about)


def current() -> Program:
    if found := shutil.which("gamut", path=sysconfig.get_path("scripts")):
        return Program(Path(found))
    raise SystemExit(f"gamut is not installed for {sys.executable}; run the benchmarks through make")


def earlier(release: str) -> Program:
    if Path(release).is_file():
        return Program(Path(release).resolve())
    commit = _output("git", "-C", ROOT, "rev-parse", "--verify", f"{release}^{{commit}}").strip()
    home = ROOT / "build" / "releases" / commit[:12]
    scripts = home / ("Scripts" if sys.platform == "win32" else "bin")
    if not shutil.which("gamut", path=scripts):
        print(f"installing {release} in {home}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(folder, "release.tar.gz")
            _output("git", "-C", ROOT, "archive", "--prefix=release/", "--output", archive, commit)
            _output(sys.executable, "-m", "venv", home)
            _output(scripts / "python", "-m", "pip", "install", archive)
    return Program(Path(shutil.which("gamut", path=scripts) or scripts / "gamut"))


def _output(*command: str | Path) -> str:
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise SystemExit(f"{' '.join(map(str, command))} failed:\n{done.stderr.strip()}")
    return done.stdout
