"""Runs other programs for the tools, and says where the checkout is."""

import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"
TIME_LIMIT = 3600  # In seconds. It is there only to end a hang.


def run(*command: str | Path, env: Mapping[str, str] | None = None, cwd: Path | None = None) -> str:
    """Run the command, and return its standard output. If it fails, exit with all that it printed."""
    # Pipes for all three streams: wine cannot hand Python every kind of terminal or file.
    done = subprocess.run(
        command, input="", capture_output=True, encoding="utf-8", errors="replace", env=env, cwd=cwd, timeout=TIME_LIMIT
    )
    if done.returncode:
        raise SystemExit(f"{done.stdout}{done.stderr}exit code {done.returncode}: {shlex.join(map(str, command))}")
    return done.stdout
