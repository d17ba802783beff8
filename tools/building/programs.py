"""Runs a compiler or a linker."""

import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path


class BuildError(Exception):
    """A compiler is absent or has failed."""


def run(command: Sequence[str | Path]) -> None:
    try:
        done = subprocess.run(command, input="", capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildError(f"cannot run {command[0]}: {error.strerror}") from error
    if done.returncode:
        raise BuildError(f"{shlex.join(map(str, command))}\n{done.stdout}{done.stderr}")
