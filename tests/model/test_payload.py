import base64
import struct
import zlib

import numpy as np
import pytest

from gamutcli import NoModelError
from gamutcli.model.model import Kind, join_grids
from gamutcli.model.payload import bytes_in_text, from_text, overhead, to_text
from gamutcli.native.entropy import coded_size
from tests.support.models import FITTED_KINDS, random_payload


@pytest.mark.parametrize("kind", Kind)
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
def test_its_size_is_known_before_the_fit(kind):
    payload = random_payload(kind, width=16, bits=7)
    grids = payload.model.grids
    planned = overhead(kind, 16, 7, len(grids), side=4, probes=9) + coded_size(*join_grids(grids))
    assert len(base64.b85decode(to_text(payload))) == planned


def test_bytes_in_text_is_the_most_that_fit():
    for characters in range(2, 40):
        count = bytes_in_text(characters)
        assert len(base64.b85encode(bytes(count))) <= characters < len(base64.b85encode(bytes(count + 1)))


def rewritten(payload, old, new):
    data = base64.b85decode(to_text(payload))[:-4]
    assert old in data
    data = data.replace(old, new, 1)
    return base64.b85encode(data + struct.pack("<I", zlib.crc32(data))).decode()


def test_a_newer_version_asks_for_an_upgrade():
    with pytest.raises(NoModelError, match="upgrade gamutcli") as raised:
        from_text(rewritten(random_payload(Kind.LOSSY), b"GMUT\1", b"GMUT\3"))
    assert raised.value.reason == "newer"


def test_any_changed_character_is_noticed():
    text = to_text(random_payload(Kind.LOSSY, width=16, bits=2))
    for at in range(len(text) - 5):  # the last group has digits to spare
        with pytest.raises(NoModelError, match="damaged"):
            from_text(text[:at] + ("1" if text[at] == "0" else "0") + text[at + 1 :])


def test_huge_grids_are_refused_before_they_are_allocated():
    with pytest.raises(NoModelError, match="damaged"):
        from_text(rewritten(random_payload(Kind.LOSSY), struct.pack("<HH", 19, 29), b"\xff" * 4))
