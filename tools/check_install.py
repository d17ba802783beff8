"""Installs the checkout as the README says, with no compiler on PATH, and uses it.

Usage: python -m tools.check_install [PHOTO]. Given a photo, it also compares the quality that this install reaches
with that of the wheels in dist/, on Linux and under wine.
"""

import json
import os
import shutil
import sys
import venv
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.checkout import copy_sources
from tools.platforms import pythons
from tools.platforms.install import install
from tools.running import ROOT, run

DRAW = "import sys; from tests.support.pictures import *; write_master(sys.argv[1], vivid(300, 400, boost=0.3))"
MIN_GAIN, MAX_DIFFERENCE = 6.0, 0.3  # In dB.


def install_without_compiler(folder: Path) -> Path:
    """Install the checkout in a new virtual environment, and return that environment's Python."""
    source = copy_sources(folder / "source")
    venv.create(folder / "venv", with_pip=True)
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    environment = {name: value for name, value in os.environ.items() if name != "CC"} | {"PATH": str(scripts)}
    run(scripts / "pip", "install", "--no-compile", source, env=environment)
    print(f"installed with no compiler: {run(scripts / 'gamut', '--version').strip()}")
    return scripts / "python"


def round_trip(python: Sequence[str | Path], scoring_python: Path, photo: Path, environment: dict[str, str]) -> float:
    """Reduce and expand the photo with `python`, and return the PSNR outside sRGB as `scoring_python` measures it."""
    with TemporaryDirectory() as name:
        folder, gamut, variables = Path(name), [*python, "-m", "gamutcli"], os.environ | environment
        master = Path(shutil.copy(photo, folder)).name
        reduced = json.loads(run(*gamut, "reduce", master, "export.jpg", "--json", cwd=folder, env=variables))
        run(*gamut, "expand", "export.jpg", "restored.tif", cwd=folder, env=variables)
        run(*gamut, "view", "export.jpg", "--output", "page.html", cwd=folder, env=variables)
        scores = json.loads(
            run(scoring_python, "-m", "gamutcli", "compare", master, "restored.tif", "--json", cwd=folder)
        )
    plain, restored = (float(scores[which]["psnr_og"]) for which in ("plain", "restored"))
    if reduced["backend"] != "native" or restored < plain + MIN_GAIN:
        raise SystemExit(f"the round trip went wrong: {reduced}, {scores}")
    return restored


def compare_with_wheels(python: Path, photo: Path) -> None:
    scores = {"source, with no compiler": round_trip([python], python, photo, {})}
    for name, other in (("the wheel on Linux", pythons.newest()), ("the wheel under wine", pythons.windows())):
        install(other)
        scores[name] = round_trip(other.command, python, photo, other.environment)
    print("\n".join(f"{score:.2f} dB  {name}" for name, score in scores.items()))
    if max(scores.values()) - min(scores.values()) > MAX_DIFFERENCE:
        raise SystemExit(f"they differ by more than {MAX_DIFFERENCE} dB")


def main() -> None:
    with TemporaryDirectory() as folder:
        python = install_without_compiler(Path(folder))
        if sys.argv[1:]:
            compare_with_wheels(python, Path(sys.argv[1]))
        else:
            run(python, "-c", DRAW, photo := Path(folder, "photo.tif"), cwd=ROOT)
            print(f"its round trip reaches {round_trip([python], python, photo, {}):.1f} dB")


if __name__ == "__main__":
    main()
