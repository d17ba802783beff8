"""What only a real process shows: imports, terminals, encodings, pipes and signals."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from tests.cli.running import PROGRAM, QUICK, export, files_in, gamut, gamut_process, master, wait_until
from tests.support.file_systems import POSIX_ONLY

ENDLESS = ("--steps", "10000000", "--threads", "1")
HOSTILE = "[red]写真 \x1b[2J\n\u202e"


# Every export of an SDR master pays for what it imports, and a shell loop does so for each photo.
NOT_FOR_A_MASTER = {
    f"gamutcli.{name}"
    for name in ("restoring", "reports", "native.hdr", "pixels.resize", "operations.overwrite", "files.writing.wide")
}


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "rich"}),
        (["expand", "photo.jpg", "out.tif"], {"rich", "multiprocessing", "torch", "matplotlib", "gamutcli.fitting"}),
        (
            ["reduce", "photo.tif", "out.jpg", "--device", "cpu", *QUICK],
            {"rich", "multiprocessing", "torch", *NOT_FOR_A_MASTER},
        ),
    ],
)
def test_nothing_slow_is_imported_needlessly(arguments, unwanted):
    master("photo.tif"), export("photo.jpg")
    ran = gamut_process(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.split("|")[-1].strip() for line in ran.err.splitlines()}
    assert ran.code == 0 and "typer" in imported
    assert not imported & {"click", "pydantic", "psutil", "gamutcli.batch", *unwanted}


@POSIX_ONLY
def test_a_terminal_gets_a_bar_with_the_name_as_text_and_keeps_its_cursor():
    export(f"{HOSTILE}.jpg")
    ours, theirs = os.openpty()
    command, drawn = [*PROGRAM, "expand", f"{HOSTILE}.jpg", "out.tif"], b""
    environment = {"TERM": "xterm", "PYTHONUTF8": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as process:
        os.close(theirs)
        with suppress(OSError):
            while more := os.read(ours, 4096):
                drawn += more
        assert process.stdout.read().startswith(b"out.tif: 64 x 48")
    os.close(ours)
    assert r"[red]写真 \x1b[2J\n\u202e.jpg" in drawn.decode() and b"100%" in drawn
    assert b"\x1b[2J" not in drawn
    assert b"\x1b[?25l" not in drawn  # once hidden, it would stay so after Ctrl-Z


@POSIX_ONLY
def test_names_print_as_text():
    gamut("inspect", f"{HOSTILE}\udcff").failed_with(1, r"[red]写真 \x1b[2J\n\u202e\xff: no such file")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_names_survive_a_locale_that_cannot_show_them():
    name = export("é\udcff.jpg").name
    ran = gamut_process("inspect", name, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert ran.code == 0 and ran.out.startswith(r"\xe9\xff.jpg: usable")
    assert gamut("inspect", name, "--json").records[0]["input"] == name


def test_a_closed_pipe_is_quiet():
    export("photo.jpg")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PROGRAM, "inspect", "photo.jpg"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (-signal.SIGPIPE if os.name == "posix" else 128 + signal.SIGTERM, b"")


def test_the_shell_can_ask_for_completions():
    asked = {"_GAMUT_COMPLETE": "complete_bash", "COMP_WORDS": "gamut reduce --preset f", "COMP_CWORD": "3"}
    assert gamut_process(env=os.environ | asked).out.split() == ["fast"]


def converting(process):
    """Those of a run's processes that have loaded the kernel."""
    with suppress(psutil.Error):
        family = [process, *process.children()]
        return [member for member in family if any("_kernel" in part.path for part in member.memory_maps())]
    return []


@pytest.mark.skipif(sys.platform != "linux", reason="watches the processes through /proc")
@pytest.mark.parametrize(
    ("arguments", "processes", "name", "words"),
    [
        (["in/a.tif", "a.jpg"], 1, "SIGINT", "interrupted"),
        (["in", "--out-dir", "out", "--jobs", "2"], 3, "SIGINT", "interrupted"),
        (["in", "--out-dir", "out", "--jobs", "1"], 2, "SIGTERM", "terminated"),
        (["in", "--out-dir", "out", "--jobs", "1"], 2, "SIGKILL", None),
    ],
)
def test_a_signal_leaves_no_output_and_no_worker(arguments, processes, name, words):
    sent = signal.Signals[name]
    master("in/a.tif"), master("in/b.tif")
    process = psutil.Popen(
        [*PROGRAM, "reduce", *arguments, *ENDLESS],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a test run in the background ignores it
    )
    try:
        wait_until(lambda: len(converting(process)) == processes)
        # A terminal sends Ctrl-C to the whole group; kill sends to one process.
        (os.killpg if sent == signal.SIGINT else os.kill)(process.pid, sent)
        errors = process.communicate(timeout=60)[1]  # ends only when every worker has let go of stderr
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == -sent
    assert (errors.count("\n") == 1 and words in errors) if words else errors == ""
    assert files_in() == ["in/a.tif", "in/b.tif"]
