"""Closing lines, grouped warnings, the audit's summary and the help."""

import re
from pathlib import Path

import pytest

from gamutcli.cli.batch import Tally
from gamutcli.cli.report import size
from gamutcli.files.metadata.record import left_out
from gamutcli.notices import BACKUP_KEPT, OUTSIDE_RANGE, Notice
from gamutcli.operations.run import Outcome
from tests.cli.running import QUICK, export, gamut, master
from tests.support.file_systems import link_or_skip
from tests.support.pictures import vivid, write_master


def test_closing_lines_fit_80_columns_with_the_size_and_the_name():
    folder = master("an archive/of many years/2024/holidays in the north/a.tif").parent
    long_name = "2024-05-01 the harbour at dawn, second edit.tif"
    for line in (("reduce", "a.tif", "IMG_0001.jpg", *QUICK), ("expand", "IMG_0001.jpg", long_name)):
        [printed] = gamut(line[0], folder / line[1], folder / line[2], *line[3:]).out.splitlines()
        assert len(printed) <= 80 and f"{line[2]}: 64 x 48, {size((folder / line[2]).stat().st_size)}" in printed


@pytest.mark.parametrize("length", [1, 14, 28])
def test_the_colour_error_keeps_its_unit_when_the_line_is_shortened(length):
    line = gamut("reduce", master("a.tif"), f"{'n' * length}.jpg", *QUICK).out.rstrip()
    assert len(line) <= 80 and "Delta E" in line and re.search(r"\d (to|->) \d", line)


def test_warnings_of_one_cause_are_printed_once_whatever_their_particulars():
    tally = Tally(399)
    for index in range(399):
        reason = "it was edited" if index % 2 else "it has tags"
        warnings = (
            Notice(OUTSIDE_RANGE, f"{index * 11:,} values lie outside 0..1"),
            *left_out("EXIF tags", [f"Tag{'x' * index}"]),
            Notice(BACKUP_KEPT, f"kept as {'n' * index}.jpg_original, as {reason}", reason),
        )
        tally.add(Outcome(Path(f"{index:03}.tif"), Path(f"{index:03}.jpg"), warnings=warnings))
    values, _, tags, edited = tally.warnings()
    assert values == "399 photos (000.tif, 001.tif, 002.tif, ...), such as the first: 0 values lie outside 0..1"
    assert tags.startswith("200 photos (000.jpg, 002.jpg") and edited.startswith("199 photos (001.jpg, 003.jpg")


def test_an_archive_is_audited_with_a_summary():
    export("d/a.jpg"), export("d/2024/b.png"), master("d/a.tif"), Path("d/2024/empty.jpg").touch()
    Path("d/2024/c.jpg").write_bytes(Path("d/a.jpg").read_bytes().replace(b"\xff\xfe", b"\xff\xee", 1))
    top, whole = gamut("inspect", "d"), gamut("inspect", "d", "--recursive")
    assert top.code == 0 and "--recursive" in top.err and "1 file: 1 usable" in top.out
    assert whole.code == 1 and "4 files: 2 usable (2 exact), 1 unusable (1 missing), 1 unreadable" in whole.out
    records = gamut("inspect", "d", "-r", "--exclude", "empty.*", "--json")
    assert records.code == 3 and [record["usable"] for record in records.records] == [True, True, False]


def test_a_changed_file_that_passes_for_exact_is_named():
    data = export("d/a.jpg").read_bytes()
    Path("d/b.jpg").write_bytes(data[:-2] + b"\xff" + data[-2:])  # padding, which changes no pixel
    ran, quiet = gamut("inspect", "d"), gamut("inspect", "d", "--quiet")
    assert "b.jpg: usable, but CHANGED" in ran.out and "1 intact, 1 changed, 0 cannot tell" in ran.out
    assert "b.jpg: CHANGED" in quiet.err and "a.jpg" not in quiet.err


@pytest.mark.parametrize("command", [("inspect",), ("reduce", "--out-dir", "d")])
def test_a_linked_subfolder_is_not_skipped_in_silence(command):
    export("d/a.jpg"), export("elsewhere/b.jpg")
    link_or_skip(Path("d/link"), Path("elsewhere").absolute())
    assert f"{Path('d/link')}: links to folders are not followed" in gamut(*command, "d", "--recursive").err


def test_steps_are_not_cut_in_silence():
    ran = gamut("reduce", write_master("a.tif", vivid(8, 8)), "a.png", "--steps", "100000")
    assert re.search(r"--steps 100000 is cut to \d+", ran.err)
    assert gamut("reduce", "a.tif", "b.png").err == ""


@pytest.mark.parametrize("command", ["", "reduce", "expand", "inspect", "compare", "view"])
def test_short_help_fits_a_screen(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = gamut(*command.split(), "-h").out.splitlines()
    assert 10 < len(lines) <= 45 and max(map(len, lines)) <= 80


def test_short_help_has_the_usual_options_and_long_help_has_all():
    short, long = (set(re.findall(r"--[\w-]+", gamut("reduce", flag).out)) for flag in ("-h", "--help"))
    assert {"--quality", "--max-size", "--out-dir", "--overwrite", "--metadata"} <= short < long
    assert {"--neurons", "--width", "--scheduler", "--steps"} <= long - short
    assert "--neurons, --width N" in gamut("reduce", "--help").out


def test_help_comes_in_groups_with_the_common_options_first():
    text = gamut("reduce", "--help").out
    groups = re.findall(r"^(\w+):$", text, re.MULTILINE)
    assert " ".join(groups) == "Export Metadata Model HDR Folders Machine Messages Research Clusters"
    assert re.search(r"^  (--\S+)", text, re.MULTILINE)[1] == "--quality"
