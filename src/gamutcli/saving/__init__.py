"""The only door to the disk: may this path be written, what is kept of the old file, and the atomic write."""

from gamutcli.saving.destination import KEPT, Destination, Output
from gamutcli.saving.headers import (
    has_gain_map,
    has_our_layout,
    headers_of,
    is_deep_png,
    is_packed_jpeg,
    long_side_of,
    space_of,
)
from gamutcli.saving.parts import clear_abandoned_parts
from gamutcli.saving.provenance import is_export, is_restored, may_be_photo, seal_of
from gamutcli.saving.same_file import Identity, folded, identity

__all__ = [
    "KEPT",
    "Destination",
    "Identity",
    "Output",
    "clear_abandoned_parts",
    "folded",
    "has_gain_map",
    "has_our_layout",
    "headers_of",
    "identity",
    "is_deep_png",
    "is_export",
    "is_packed_jpeg",
    "is_restored",
    "long_side_of",
    "may_be_photo",
    "seal_of",
    "space_of",
]
