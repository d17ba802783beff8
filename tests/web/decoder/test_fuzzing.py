"""Damaged files end in a picture or a GamutError, and a picture is the one that libjpeg decodes."""

import numpy as np
import pytest
from hypothesis import given

from tests.support import jpegs
from tests.support.fuzzing import FUZZ, mutations
from tests.support.models import random_codes
from tests.web import samples
from tests.web.samples import PNG, SYCC

CODES = random_codes(20, 27) // 2 + 64
JPEGS = {
    "baseline": jpegs.by_libjpeg(CODES, optimize=True),
    "restarts": jpegs.by_libjpeg(CODES, optimize=True, restart_marker_blocks=2),
    "progressive": jpegs.by_libjpeg(CODES, progressive=True),
}


def damaged_copies(original):
    """Return all the mutations at once, since starting deno takes longer than decoding a hundred files."""
    copies = []

    @FUZZ
    @given(mutations(original))
    def collect(copy):
        copies.append(copy)

    collect()
    return copies


@pytest.mark.parametrize("kind", JPEGS)
def test_fuzz_the_jpeg_decoder(decoded, kind):
    files, compared = damaged_copies(JPEGS[kind]), 0
    for content, ycbcr in zip(files, decoded(files, "ycbcr"), strict=True):
        if isinstance(ycbcr, str):
            assert ycbcr in ("format", "unreadable", "edited")
            continue
        try:
            expected = jpegs.ycbcr(content)
        except RuntimeError:
            continue  # libjpeg also refuses unknown markers, which hold no pixels.
        # Far out of range, libjpeg's arithmetic overflows, and differently on each processor.
        if not np.isin(ycbcr[..., :3], (0, 255)).any():
            assert np.array_equal(ycbcr[..., :3], expected)
            compared += 1
    assert compared > 0


@pytest.mark.parametrize("path", [SYCC, PNG], ids=["JPEG", "PNG"])
def test_fuzz_whole_files(ask, path):
    answers = ask("examine", damaged_copies(path.read_bytes()))
    assert len({str(answer) for answer in answers}) >= 2


def test_fuzz_the_payload_under_a_right_crc(ask):
    jpeg = SYCC.read_bytes()
    files = [samples.with_comments(jpeg, samples.frame_of(copy)) for copy in damaged_copies(samples.payload_of(jpeg))]
    problems = {answer["problem"] for answer in ask("examine", files)}
    assert {None, "damaged"} <= problems <= {None, "damaged", "newer", "resized", "edited"}
