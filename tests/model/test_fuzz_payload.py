"""A checksum stops accidents only, so these payloads are damaged and then given a valid one."""

import base64
import struct
import zlib
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gamutcli import NoModelError
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.model import kinds
from gamutcli.model.payload import from_text, to_text
from gamutcli.native.pixels import restorer
from gamutcli.restoring.registration import register
from gamutcli.restoring.verify import exact_match
from tests.support.fuzzing import FUZZ, mutations
from tests.support.models import random_codes, random_payload

PIXELS = random_codes(20, 30)
HEADER = 130  # Every field that gives a size or a count lies before this byte.


@pytest.mark.parametrize("kind", kinds.ALL)
@FUZZ
@given(data=st.data())
def test_a_damaged_payload_is_refused_or_decodes_safely(kind, data):
    body = base64.b85decode(to_text(random_payload(kind, width=16, bits=4)))[:-4]
    cut = data.draw(st.sampled_from([HEADER, len(body)]))
    body = data.draw(mutations(body[:cut])) + body[cut:]
    with suppress(NoModelError):
        payload = from_text(base64.b85encode(body + struct.pack("<I", zlib.crc32(body))).decode())
        assert restorer(payload.model, PIXELS, PROPHOTO)(0, 20).shape == PIXELS.shape
        assert exact_match(payload.fingerprint, PIXELS) or register(payload.fingerprint, PIXELS)


@FUZZ
@given(st.text(max_size=60))
def test_other_text_is_damaged(text):
    with pytest.raises(NoModelError, match="damaged"):
        from_text(text)
