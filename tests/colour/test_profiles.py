import io
import struct
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
from PIL import ImageCms

from gamutcli.colour import icc
from gamutcli.colour.icc import icc_bytes, read_tags
from gamutcli.colour.profiles import LutProfile, MatrixProfile, parse_profile, profile_of
from gamutcli.colour.spaces import P3, PROPHOTO, SPACES, SRGB, Curve, out_of_gamut
from gamutcli.errors import InputError
from tests.support.shared import shared_files, shared_path

COLOURS = np.random.default_rng(0).integers(0, 65536, (40, 50, 3)).astype(np.uint16)
COLOURS[0, :8] = 65535 * np.indices((2, 2, 2)).reshape(3, 8).T


def little_cms(floats, profile, space=SRGB):
    """Convert to linear sRGB through a target that Little CMS builds itself, and compensate black in `space`."""
    primaries = [value for point in SRGB.primaries for value in (*point, 1)]
    target = imagecodecs.cms_profile("rgb", whitepoint=[*SRGB.white, 1], primaries=primaries, gamma=1.0)
    linear, black = (
        imagecodecs.cms_transform(each, profile, target, colorspace="rgb", outcolorspace="rgb", intent=1)
        @ SRGB.matrix_to(space).T
        for each in (floats, np.zeros((1, 1, 3), np.float32))
    )
    return (linear - black) / (1 - black) @ space.matrix_to(SRGB).T


def with_tags(profile, **changes):
    tags = {name: bytes(value) for name, value in read_tags(profile).items()}
    body = icc._tag_table(tags | {name.encode(): value for name, value in changes.items()})
    return struct.pack(">I", 128 + len(body)) + profile[4:128] + body


@pytest.mark.parametrize("name", [name for name in shared_files("formats/icc/*.icc") if "Grey" not in name])
def test_other_programs_profiles_agree_with_little_cms(name):
    data = shared_path(name).read_bytes()
    profile = parse_profile(data)
    assert isinstance(profile, MatrixProfile if b"rXYZ" in data and b"A2B0" not in data else LutProfile)
    floats = COLOURS / np.float32(65535)
    tolerance = 2e-3 if profile.is_srgb else 5e-4  # A short sRGB table is read as the exact curve.
    for pixels in (COLOURS, floats):
        np.testing.assert_allclose(profile.to_linear_srgb(pixels), little_cms(floats, data), atol=tolerance)


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_written_profiles_mean_their_space_to_little_cms_and_to_gamut(space):
    data = icc_bytes(space)
    imagecodecs.cms_profile_validate(data)
    assert len(data) == int.from_bytes(data[:4]) < 1100
    floats = COLOURS / np.float32(65535)
    exact = space.curve.decode(floats.astype(float)) @ space.matrix_to(SRGB).T
    np.testing.assert_allclose(little_cms(floats, data), exact, atol=2e-4)
    np.testing.assert_allclose(parse_profile(data).to_linear_srgb(COLOURS), exact, atol=5e-5)
    assert np.array_equal(parse_profile(data).to_srgb, profile_of(space).to_srgb)
    assert ImageCms.getProfileDescription(io.BytesIO(data)).strip() == space.title
    assert parse_profile(data).is_srgb == (space == SRGB)


@pytest.mark.parametrize("name", shared_files("formats/icc/sRGB-v*.icc"))
def test_an_srgb_profile_has_nothing_out_of_gamut(name):
    profile = parse_profile(shared_path(name).read_bytes())
    assert profile.is_srgb
    assert not out_of_gamut(profile.to_linear_srgb(COLOURS)).any()


def test_srgb_primaries_with_another_curve_are_not_srgb():
    assert not parse_profile(icc_bytes(replace(SRGB, curve=Curve(2.2)))).is_srgb


def test_white_stays_white_in_a_monitor_profile():
    monitor = replace(P3, primaries=((0.66, 0.33), (0.28, 0.65), (0.145, 0.055)))
    profile = parse_profile(icc_bytes(monitor))
    np.testing.assert_allclose(profile.to_srgb.sum(1), 1, atol=1e-12)
    np.testing.assert_allclose(profile.to_srgb, monitor.matrix_to(SRGB), atol=1e-4)


@pytest.mark.parametrize(
    "numbers",
    [
        [2.2],
        [2.2, 1.1, -0.1],
        [2.2, 1.05, -0.1, 0.02],
        [2.4, 0.9, 0.1, 0.1, 0.05],
        [2.4, 0.9, 0.08, 0.1, 0.05, 0.01, 0.01],
    ],
)
def test_every_form_of_parametric_curve_and_a_curve_for_each_channel(numbers):
    curve = struct.pack(">4s4xH2x", b"para", [1, 3, 4, 5, 7].index(len(numbers))) + icc._fixed(numbers)
    data = with_tags(icc_bytes(P3), gTRC=curve)
    floats = COLOURS / np.float32(65535) * np.float32(1.3) - np.float32(0.1)
    floats[..., 1] = floats[..., 1].clip(0)
    np.testing.assert_allclose(parse_profile(data).to_linear_srgb(floats), little_cms(floats, data, P3), atol=5e-4)


def test_tables_are_cached_and_give_the_same_colours():
    profile = profile_of(PROPHOTO)
    tables = profile.tables(65536)
    assert tables is profile.tables(65536) and tables.dtype == np.float32 and tables.flags.c_contiguous
    by_hand = np.dstack([tables[channel][COLOURS[..., channel]] for channel in range(3)]) @ profile.to_srgb.T
    np.testing.assert_allclose(profile.to_linear_srgb(COLOURS), by_hand, atol=1e-6)


@pytest.mark.filterwarnings("error")
def test_wild_floats_come_out_finite():
    wild = np.array([[np.nan, np.inf, -np.inf], [3e38, -3e38, 0]], np.float32)
    for profile in (profile_of(PROPHOTO), LutProfile(icc_bytes(PROPHOTO))):
        assert np.isfinite(profile.to_linear_srgb(wild)).all()


def test_a_lut_profile_keeps_colours_outside_srgb_in_any_thread():
    profile = parse_profile(shared_path("formats/icc/ISO22028-2_ROMM-RGB.icc").read_bytes())
    whole = profile.to_linear_srgb(COLOURS)
    assert whole.min() < -0.2 and whole.max() > 1.2
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(profile.to_linear_srgb, COLOURS)), whole)


def test_a_grey_profile_gives_neutral_colours():
    profile = parse_profile(imagecodecs.cms_profile("gray", gamma=1.8))
    np.testing.assert_allclose(profile.to_linear_srgb(np.full((1, 3), 128, np.uint8)), (128 / 255) ** 1.8, atol=1e-4)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "damaged"),
        (icc_bytes(P3)[:300], "damaged"),
        (icc_bytes(P3).replace(b"RGB XYZ", b"CMYKXYZ"), "CMYK"),
        (with_tags(icc_bytes(P3), A2B0=b"mft2" + bytes(20)), "damaged"),
    ],
    ids=["empty", "cut", "cmyk", "bad table"],
)
def test_unusable_profiles_are_refused_by_their_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        parse_profile(data)


@pytest.mark.parametrize("model", ["RGB", "grey"])
def test_a_lifted_black_is_compensated(model):
    def lifted(black):
        curve = struct.pack(">4s4xH2x", b"para", 2) + icc._fixed([1, 1 - black, 0, black])
        if model == "grey":
            return parse_profile(with_tags(imagecodecs.cms_profile("gray", gamma=2.2), kTRC=curve))
        return parse_profile(with_tags(icc_bytes(PROPHOTO), rTRC=curve, gTRC=curve, bTRC=curve))

    greys = np.repeat(np.uint8([[0], [51], [255]]), 3, 1)
    for pixels in (greys, greys / np.float32(255)):
        np.testing.assert_allclose(lifted(0.0035).to_linear_srgb(pixels), greys / 255, atol=1e-4)
    assert lifted(0.5).to_linear_srgb(greys).min() > 0.49  # A black this bright is not compensated.
