"""Colour spaces named by code points (ITU-T H.273), as in PNG's cICP chunk and the nclx box of AVIF and HEIC."""

from gamutcli.colour.spaces import D65, P3, REC709_CURVE, REC2020, SRGB, SRGB_CURVE, Curve, Space
from gamutcli.errors import InputError

UNSPECIFIED = 2
HDR_TRANSFERS = {16: "PQ", 18: "HLG"}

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
}


def refuse_hdr(transfer: int) -> None:
    if transfer in HDR_TRANSFERS:
        raise InputError(
            f"HDR pictures ({HDR_TRANSFERS[transfer]} transfer curve) are not supported; export an SDR version"
        )


def space_of_codes(primaries: int, transfer: int) -> Space | None:
    """None if the codes say nothing. Where only one is unspecified, it is sRGB's."""
    refuse_hdr(transfer)
    if primaries == transfer == UNSPECIFIED:
        return None
    gamut = PRIMARIES.get(1 if primaries == UNSPECIFIED else primaries)
    curve = TRANSFERS.get(13 if transfer == UNSPECIFIED else transfer)
    if gamut is None or curve is None:
        raise InputError(
            f"its colour codes (primaries {primaries}, transfer {transfer}) are not supported; "
            "name the colour space with --input-profile"
        )
    return Space(*gamut, curve)
