"""A gain map that is missing, damaged, stale or unsupported is never applied, and the reason is reported."""

import io
import struct
import zlib

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import gamutcli
from gamutcli.files.containers.jpeg import COM, encode_segment
from gamutcli.files.gain_maps import adobe, apple
from tests.hdr import scenes
from tests.hdr.scenes import QUICK, export, grey_base, iso_block, iso_segment, joined, jpeg_of, left_half, restored


def halves(data):
    """Split a file into its picture and its gain map."""
    start = data.index(b"\xff\xd9\xff\xd8") + 2
    return data[:start], data[start:]


def flipped_bit(data, at):
    return data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]


def under_another_picture():
    turned = np.ascontiguousarray(np.asarray(Image.open(io.BytesIO(export())))[::-1, ::-1])
    return joined(jpeg_of(turned), halves(export())[1])


def foreign(segment, shape=(16, 24)):
    """Return a file with another program's gain map, whose parameters are in this segment."""
    return joined(grey_base(), jpeg_of(left_half(*shape), segment))


def upside_down_under_its_map():
    codes = np.asarray(Image.open(io.BytesIO(export())))
    return joined(jpeg_of(codes[::-1, ::-1].copy()), jpeg_of(codes[::2, ::2, 1].copy(), iso_segment(iso_block())))


def png_with_a_map():
    png = bytes(imagecodecs.png_encode(np.zeros((4, 4, 3), np.uint8)))
    return png[:33] + bytes(4) + b"gmAP" + struct.pack(">I", zlib.crc32(b"gmAP")) + png[33:]


def jxl_with_a_map():
    return bytes(imagecodecs.jpegxl_encode(np.zeros((8, 8, 3), np.uint8), usecontainer=True)) + b"\0\0\0\x08jhgm"


CASES = {
    "cut off": ("missing", lambda: halves(export())[0]),
    "cut short": ("damaged", lambda: export()[:-50]),
    "a bit of its data": ("damaged", lambda: flipped_bit(export(), len(export()) - 40)),
    "a bit of its parameters": ("damaged", lambda: flipped_bit(export(), export().rindex(scenes.ISO) + 59)),
    "a bit of the picture": ("stale", lambda: flipped_bit(export(), len(halves(export())[0]) - 6)),
    "another picture": ("stale", under_another_picture),
    "other proportions": ("stale", lambda: foreign(iso_segment(iso_block()), (24, 16))),
    "upside down": ("stale", upside_down_under_its_map),
    "a gamma of 0": ("damaged", lambda: foreign(iso_segment(iso_block(gamma=0)))),
    "no maximum": ("damaged", lambda: foreign(scenes.xmp_segment(adobe.NAMESPACE, "<n:Version>1.0</n:Version>"))),
    "no MakerNote": ("damaged", lambda: foreign(scenes.xmp_segment(apple.NAMESPACE, "<n:HDRGainMapVersion/>"))),
    "a later ISO": ("unsupported", lambda: foreign(iso_segment(b"\0\1" + iso_block()[2:]))),
    "in a PNG": ("unsupported", png_with_a_map),
    "in a JPEG XL": ("unsupported", jxl_with_a_map),
}


@pytest.mark.parametrize("case", CASES)
def test_an_unusable_map_is_never_applied_and_every_command_says_why(case):
    status, data = CASES[case][0], CASES[case][1]()
    report = gamutcli.inspect(data).gain_map
    assert report.status == status
    with pytest.raises(gamutcli.NoModelError, match=report.problem):
        restored(data)
    fallen_back = gamutcli.expand(data, hdr=True, fallback=True)
    assert fallen_back.pixels.dtype == np.uint16 and any(report.problem in each for each in fallen_back.warnings)
    for options in (QUICK, {}):
        result = gamutcli.reduce(data, **options)
        assert result.headroom is None and b"hdrgm" not in result.data
        assert f"{report.problem}, so any HDR that it had is lost" in result.warnings


def test_an_sdr_file_has_no_hdr_to_give():
    assert gamutcli.inspect(grey_base()).gain_map is None
    with pytest.raises(gamutcli.NoModelError, match="it has no gain map; leave --hdr out"):
        restored(grey_base())


def test_a_preview_is_no_map():
    assert gamutcli.inspect(joined(grey_base(), grey_base(16, 24))).gain_map is None


def test_a_wrong_mpf_offset_does_not_lose_the_map():
    at = export().index(b"MPF\0") + 86
    shifted = export()[:at] + encode_segment(COM, b"added by an editor") + export()[at:]
    assert np.array_equal(restored(shifted), restored(export()))
