"""Runs the command line: in this process where that will do, and otherwise as a program of its own."""

import io
import json
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import gamutcli
from gamutcli.cli.app import run
from tests.support.pictures import vivid, write_master

PROGRAM = [sys.executable, "-m", "gamutcli"]
QUICK = ("--steps", "64")
SIZE = (48, 64)


@dataclass(frozen=True)
class Ran:
    code: int
    out: str
    err: str

    @property
    def records(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return [json.loads(line, parse_constant=refuse) for line in self.out.splitlines()]

    def failed_with(self, code, *words):
        """One line on stderr with all the words, and nothing else."""
        assert (self.code, self.out, self.err.count("\n")) == (code, "", 1), self
        assert self.err.startswith("gamut: error: ")
        assert all(word in self.err for word in words), self.err


def gamut(*arguments):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = run([str(argument) for argument in arguments])
    return Ran(code, out.getvalue(), err.getvalue())


def gamut_process(*arguments, **options):
    done = subprocess.run([*PROGRAM, *arguments], capture_output=True, timeout=120, **options)
    return Ran(done.returncode, done.stdout.decode(), done.stderr.decode())


def master(name, seed=0):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    return write_master(Path(name), vivid(*SIZE, seed))


def export(name):
    """What reduce makes of `master`."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(_exported(Path(name).suffix[1:]))
    return Path(name)


def files_in(folder="."):
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file())


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


@cache
def _exported(format):
    return gamutcli.reduce(vivid(*SIZE), format=format, input_profile="prophoto", steps=64).data
