"""Where the other Pythons are kept between runs."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

# Outside the checkout, because a wine prefix holds a link to the root of the file system.
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gamutcli-platforms")


def prepared(name: str, fill: Callable[[Path], object]) -> Path:
    """Return the cached folder `name`. Unless an earlier call completed it, it is made afresh by calling `fill`."""
    folder = CACHE / name
    if not (folder / "complete").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        fill(folder)
        (folder / "complete").touch()
    return folder
