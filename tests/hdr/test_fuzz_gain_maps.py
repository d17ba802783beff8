"""Whatever happens to a gain map's bytes, the result is finite linear HDR or one of gamut's own errors."""

from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gamutcli
from gamutcli.files.containers import mpf
from gamutcli.files.containers.jpeg import APP2, Segment
from gamutcli.files.gain_maps import adobe
from gamutcli.files.gain_maps.parameters import UnusableMapError, encode_iso, parse_iso
from gamutcli.files.reading import exr
from gamutcli.hdr.gain import parameters_for
from tests.hdr import heif_files, scenes
from tests.hdr.test_masters import exr as exr_file
from tests.hdr.test_other_makers import STATEMENTS, lightroom_tiff
from tests.support.fuzzing import FUZZ, mutations

PARAMETERS = st.builds(parameters_for, st.floats(0, 1000), st.floats(1 / 257, 1), st.floats(1, 1e4))


@cache
def seed(name):
    grey = np.full((32, 48, 3), 128, np.uint8)
    if name == "avif":
        return heif_files.with_gain_map(grey, scenes.left_half(), scenes.iso_block())
    if name == "tiff":
        return lightroom_tiff(grey, scenes.SRGB, scenes.iso_block(), compression="zlib")
    return scenes.joined(scenes.jpeg_of(grey), scenes.jpeg_of(scenes.left_half(), STATEMENTS[name]))


@FUZZ
@given(PARAMETERS)
def test_fuzz_iso_and_xmp_both_hold_our_parameters_exactly(parameters):
    assert parse_iso(encode_iso(parameters)) == parameters
    assert vars(adobe.parse(adobe.encode(parameters))) == vars(parameters) | {"in_base_space": True}


@FUZZ
@given(st.integers(2, 2**20), st.integers(0, 2**30), st.integers(1, 2**30))
def test_fuzz_mpf_points_at_the_second_picture(position, after, size):
    segment = mpf.encode(position, first := position + mpf.SEGMENT_BYTES + after, size)
    assert len(segment) == mpf.SEGMENT_BYTES
    assert mpf.further_pictures(Segment(APP2, segment[4:], position, position + len(segment))) == [first]


@FUZZ
@given(mutations(scenes.iso_block(flags=0)) | st.binary(max_size=150))
def test_fuzz_iso_parameters(block):
    with suppress(UnusableMapError):
        assert np.isfinite(parse_iso(block).stops(np.linspace(0, 1, 5), 2)).all()


@pytest.mark.parametrize("name", [*STATEMENTS, "tiff", "avif"])
@FUZZ
@given(data=st.data())
def test_fuzz_other_makers_files(name, data):
    with suppress(gamutcli.InputError, gamutcli.NoModelError):
        assert np.isfinite(scenes.restored(data.draw(mutations(seed(name))), max_pixels=10**5, threads=1)).all()


@FUZZ
@given(data=st.data())
def test_fuzz_our_map_is_right_or_refused(data):
    start = scenes.export().rindex(b"gamutcli gain map\0") + 18
    damaged = scenes.export()[:start] + data.draw(mutations(scenes.export()[start:]))
    with suppress(gamutcli.NoModelError):
        assert np.array_equal(scenes.restored(damaged, threads=1), scenes.restored(scenes.export(), threads=1))


@FUZZ
@given(data=st.data())
def test_fuzz_openexr(data):
    damaged = data.draw(mutations(exr_file({"Y": np.ones((4, 4), np.float16)})))
    with suppress(gamutcli.InputError):
        exr.attributes(damaged)
        gamutcli.inspect(damaged, max_pixels=10**5, threads=1)
