"""The hidden .part files that hold outputs until they are whole, and clearing those that a killed process left."""

import os
import platform
import re
import time
import zlib
from contextlib import suppress
from pathlib import Path

# Release 1.0 named neither the machine nor the process.
PART_NAME = re.compile(r"\.gamut-(?:(?P<machine>[0-9a-f]{8})-(?P<process>\d{1,10})-)?[0-9a-f]{16}\.part")
ABANDONED_SECONDS = 24 * 3600  # for a writer on another machine, which cannot be asked whether it still runs


def new_part(folder: Path) -> Path:
    """A short name, whatever the length of the output's, that says who is writing."""
    return folder / f".gamut-{_machine()}-{os.getpid()}-{os.urandom(8).hex()}.part"


def clear_abandoned_parts(folder: Path) -> None:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            with suppress(OSError):
                if (name := PART_NAME.fullmatch(entry.name)) and _is_abandoned(name, entry.stat().st_mtime):
                    Path(entry.path).unlink()


def _is_abandoned(name: re.Match[str], modified: float) -> bool:
    import psutil

    if name["machine"] == _machine() and not psutil.pid_exists(int(name["process"])):
        return True
    return time.time() - modified > ABANDONED_SECONDS


def _machine() -> str:
    return f"{zlib.crc32(os.fsencode(platform.node())):08x}"
