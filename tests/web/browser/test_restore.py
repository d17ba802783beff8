"""`restore` in Chromium, against `gamut expand --space p3`."""

import struct
from xml.sax.saxutils import escape

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import P3, SRGB
from gamutcli.model import kinds
from gamutcli.model.fingerprint import take_fingerprint
from gamutcli.model.payload import Payload, to_text
from tests.support.models import random_codes, random_model
from tests.support.tools import run_tool
from tests.web import samples
from tests.web.samples import FROZEN, JPEG, PNG, assert_agrees, export, patched, with_comments

PAYLOAD = samples.payload_of(JPEG.read_bytes())
FRAME = samples.frame_of(PAYLOAD)
PROBES = samples.thumbnail_end(PAYLOAD)  # An offset in the payload.
MODEL = samples.fingerprint_end(PAYLOAD)
RANGES = MODEL + 7 + 4 * PAYLOAD[MODEL + 6]
LEVELS = RANGES + 2 * (27 + PAYLOAD[MODEL + 6])


def png_of(pixels, text, **options):
    (info := PngImagePlugin.PngInfo()).add_itxt("Comment", text.decode(), zip=True)
    return samples.saved(Image.fromarray(pixels), "PNG", pnginfo=info, **options)


def png_frame():
    with Image.open(PNG) as image:
        return image.text["gamutcli"].encode()


@pytest.mark.parametrize("name", FROZEN)
def test_frozen_files(restore, name):
    assert_agrees(restore(FROZEN[name].read_bytes()), FROZEN[name])


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("jpg", {"height": 270, "width": 300}),
        ("jpg", {"height": 9, "width": 1100, "budget": 4000}),
        ("png", {"height": 1100, "width": 9, "embed": "exif"}),
        ("png", {"alpha": True}),
    ],
    ids=["four tiles", "wider than any tile", "taller than any tile", "alpha"],
)
def test_fresh_exports(restore, format, options):
    assert_agrees(restore(export(format, **options)), export(format, **options))


@pytest.mark.parametrize(
    ("kind", "width", "bits", "size"),
    [(kinds.PNG, 16, 2, (2, 2)), (kinds.PNG, 64, 16, (40, 50)), (kinds.JPEG, 48, 11, (260, 41))],
)
def test_random_networks_in_which_every_input_counts(restore, kind, width, bits, size):
    codes = random_codes(*size)
    model = random_model(kind, width, bits, shapes=(np.minimum(size, (23, 41)), np.minimum(size, (9, 5)), (2, 2)))
    model.grids[0][5:9], model.grids[0][12:13, 3:4], model.grids[0][12:13, 4:5] = 0, 127, -127
    text = to_text(Payload(model, take_fingerprint(codes, 4, 9, exact=True), 0.25, None))
    content = png_of(codes, f"gamutcli:1/1:{text}:".encode())
    assert_agrees(restore(content), content)


@pytest.mark.parametrize("orientation", range(2, 9))
def test_the_orientation_tag_is_obeyed(restore, orientation):
    content = run_tool("exiftool", f"-Orientation#={orientation}", "-o", "-", PNG if orientation == 8 else JPEG)
    assert_agrees(restore(content), content)


@pytest.mark.parametrize("turn", ["-rotate 90", "-rotate 180 -trim", "-transpose", "-flip horizontal -progressive"])
def test_lossless_turns_with_odd_edges(restore, turn):
    content = run_tool("jpegtran", "-copy", "all", *turn.split(), JPEG)
    assert_agrees(restore(content), content)


@pytest.mark.parametrize(
    "command",
    [(PNG, "-rotate", "270", "png:-"), (PNG, "png48:-"), (FROZEN["v1-default-exif.jpg"], "png:-")],
    ids=["a turned PNG", "16 bits", "JPEG to PNG"],
)
def test_files_that_went_through_imagemagick(restore, command):
    content = run_tool("convert", *command)
    assert_agrees(restore(content), content)


def in_segment(body):
    return samples.stripped()[:20] + b"\xff\xe1" + (len(body) + 2).to_bytes(2) + body + samples.stripped()[20:]


MOVED = {
    "after the user's words": lambda: with_comments(JPEG.read_bytes(), b"gamutcli: nice\n" + FRAME),
    "beside a damaged copy": lambda: with_comments(JPEG.read_bytes(), FRAME, FRAME[:-40] + b":"),
    "beside another photo's": lambda: with_comments(JPEG.read_bytes(), FRAME, png_frame()),
    "UTF-16": lambda: in_segment(b"Exif\0\0MM\0*\0\0\0\x08\0\0UNICODE\0" + FRAME.decode().encode("utf-16-be")),
    "XMP": lambda: in_segment(b"http://ns.adobe.com/xap/1.0/\0<a>" + escape(FRAME.decode()).encode() + b"</a>"),
    "under a profile": lambda: png_of(samples.pixels_of(JPEG.read_bytes()), FRAME, icc_profile=icc_bytes(SRGB)),
}


@pytest.mark.parametrize("where", MOVED)
def test_the_model_is_found_wherever_it_is(restore, where):
    assert_agrees(restore(MOVED[where]()), JPEG)


def one_pixel_changed():
    pixels = samples.pixels_of(PNG.read_bytes())
    pixels[0, 0, 0] ^= 1
    return png_of(pixels, png_frame())


def with_probes_off(by, count):
    """Return a JPEG in which the high halves of the first `count` bytes of the probes are too large by `by`."""
    return patched(PROBES, bytes((byte + 16 * by) % 256 for byte in PAYLOAD[PROBES : PROBES + count]))


def with_grid(rows, columns, picture=(70, 45)):
    """Return a PNG whose model's first grid has this shape, with a code that is long enough for it."""
    payload = bytearray(PAYLOAD + bytes(100_000))
    payload[6:14], payload[MODEL + 7 : MODEL + 11] = struct.pack("<II", *picture), struct.pack("<HH", rows, columns)
    text = samples.frame_of(payload)
    return png_of(samples.pixels_of(JPEG.read_bytes()), text)


def with_header(width, height):
    header = samples.png_chunk(b"IHDR", struct.pack(">II", width, height) + PNG.read_bytes()[24:29])
    return PNG.read_bytes()[:8] + header + PNG.read_bytes()[33:]


def without_second_part():
    return FROZEN["v1-paper-two-segments.jpg"].read_bytes().replace(b"gamutcli:2/2", b"whatever:2/2")


REFUSED = {
    "stripped": (samples.stripped, "missing"),
    "a changed character": (samples.damaged, "damaged"),
    "a lost part": (without_second_part, "damaged"),
    "cut short": (lambda: with_comments(JPEG.read_bytes(), samples.frame_of(PAYLOAD[: LEVELS + 9])), "damaged"),
    "another magic": (lambda: patched(0, b"GMUX"), "damaged"),
    "version 0": (lambda: patched(4, b"\0"), "damaged"),
    "version 99": (lambda: patched(4, b"\x63"), "newer"),
    "a kind of version 2": (lambda: patched(5, b"\4"), "damaged"),
    "width 0": (lambda: patched(6, bytes(4)), "damaged"),
    "height over 2^30": (lambda: patched(10, struct.pack("<I", 2**30 + 1)), "damaged"),
    "share over 1": (lambda: patched(14, struct.pack("<f", 1.5)), "damaged"),
    "scale not a number": (lambda: patched(MODEL, struct.pack("<f", np.nan)), "damaged"),
    "scale too large": (lambda: patched(MODEL, struct.pack("<f", 5000)), "damaged"),
    "hidden width 8": (lambda: patched(MODEL + 4, b"\x08"), "damaged"),
    "a grid of one row": (lambda: with_grid(1, 70), "damaged"),
    "a grid taller than the picture": (lambda: with_grid(46, 70), "damaged"),
    "a grid wider than the picture": (lambda: with_grid(45, 71), "damaged"),
    "a code that ends early": (lambda: with_comments(JPEG.read_bytes(), samples.frame_of(PAYLOAD[:-20])), "damaged"),
    "too many nodes": (lambda: with_grid(6000, 6000, picture=(6000, 6000)), "damaged"),
    "range too large": (lambda: patched(RANGES, struct.pack("<e", 1025)), "damaged"),
    "range below 0": (lambda: patched(RANGES, struct.pack("<e", -1)), "damaged"),
    "level too large": (lambda: patched(LEVELS, b"\xff\xff"), "damaged"),
    "cropped": (samples.cropped, "resized"),
    "another photo's model": (samples.foreign, "edited"),
    "a cell 2 codes off": (lambda: patched(PROBES - 1, bytes([PAYLOAD[PROBES - 1] + 2])), "edited"),
    "one probe 4 off": (lambda: with_probes_off(4, 1), "edited"),
    "many probes 1 off": (lambda: with_probes_off(1, MODEL - PROBES), "edited"),
    "one pixel of a PNG": (one_pixel_changed, "edited"),
    "tagged as P3": (lambda: png_of(samples.pixels_of(JPEG.read_bytes()), FRAME, icc_profile=icc_bytes(P3)), "edited"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_what_python_does_not_trust_is_refused(restore, fault):
    make, reason = REFUSED[fault]
    assert gamutcli.inspect(make()).status not in ("exact", "turned")
    assert restore(make()) == reason


def test_probes_may_differ_as_jpeg_decoders_do(restore):
    assert_agrees(restore(with_probes_off(3, 1)), JPEG)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "format"),
        (b"GIF89a", "format"),
        (JPEG.read_bytes()[:300], "unreadable"),
        (JPEG.read_bytes()[:-200], "unreadable"),
        (PNG.read_bytes()[:-200], "unreadable"),
        (with_header(30_000, 30_000), "unreadable"),
    ],
    ids=["empty", "GIF", "cut in its header", "cut JPEG", "cut PNG", "900 MP"],
)
def test_broken_files_are_refused(restore, content, reason):
    assert restore(content) == reason
