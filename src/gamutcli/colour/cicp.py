"""Colour spaces named by code points (ITU-T H.273), as in PNG's cICP chunk and the nclx box of AVIF and HEIC."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli.colour.spaces import D65, P3, REC709_CURVE, REC2020, SRGB, SRGB_CURVE, Curve, Space
from gamutcli.errors import InputError
from gamutcli.hdr import curves
from gamutcli.hdr.curves import HLG_PEAK, HLG_SYSTEM_GAMMA, PQ_PEAK, REFERENCE_WHITE, Transfer
from gamutcli.records import record

UNSPECIFIED = 2  # The code point that says nothing, for primaries and for transfers alike.
_SRGB_PRIMARIES, _BT2020_PRIMARIES, _SRGB_TRANSFER = 1, 9, 13


@record
class HdrCurve(Curve):
    """PQ or HLG as a `Curve`, scaled so that the reference white of 203 nits decodes to 1.

    HLG decodes to scene light, and its white reaches 1 only once the caller has applied the system gamma.
    """

    gamma: float = 1.0
    transfer: Transfer = "PQ"

    def decode(self, encoded: NDArray[Any]) -> NDArray[Any]:
        if self.transfer == "PQ":
            return np.asarray(curves.pq_decode(encoded) * (PQ_PEAK / REFERENCE_WHITE))
        return np.asarray(curves.hlg_decode(encoded) * (HLG_PEAK / REFERENCE_WHITE) ** (1 / HLG_SYSTEM_GAMMA))


PQ, HLG = HdrCurve(transfer="PQ"), HdrCurve(transfer="HLG")
HDR_TRANSFERS = {16: PQ, 18: HLG}
HDR_SPACES = {
    "rec2020-pq": replace(REC2020, title="Rec. 2020 PQ", curve=PQ),
    "rec2020-hlg": replace(REC2020, title="Rec. 2020 HLG", curve=HLG),
    "p3-pq": replace(P3, title="Display P3 PQ", curve=PQ),
}

# H.273's tables 2 and 3, by code point. Each entry of PRIMARIES is a title, the primaries and the white.
_SMPTE_170 = ("BT.601 NTSC", ((0.63, 0.34), (0.31, 0.595), (0.155, 0.07)), D65)
PRIMARIES = {
    1: (SRGB.title, SRGB.primaries, D65),
    4: ("BT.470 M", ((0.67, 0.33), (0.21, 0.71), (0.14, 0.08)), (0.310, 0.316)),
    5: ("BT.601 PAL", ((0.64, 0.33), (0.29, 0.60), (0.15, 0.06)), D65),
    6: _SMPTE_170,
    7: _SMPTE_170,
    9: (REC2020.title, REC2020.primaries, D65),
    11: ("DCI-P3", P3.primaries, (0.314, 0.351)),
    12: (P3.title, P3.primaries, D65),
    22: ("EBU 3213", ((0.63, 0.34), (0.295, 0.605), (0.155, 0.077)), D65),
}
TRANSFERS = {
    **dict.fromkeys((1, 6, 14, 15), REC709_CURVE),
    4: Curve(2.2),
    5: Curve(2.8),
    7: Curve(1 / 0.45, 0.1115, 1 / 4, 0.0912),
    8: Curve(1.0),
    13: SRGB_CURVE,
    **HDR_TRANSFERS,
}


def hdr_curve_like(decode: Callable[[NDArray[Any]], NDArray[Any]]) -> HdrCurve | None:
    """Return PQ or HLG if `decode` has the shape of one, or else None.

    Older PQ and HLG profiles have no code points, only a table of the curve with its peak at 1.
    """
    signals = np.linspace(0.4, 1, 13)
    with np.errstate(all="ignore"):
        found = decode(signals)
    shapes = ((curve, curve.decode(signals)) for curve in (PQ, HLG))
    return next((curve for curve, shape in shapes if np.allclose(found, shape / shape[-1], rtol=0.02)), None)


def codes_of(space: Space) -> tuple[int, int]:
    """Return the code points for the primaries and the transfer of one of HDR_SPACES."""
    primaries = next(code for code, (_, *gamut) in PRIMARIES.items() if gamut == [space.primaries, space.white])
    return primaries, next(code for code, curve in HDR_TRANSFERS.items() if curve == space.curve)


def space_of_codes(primaries: int, transfer: int) -> Space | None:
    """Return the space that these code points name, or None if both are unspecified.

    If only one is unspecified it is taken to be sRGB's, except that an HDR transfer implies BT.2020's primaries.
    """
    if primaries == transfer == UNSPECIFIED:
        return None
    default_primaries = _BT2020_PRIMARIES if transfer in HDR_TRANSFERS else _SRGB_PRIMARIES
    gamut = PRIMARIES.get(default_primaries if primaries == UNSPECIFIED else primaries)
    curve = TRANSFERS.get(_SRGB_TRANSFER if transfer == UNSPECIFIED else transfer)
    if gamut is None or curve is None:
        raise InputError(
            f"its colour codes (primaries {primaries}, transfer {transfer}) are not supported; "
            "name the colour space with --input-profile"
        )
    return Space(*gamut, curve)
