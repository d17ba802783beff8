"""Each kind of HDR master gives the same linear HDR."""

import io
import struct
import sys
from contextlib import suppress

import imagecodecs
import numpy as np
import pytest
import tifffile

import gamutcli
from gamutcli.colour import icc
from gamutcli.colour.spaces import P3, REC2020, SRGB, Curve, Space
from gamutcli.files import read_image
from gamutcli.files.containers import jxl
from gamutcli.hdr.curves import pq_decode
from gamutcli.pixels.hdr import linear_hdr
from tests.hdr.scenes import PEAK, QUICK, cicp_png, pq_codes, psnr, scene
from tests.support.shared import shared_path


def read_hdr(source, **options):
    picture = linear_hdr(read_image(source, **options).picture, 203)
    return picture.rows(0, picture.height)


def tiff(profile=None):
    tifffile.imwrite(file := io.BytesIO(), pq_codes(scene()), photometric="rgb", iccprofile=profile)
    return file.getvalue()


class TabulatedPq(Curve):
    def decode(self, encoded):
        return pq_decode(encoded)


def profile_with_a_pq_table(monkeypatch):
    monkeypatch.setattr(icc, "_parametric_curve", icc._sampled_curve)
    return icc.icc_bytes(Space("Old PQ", REC2020.primaries, REC2020.white, TabulatedPq(1)))


def profile_with_codes():
    """Return a profile with a cicp tag in place of its copyright. The tag overrules its primaries and curve."""
    profile = icc.icc_bytes(P3).replace(b"cprt", b"cicp")
    (at,) = struct.unpack_from(">I", profile, profile.index(b"cicp") + 4)
    return profile[:at] + b"cicp\0\0\0\0\x09\x10\0\1" + profile[at + 12 :]


def heic():
    pillow_heif = pytest.importorskip("pillow_heif")
    picture = pillow_heif.from_bytes("RGB;16", (128, 96), pq_codes(scene()).tobytes())
    codes = {"color_primaries": 9, "transfer_characteristics": 16, "matrix_coefficients": 9, "full_range_flag": 1}
    picture.save(file := io.BytesIO(), quality=95, chroma=444, **codes)
    return file.getvalue()


MASTERS = {
    "png": lambda: cicp_png(pq_codes(scene())),
    "tiff": lambda: tiff(profile_with_codes()),
    "avif": lambda: imagecodecs.avif_encode(
        pq_codes(scene(), bits=10), 100, bitspersample=10, primaries=9, transfer=16
    ),
    "heic": heic,
}


@pytest.mark.parametrize("name", MASTERS)
def test_pq_is_hdr_with_no_option(name):
    data = bytes(MASTERS[name]())
    assert psnr(scene(), read_hdr(data)) > 45
    assert 2 ** gamutcli.reduce(data, **QUICK).headroom == pytest.approx(PEAK, rel=0.1)


def jxl_marked_as_pq(pixels, **options):
    """Encode PQ JPEG XL. The encoder marks deep samples as linear sRGB, so one bit of the header is changed."""
    stream = jxl.codestream(bytes(imagecodecs.jpegxl_encode(pixels, effort=1, **options)))
    for bit in range(24, 128):
        changed = (int.from_bytes(stream, "little") ^ 1 << bit).to_bytes(len(stream), "little")
        with suppress(gamutcli.InputError):
            if jxl.read_header(changed).transfer == 16:
                return changed
    raise AssertionError("no such bit")


def test_pq_jpeg_xl():
    lossless = read_hdr(jxl_marked_as_pq(pq_codes(scene()), lossless=True))
    assert psnr(scene(), lossless @ REC2020.matrix_to(SRGB).T) > 70
    white = np.full((8, 8, 3), 65535, np.uint16)  # A lossy file stores linear light, with 1 at 255 nits by default.
    assert read_hdr(jxl_marked_as_pq(white, distance=0.1)) == pytest.approx(255 / 203, rel=0.01)


def test_a_pq_profile_is_known_by_its_curve(monkeypatch):
    assert psnr(scene(), read_hdr(tiff(profile_with_a_pq_table(monkeypatch)))) > 70


def test_untagged_pq_can_be_named():
    assert psnr(scene(), read_hdr(tiff(), input_profile="rec2020-pq")) > 70


def test_hlg_is_shown_as_on_a_display_of_1000_nits():
    signals = np.array([[[0.75] * 3, [1] * 3, [0.75, 0, 0]]])
    nits = read_hdr(cicp_png(np.rint(signals * 65535).astype(np.uint16), transfer=18))[0] * 203
    assert nits == pytest.approx(np.array([[203] * 3, [1000] * 3, [203 * 0.2627**0.2, 0, 0]]), abs=0.3)


@pytest.mark.parametrize("name", ["hdr_room_hlg.png", "pair_hdr_pq_p3.avif", "seine_16bit_p3pq.psd"])
def test_the_sample_masters_are_hdr(name):
    assert gamutcli.reduce(shared_path("hdr", "samples", name), max_size=200, **QUICK).headroom > 1


def exr(channels, **header):
    openexr = pytest.importorskip("OpenEXR")
    planes = {name: np.ascontiguousarray(plane) for name, plane in channels.items()}
    openexr.File(header, planes).write(file := io.BytesIO())
    return file.getvalue()


def planes_of(pixels, prefix=""):
    return {prefix + name: pixels[..., index] for index, name in enumerate("RGB")}


def test_openexr_has_srgbs_primaries_unless_it_names_others():
    srgb = (scene() @ REC2020.matrix_to(SRGB).T).astype(np.float32)
    primaries = tuple(value for point in (*REC2020.primaries, REC2020.white) for value in point)
    assert psnr(scene(), read_hdr(exr(planes_of(srgb, "beauty.")))) > 70
    assert psnr(scene(), read_hdr(exr(planes_of(scene().astype(np.float16)), chromaticities=primaries))) > 70


def test_openexr_needs_hdr_and_is_never_rescaled():
    data = exr({"Y": np.full((8, 8), 255, np.float32)})
    assert gamutcli.reduce(data, hdr=True, **QUICK).headroom > 5
    with pytest.raises(gamutcli.InputError, match="come out white"):
        gamutcli.reduce(data, **QUICK)
    plain = gamutcli.reduce(exr({"Y": np.full((8, 8), 4, np.float32)}), **QUICK)
    assert plain.headroom is None and "--hdr" in plain.warnings[0]


def test_openexr_is_premultiplied_and_an_infinite_sun_stays_bright():
    plane = np.array([[0.5, np.inf, np.nan]], np.float32)
    found = read_hdr(exr({"Y": plane, "A": np.array([[0.25, 1, 1]], np.float32)}))[0, :, 1]
    assert found == pytest.approx([2, 10_000 / 203, 0], rel=1e-3)


def test_openexr_in_luminance_and_chroma():
    colour = np.array([2, 1, 0.5])
    y = colour @ [0.2126, 0.7152, 0.0722]
    values = {"Y": y, "RY": colour[0] / y - 1, "BY": colour[2] / y - 1}
    found = read_hdr(exr({name: np.full((4, 4), value, np.float32) for name, value in values.items()}))
    assert found[0, 0] @ REC2020.matrix_to(SRGB).T == pytest.approx(colour, rel=1e-3)


def test_a_bad_openexr_gets_one_line(capfd, monkeypatch):
    data = exr(planes_of(scene()))
    for bad in (data[:100], data[: len(data) // 2], exr({"Z": scene()[..., 0]})):
        with pytest.raises(gamutcli.InputError):
            read_image(bad)
    assert capfd.readouterr() == ("", "")
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(gamutcli.InputError, match="install OpenEXR"):
        read_image(data)
