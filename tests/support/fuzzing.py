"""Settings for property tests: quick and the same every time, or long and random with GAMUT_FUZZ_EXAMPLES=N."""

import os

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

_EXAMPLES = os.environ.get("GAMUT_FUZZ_EXAMPLES")

FUZZ = settings(
    max_examples=int(_EXAMPLES or 100),
    derandomize=not _EXAMPLES,
    database=None,
    deadline=None,
    print_blob=True,
    suppress_health_check=list(HealthCheck),
)

_AWKWARD = [b"\0", b"\1", b"\xff", b"\0\0", b"\xff\xff", b"\x7f\xff\xff\xff", b"\xff\xff\xff\xff", bytes(4)]


@st.composite
def mutations(draw: st.DrawFn, original: bytes) -> bytes:
    """Draw `original` with a few bytes overwritten, inserted or removed, or with its end cut off."""
    data = bytearray(original)
    positions = draw(st.randoms(use_true_random=True))  # Hypothesis's own integers crowd around zero.
    for _ in range(draw(st.integers(1, 4))):
        at = positions.randrange(len(data) + 1)
        patch = draw(st.sampled_from(_AWKWARD) | st.binary(min_size=1, max_size=4))
        action = draw(st.sampled_from(["overwrite"] * 9 + ["insert", "remove", "cut"]))
        end = {"insert": at, "cut": len(data)}.get(action, at + len(patch))
        data[at:end] = patch if action in ("overwrite", "insert") else b""
    return bytes(data)
