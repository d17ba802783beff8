"""Colour in a codec's own header, and JPEGs that were packed into JPEG XL."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

import gamutcli
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import P3, PROPHOTO, REC2020
from gamutcli.files import read_image
from gamutcli.files.containers import jpeg, video_headers
from gamutcli.files.metadata import photoshop
from gamutcli.files.stamp import read_stamp
from tests.files.exif_blocks import jpeg_with, xmp_packet
from tests.files.pictures import is_profile_of, picture, pillow_file, tiff_file
from tests.files.tagged import XMP, assert_has_metadata, exif_with
from tests.support.tools import run_tool

CODES = {(12, 13): P3, (9, 1): REC2020}


def avif(primaries, transfer, bits=10):
    pixels = picture() if bits == 8 else picture(dtype=np.uint16) >> (16 - bits)
    return bytes(imagecodecs.avif_encode(pixels, speed=10, bitspersample=bits, primaries=primaries, transfer=transfer))


def heic(primaries, transfer):
    stream = io.BytesIO()
    heif = pytest.importorskip("pillow_heif").from_bytes("RGB", (96, 64), picture(64, 96).tobytes())
    heif.save(stream, color_primaries=primaries, transfer_characteristics=transfer, matrix_coefficients=6)
    return stream.getvalue()


def with_nclx(data, primaries, transfer):
    at = data.index(b"colrnclx") + 8
    return data[:at] + struct.pack(">HH", primaries, transfer) + data[at + 4 :]


@pytest.mark.parametrize("codes", CODES, ids=str)
@pytest.mark.parametrize("make", [avif, heic])
def test_colour_that_the_container_omits_comes_from_the_codec(make, codes):
    data = make(*codes)
    unsaid = [with_nclx(data, *stated) for stated in ((2, 2), (codes[0], 2), (2, codes[1]))]
    for each in (data.replace(b"colrnclx", b"freenclx"), *unsaid):
        photo = read_image(each)
        assert photo.profile is profile_of(CODES[codes]) and not photo.warnings
    assert read_image(with_nclx(data, 1, 13)).profile.is_srgb


def test_the_forms_of_an_av1_header():
    for bits in (8, 12):
        data = avif(9, 16, bits)
        assert video_headers.av1_sequence_header(data[data.index(b"mdat") + 4 :]) == ((40, 24), (9, 16))
    film = pillow_file(picture(), "AVIF", speed=10, save_all=True, append_images=[Image.fromarray(picture())])
    size, codes = video_headers.av1_sequence_header(film[film.index(b"mdat") + 4 :])
    assert size == (40, 24) and codes in ((1, 13), (2, 2))  # Older Pillows leave them unspecified.


def packed(data):
    return bytes(imagecodecs.jpegxl_encode_jpeg(data, usecontainer=True))


def test_a_packed_jpeg_is_read_as_that_jpeg():
    resources = photoshop.JPEG_PREFIX + photoshop.encode({}, b"\x1c\2\x74\0\4Mine")
    profile = b"ICC_PROFILE\0\1\1" + icc_bytes(P3)
    segments = (jpeg.APP2, profile), (jpeg.APP13, resources), (jpeg.COM, b"words")
    data = jpeg_with(*segments, exif=[exif_with(6).tobytes()[6:]], xmp=[XMP])
    photo, original = read_image(packed(data)), read_image(data)
    assert np.array_equal(photo.pixels(), original.pixels()) and is_profile_of(photo.profile, P3)
    assert photo.metadata == original.metadata and photo.metadata.comments == (b"words",) and not photo.warnings


def test_tags_that_changed_after_packing():
    def box(kind, body):
        return struct.pack(">I4s", 8 + len(body), kind) + body

    data = jpeg_with((jpeg.COM, b"words"), exif=[exif_with(1).tobytes()[6:]])
    added = read_image(packed(data) + box(b"xml ", XMP))
    assert added.metadata.comments == (b"words",)
    assert_has_metadata(added)
    data = packed(jpeg_with((jpeg.COM, b"words"), xmp=[xmp_packet(xmp_Label="Old")]))
    at = data.index(b"xml ") - (4 if data[data.index(b"xml ") - 4 :].startswith(b"brob") else 0)
    edited = read_image(data[:at] + b"free" + data[at + 4 :] + box(b"xml ", XMP))
    assert b"Keeper" in edited.metadata.xmp and "cannot be unpacked" in edited.warnings[0]


@pytest.mark.parametrize("embed", ["comment", "exif"])
def test_our_own_jpeg_keeps_its_model_when_it_is_packed(embed):
    master = tiff_file(picture(48, 64, np.uint16), iccprofile=icc_bytes(PROPHOTO))
    export = gamutcli.reduce(master, preset="fast", embed=embed, threads=1).data
    assert np.array_equal(gamutcli.expand(packed(export)).pixels, gamutcli.expand(export).pixels)
    assert gamutcli.inspect(packed(export)).intact is True


def test_a_copy_of_a_packed_export_keeps_what_its_stamp_says(tmp_path):
    master = tiff_file(picture(48, 64, np.uint16), iccprofile=icc_bytes(PROPHOTO))
    export = gamutcli.reduce(master, preset="fast", quality=90, max_size=48, threads=1).data
    copy = gamutcli.reduce(packed(export))
    assert copy.carried_over and gamutcli.inspect(copy.data).intact is True
    assert read_stamp(copy.data).settings == read_stamp(export).settings

    (source := tmp_path / "a.jpg").write_bytes(export)
    run_tool("jpegtran", "-copy", "all", "-progressive", "-outfile", tmp_path / "b.jpg", source)
    rewritten = packed((tmp_path / "b.jpg").read_bytes())
    assert gamutcli.inspect(rewritten).intact is False
    copy = gamutcli.reduce(rewritten)
    assert copy.carried_over and gamutcli.inspect(copy.data).intact is None
