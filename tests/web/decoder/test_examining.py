"""Which colour the browser's decoder trusts, compared with `gamut inspect`."""

import io
import struct

import numpy as np
from PIL import Image, ImageCms

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import P3, SRGB
from tests.hdr import scenes
from tests.support import jpegs
from tests.support.pictures import flat_patches
from tests.support.shared import shared_path
from tests.support.tools import run_tool
from tests.web import samples
from tests.web.samples import PNG, SYCC

STRIPPED = jpegs.stripped(SYCC.read_bytes())


def with_profile(jpeg, profile):
    body = b"ICC_PROFILE\0\1\1" + profile
    return jpeg[:2] + b"\xff\xe2" + (len(body) + 2).to_bytes(2) + body + jpeg[2:]


def with_chunk(kind, body):
    """Return the frozen PNG, with this chunk as its only statement of colour."""
    with Image.open(PNG) as image:
        png = samples.saved(image, "PNG", icc_profile=None)
    return png[:33] + samples.png_chunk(kind, body) + png[33:]


def test_a_jpeg_with_no_usable_model_is_trusted_as_expand_trusts_it(ask):
    trusted = {
        "missing": STRIPPED,
        "resized": run_tool("jpegtran", "-copy", "all", "-crop", "48x32+8+8", SYCC),
        "damaged": samples.patched(0, b"GMUX", SYCC.read_bytes()),
        "edited": samples.patched(32, b"\xff\0\xff\0", SYCC.read_bytes()),
    }
    assert ask("examine", list(trusted.values())) == [
        {"hasOutOfRangeYCbCr": True, "problem": reason} for reason in trusted
    ]
    assert all(gamutcli.inspect(content).sycc for content in trusted.values())

    ycbcr = Image.fromarray(jpegs.ycbcr(STRIPPED), "YCbCr")
    refused = [
        # This has out-of-range YCbCr, but not gamut's quantisation tables.
        samples.saved(ycbcr, "JPEG", quality=95, subsampling=0),
        # This has gamut's tables, but only ringing is out of range.
        jpegs.saved_again(STRIPPED, "keep", with_comment=False),
        with_profile(STRIPPED, icc_bytes(P3)),
    ]
    assert ask("examine", refused) == ["missing"] * len(refused)
    assert not any(gamutcli.inspect(content).sycc for content in refused)


def test_the_line_between_colour_and_ringing_is_pythons(ask):
    """Each picture has one or two blocks that lie ever further outside sRGB, in each channel in turn."""
    with Image.open(io.BytesIO(STRIPPED)) as image:
        tables = image.quantization
    files = []
    for blocks in (1, 2):
        for channel, start in [(0, (20, 128, 114)), (1, (235, 100, 114)), (2, (20, 117, 128))]:
            for further in range(8):
                ycbcr = np.full((17, 19, 3), 128, np.uint8)
                ycbcr[8:16, : 8 * blocks] = np.add(start, (further if channel == 1 else -further, 0, 0))
                files.append(samples.saved(Image.fromarray(ycbcr, "YCbCr"), "JPEG", qtables=tables, subsampling=0))
    expected = [gamutcli.inspect(content).sycc for content in files]
    assert [answer != "missing" for answer in ask("examine", files)] == expected
    assert not any(expected[:24]) and all({*expected[at : at + 8]} == {False, True} for at in (24, 32, 40))


def test_only_srgb_counts_as_srgb(ask):
    by_little_cms = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    gamma = by_little_cms.index(b"para", 400) + 12
    brighter = by_little_cms[:gamma] + struct.pack(">i", round(1.8 * 65536)) + by_little_cms[gamma + 4 :]
    bare = jpegs.by_libjpeg((flat_patches(24, 32) >> 8).astype(np.uint8))
    srgb = [
        *(with_profile(bare, profile) for profile in (icc_bytes(SRGB), by_little_cms)),
        with_chunk(b"gAMA", struct.pack(">I", 45455)),
        with_chunk(b"cICP", bytes([1, 13, 0, 1])),
    ]
    other = [
        *(with_profile(bare, profile) for profile in (icc_bytes(P3), brighter, by_little_cms[:300])),
        with_chunk(b"gAMA", struct.pack(">I", 100_000)),
        with_chunk(b"cHRM", struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)),
        with_chunk(b"cICP", bytes([1, 8, 0, 1])),
    ]
    assert [tags["isSrgb"] for tags in ask("tags", srgb + other)] == [True] * len(srgb) + [False] * len(other)


def test_an_animation_is_not_stopped(ask):
    content = PNG.read_bytes()
    animated = content[:33] + samples.png_chunk(b"acTL", struct.pack(">II", 2, 0)) + content[33:]
    assert ask("examine", [animated]) == ["edited"]


def test_our_hdr_is_known_and_its_model_still_matches(ask):
    files = [scenes.export(), scenes.export(metadata="none")]
    assert ask("tags", files) == [{"isSrgb": True, "isHdr": True}] * 2
    assert ask("examine", files) == [{"hasOutOfRangeYCbCr": True, "problem": None}] * 2


def test_other_makers_hdr_is_known_while_its_map_is_there(ask):
    names = ["acr15_seine.jpg", "acr17_dual.jpg", "iphone13mini_new.jpg", "iphone13mini_old.jpg", "pixel6pro.jpg"]
    paths = [shared_path("hdr", "samples", name) for name in [*names, "hdr_room_hlg.png"]]
    assert all(tags["isHdr"] for tags in ask("tags", [path.read_bytes() for path in paths]))
    stale, two_pictures = run_tool("jpegtran", "-copy", "all", paths[0]), SYCC.read_bytes() * 2
    assert [tags["isHdr"] for tags in ask("tags", [stale, two_pictures, PNG.read_bytes()])] == [False] * 3
