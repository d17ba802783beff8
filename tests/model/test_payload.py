import base64
import struct
import zlib
from dataclasses import replace

import numpy as np
import pytest

from gamutcli import NoModelError
from gamutcli.model import entropy, kinds
from gamutcli.model.model import join_grids
from gamutcli.model.payload import bytes_in_text, from_text, overhead, to_text
from gamutcli.native.entropy import coded_size, decode_grids
from tests.support.models import FITTED_KINDS, random_payload


@pytest.mark.parametrize("kind", kinds.ALL)
@pytest.mark.parametrize("bits", [2, 5, 8, 16])
def test_a_payload_comes_back_whole(kind, bits):
    payload = random_payload(kind, bits=bits)
    read = from_text(to_text(payload))
    assert (read.model.kind, read.model.scale) == (kind, payload.model.scale)
    assert (read.quality, read.out_of_gamut) == (payload.quality, 0.25)
    np.testing.assert_equal(vars(read.fingerprint), vars(payload.fingerprint))
    np.testing.assert_equal(read.model.grids, payload.model.grids)
    np.testing.assert_equal(*([layer.matrix for layer in each.model.layers] for each in (read, payload)))


@pytest.mark.parametrize("kind", FITTED_KINDS)
def test_a_payloads_size_is_known_before_the_fit(kind):
    payload = random_payload(kind, width=16, bits=7)
    grids = payload.model.grids
    planned = overhead(kind, 16, 7, len(grids), side=4, probes=9) + coded_size(*join_grids(grids))
    assert len(base64.b85decode(to_text(payload))) == planned


def test_bytes_in_text_is_the_most_that_fit():
    for characters in range(2, 40):
        count = bytes_in_text(characters)
        assert len(base64.b85encode(bytes(count))) <= characters < len(base64.b85encode(bytes(count + 1)))


def rewritten(payload, old, new):
    """Return the payload's text with the first `old` bytes replaced by `new`, and a checksum to match."""
    data = base64.b85decode(to_text(payload))[:-4]
    assert old in data
    data = data.replace(old, new, 1)
    return base64.b85encode(data + struct.pack("<I", zlib.crc32(data))).decode()


def test_a_newer_version_asks_for_an_upgrade():
    with pytest.raises(NoModelError, match="upgrade gamutcli") as raised:
        from_text(rewritten(random_payload(kinds.JPEG), b"GMUT\1", b"GMUT\3"))
    assert raised.value.reason == "newer"


def test_any_changed_character_is_noticed():
    text = to_text(random_payload(kinds.JPEG, width=16, bits=2))
    for at in range(len(text) - 5):  # A change to the last group of base 85 may leave the bytes the same.
        with pytest.raises(NoModelError, match="damaged"):
            from_text(text[:at] + ("1" if text[at] == "0" else "0") + text[at + 1 :])


def test_huge_grids_are_refused_before_they_are_allocated():
    with pytest.raises(NoModelError, match="damaged"):
        from_text(rewritten(random_payload(kinds.JPEG), struct.pack("<HH", 19, 29), b"\xff" * 4))


def assert_damaged(text, *decoder):
    with pytest.raises(NoModelError) as raised:
        from_text(text, *decoder)
    assert raised.value.reason == "damaged"


@pytest.mark.parametrize("kind", [kinds.JPEG, kinds.SYCC])
@pytest.mark.parametrize("shape", [(21, 30), (20, 31), (5000, 5000), (1, 30)])
def test_grids_that_do_not_suit_the_picture_are_refused_before_they_are_decoded(kind, shape):
    assert from_text(to_text(random_payload(kind, shapes=[(20, 30)]))).model.grids[0].shape == (20, 30)
    text = rewritten(random_payload(kind), struct.pack("<HH", 19, 29), struct.pack("<HH", *shape))
    assert_damaged(text, lambda *_: pytest.fail("the grids were decoded"))


@pytest.mark.parametrize("decoder", [entropy.decode_grids, decode_grids], ids=["reference", "kernel"])
@pytest.mark.parametrize("kept", [0, 1, 50])
def test_a_code_that_ends_early_is_damage(decoder, kept):
    assert_damaged(to_text(random_payload(kinds.SYCC), lambda *grids: entropy.encode_grids(*grids)[:kept]), decoder)


def test_version_2_keeps_its_margin_and_check_pixels():
    payload = random_payload(kinds.SYCC)
    read = from_text(to_text(payload))
    assert (read.version, read.model.margin, read.check_pixels.tobytes()) == (2, 24, payload.check_pixels.tobytes())


@pytest.mark.parametrize(("field", "limit"), [("row", 20), ("column", 30)])
def test_a_check_pixel_outside_the_picture_is_damage(field, limit):
    payload = random_payload(kinds.SYCC)
    payload.check_pixels[field][-1] = limit - 1
    assert from_text(to_text(payload)).check_pixels[field][-1] == limit - 1
    payload.check_pixels[field][-1] = limit
    assert_damaged(to_text(payload))


def test_no_check_pixels_or_no_margin_is_damage():
    payload = random_payload(kinds.SYCC)
    assert_damaged(to_text(replace(payload, check_pixels=payload.check_pixels[:0])))
    assert_damaged(to_text(replace(payload, model=replace(payload.model, margin=0))))


@pytest.mark.parametrize(
    ("kind", "old", "new"),
    [
        (kinds.JPEG, b"T\1\2", b"T\1\4"),
        (kinds.SYCC, b"T\2\4", b"T\2\2"),
        (kinds.JPEG, b"T\1", b"T\0"),
        (kinds.JPEG, b"T", b"S"),
    ],
    ids=["sYCC in version 1", "lossy in version 2", "version 0", "another magic"],
)
def test_a_header_that_no_release_writes_is_damage(kind, old, new):
    assert_damaged(rewritten(random_payload(kind), b"GMU" + old, b"GMU" + new))


@pytest.mark.parametrize("share", [-0.1, 1.1, float("nan")])
def test_an_impossible_share_is_damage(share):
    assert_damaged(to_text(replace(random_payload(kinds.JPEG), out_of_gamut=share)))


@pytest.mark.parametrize("scale", [0, 2.0**13, float("nan")])
def test_a_scale_that_could_overflow_is_damage(scale):
    payload = random_payload(kinds.JPEG)
    assert_damaged(to_text(replace(payload, model=replace(payload.model, scale=scale))))


@pytest.mark.parametrize(("part", "value"), [("ranges", -1), ("ranges", 1025), ("ranges", np.nan), ("levels", 128)])
def test_a_weight_out_of_range_is_damage(part, value):
    payload = random_payload(kinds.JPEG)
    getattr(payload.model.layers[1], part)[0] = value
    assert_damaged(to_text(payload))


@pytest.mark.parametrize("options", [{"width": 24}, {"shapes": [(2, 2)] * 9}, {"bits": 1}], ids=str)
def test_a_network_of_another_shape_is_damage(options):
    assert_damaged(to_text(random_payload(kinds.JPEG, **options)))


@pytest.mark.parametrize(
    "change",
    [
        {"thumbnail": np.zeros((1, 1, 3), np.uint8)},
        {"thumbnail": np.zeros((33, 33, 3), np.uint8)},
        {"probes": np.zeros((0, 3), np.uint8)},
        {"width": 0},
        {"height": 2**30 + 1},
    ],
    ids=lambda change: "-".join(change),
)
def test_a_fingerprint_out_of_range_is_damage(change):
    payload = random_payload(kinds.PLAIN)
    assert_damaged(to_text(replace(payload, fingerprint=replace(payload.fingerprint, **change))))


def test_the_paper_kind_has_no_grids():
    payload = random_payload(kinds.PAPER)
    first, *rest = payload.model.layers
    wider = replace(first, levels=np.pad(first.levels, ((0, 0), (1, 0))), ranges=np.pad(first.ranges, (1, 0)))
    model = replace(payload.model, layers=(wider, *rest), grids=(np.zeros((2, 2), np.int8),))
    assert_damaged(to_text(replace(payload, model=model)))


def test_a_picture_that_claims_to_be_huge_gets_no_huge_grids():
    payload = random_payload(kinds.JPEG)
    payload = replace(payload, fingerprint=replace(payload.fingerprint, height=65_535, width=65_535))
    text = rewritten(payload, struct.pack("<HH", 19, 29), struct.pack("<HH", 6000, 6000))
    assert_damaged(text, lambda *_: pytest.fail("the grids were decoded"))
