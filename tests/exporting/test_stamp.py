"""The stamp, by which `inspect` tells whether an export's picture data is intact."""

from functools import cache
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gamutcli
from gamutcli.files import Metadata
from gamutcli.files.containers import jpeg
from gamutcli.files.containers.ifd import Tag
from gamutcli.files.stamp import LABEL, capture_code, read_stamp
from tests.cli.running import gamut
from tests.support.fuzzing import FUZZ
from tests.support.pictures import vivid
from tests.support.tools import run_tool


@cache
def export(format="jpg"):
    return gamutcli.reduce(vivid(96, 128), input_profile="prophoto", format=format, steps=8, budget=3000).data


def flipped(data, position):
    return data[:position] + bytes([data[position] ^ 4]) + data[position + 1 :]


@pytest.mark.parametrize("format", ["jpg", "png"])
def test_tags_change_the_file_but_not_its_picture_data(format, tmp_path):
    assert gamutcli.inspect(export(format)).intact is True and read_stamp(export(format)).untouched
    (path := tmp_path / f"a.{format}").write_bytes(export(format))
    run_tool("exiftool", "-overwrite_original", "-Rating=5", "-Keywords=x", "-EXIF:Orientation#=6", path)
    assert gamutcli.inspect(path).intact is True and not read_stamp(path).untouched


def test_a_trailer_of_tags_is_no_part_of_the_picture():
    stamp = read_stamp(export() + b"\0\0\0\0cbipcbbl")
    assert stamp.intact is True and not stamp.untouched


def test_any_flipped_bit_in_the_tables_or_the_scan_shows():
    bodies = [each for each in jpeg.segments(export()) if not each.is_metadata]
    places = [place for each in bodies for place in range(each.start + jpeg.HEADER_BYTES, each.end, 23)]
    assert len(places) > 50 and {read_stamp(flipped(export(), place)).intact for place in places} == {False}


def test_a_flip_that_the_fingerprint_misses_is_reported_in_words_and_not_hidden_by_a_copy(tmp_path):
    def passes_as_exact(data):
        try:
            return gamutcli.inspect(data).status == "exact"
        except gamutcli.InputError:
            return False

    damaged = next(filter(passes_as_exact, (flipped(export(), len(export()) - back) for back in range(3, 300))))
    (tmp_path / "a.jpg").write_bytes(damaged)
    assert gamutcli.inspect(damaged).intact is False and "CHANGED" in gamut("inspect", tmp_path / "a.jpg").out
    copy = gamutcli.reduce(damaged)
    assert copy.carried_over and gamutcli.inspect(copy.data).intact is None
    assert gamutcli.inspect(gamutcli.reduce(export(), embed="both").data).intact is True


@pytest.mark.parametrize("format", ["jpg", "png"])
def test_a_rewritten_picture_is_not_intact(format, tmp_path):
    (source := tmp_path / f"a.{format}").write_bytes(export(format))
    run_tool("convert", source, "-resize", "50%", tmp_path / f"b.{format}")
    assert gamutcli.inspect(tmp_path / f"b.{format}").intact is False


def test_a_file_with_no_stamp_or_a_damaged_one_cannot_tell():
    assert gamutcli.inspect(Path(__file__).parents[1] / "format/v2/default-comment.jpg").intact is None
    assert gamutcli.inspect(flipped(export(), export().index(LABEL) + len(LABEL) + 9)).intact is None


def test_the_capture_code_tells_exposures_apart():
    def code(time):
        return capture_code(Metadata(exif_tags={0x9003: Tag.text(time)}))

    assert code(b"2026:01:01 10:00:00") == code(b"2026:01:01 10:00:00") != code(b"2026:01:01 10:00:01")
    assert capture_code(Metadata()) is None


@FUZZ
@given(st.sampled_from(["jpg", "png"]), st.integers(0, 4000), st.binary(max_size=8), st.integers(0, 8))
def test_fuzz_a_changed_file_is_never_untouched(format, start, inserted, removed):
    data = export(format)
    changed = data[:start] + inserted + data[start + removed :]
    stamp = read_stamp(changed)
    assert stamp is None or stamp.untouched == (changed == data)
