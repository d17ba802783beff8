"""Pictures on standard input and output, through real pipes."""

import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import gamutcli
from tests.cli.running import PROGRAM, QUICK, export, files_in, gamut, master


def piped(*arguments, **streams):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([*PROGRAM, *arguments], timeout=120, **streams)


@pytest.mark.same_kernel
def test_a_round_trip_through_pipes_gives_the_bytes_that_files_get():
    photo = master("photo.tif")
    reduced = piped("reduce", "-", "-", "--format", "png", *QUICK, input=photo.read_bytes())
    assert reduced.stderr.startswith(b"standard output: ") and reduced.stderr.count(b"\n") == 1
    gamut("reduce", photo, "photo.png", *QUICK)
    assert reduced.stdout == Path("photo.png").read_bytes()  # which has CR, LF and Ctrl-Z in its signature

    expanded = piped("expand", "-", "-", "--format", "tif", "--json", input=reduced.stdout)
    record = json.loads(expanded.stderr)
    assert (record["input"], record["output"], record["match"]) == ("-", "-", "exact")
    assert np.array_equal(tifffile.imread(io.BytesIO(expanded.stdout)), gamutcli.expand("photo.png").pixels)
    assert files_in() == ["photo.png", "photo.tif"]


def test_a_failure_names_standard_input_and_writes_nothing():
    Image.new("RGB", (8, 8)).save(plain := io.BytesIO(), "png")
    done = piped("expand", "-", "-", "--json", input=plain.getvalue())
    assert (done.returncode, done.stdout) == (3, b"")
    assert done.stderr.startswith(b"gamut: error: standard input: it has no model")


def test_empty_input_is_called_empty(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO()))
    gamut("reduce", "-", "out.jpg").failed_with(1, "standard input", "empty")


def test_a_redirected_input_is_not_replaced(monkeypatch):
    before = export("photo.jpg").read_bytes()
    with Path("photo.jpg").open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        gamut("reduce", "-", "photo.jpg", "--overwrite", "--strip").failed_with(1, "never replaced")
    assert Path("photo.jpg").read_bytes() == before


def test_a_file_named_dash_is_reached_by_its_path():
    export("photo.jpg").rename("-")
    assert gamut("expand", f".{os.sep}-", "out.tif").code == 0


def test_the_null_device_is_no_terminal():
    assert piped("expand", export("photo.jpg"), "-", stdout=subprocess.DEVNULL).returncode == 0


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("stream", "arguments"), [("stdout", ["photo.jpg", "-"]), ("stdin", ["-", "out.tif"])])
def test_a_terminal_neither_gives_nor_takes_a_picture(stream, arguments):
    export("photo.jpg")
    ours, theirs = os.openpty()
    done = piped("expand", *arguments, **{stream: theirs})
    os.close(ours), os.close(theirs)
    assert done.returncode == 2 and b"redirect" in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs SIGPIPE")
def test_a_reader_that_has_gone_ends_it_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = piped("expand", export("photo.jpg"), "-", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (-signal.SIGPIPE, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_gets_one_line():
    with Path("/dev/full").open("wb") as full:
        done = piped("expand", export("photo.jpg"), "-", stdout=full)
    assert done.returncode == 1
    assert done.stderr.count(b"\n") == 1 and b"standard output: cannot be written" in done.stderr
