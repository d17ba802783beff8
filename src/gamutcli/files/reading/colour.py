"""Settle which profile a file's pixels are in: the user's, else the file's, else a stated guess."""

import re
from pathlib import Path

import numpy as np

from gamutcli.colour.profiles import LabProfile, Profile, parse_profile, profile_of
from gamutcli.colour.spaces import PROPHOTO, SPACES, SRGB
from gamutcli.errors import InputError, UsageError
from gamutcli.files.containers.source import Source
from gamutcli.files.limits import MAX_PROFILE_BYTES, oversized_profile
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.decoded import Decoded

PROFILE_ASSUMED = "no colour profile: assuming"  # how that warning begins
ALIASES = {
    "prophoto": ("prophotorgb", "romm", "rommrgb"),
    "rec2020": ("2020", "bt2020", "iturbt2020"),
    "p3": ("displayp3", "p3d65"),
    "adobergb": ("adobe", "adobe98", "adobergb98", "adobergb1998", "argb", "a98", "a98rgb"),
    "srgb": ("srgbiec6196621",),
}


def resolve_profile(name_or_path: str | Path) -> Profile:
    """A named space, in any case and with any punctuation, or an ICC file."""
    if isinstance(name_or_path, str):
        spelling = re.sub(r"[\s._()-]", "", name_or_path.lower())
        for name, space in SPACES.items():
            if spelling == name or spelling in ALIASES.get(name, ()):
                return profile_of(space)
    path = Path(name_or_path)
    try:
        source = Source(path)
        if source.size > MAX_PROFILE_BYTES:
            raise oversized_profile()
        return parse_profile(source.read_all())
    except (OSError, ValueError):
        names = ", ".join(SPACES)
        raise UsageError(f"no such colour space or readable ICC file; use one of {names}, or a file", path) from None
    except InputError as error:
        raise InputError(error.message, path) from None


def embedded_profile(data: bytes | None) -> Profile | None:
    if data and len(data) > MAX_PROFILE_BYTES:
        raise oversized_profile()
    return parse_profile(data) if data else None


def choose_profile(decoded: Decoded, found: Collector, override: Profile | None) -> Profile:
    if decoded.is_lab:
        if override:
            found.warnings.append("the pixels are CIELAB, so --input-profile does not apply")
        return LabProfile()
    if profile := override or decoded.stated_profile():
        return profile
    deep = decoded.colour.dtype != np.uint8 and not decoded.srgb_by_default
    # Editors leave the camera's "sRGB" in the EXIF of wide-gamut exports, so it counts only in 8-bit files.
    if found.exif.space == "adobergb" or (found.exif.space and not deep):
        return profile_of(SPACES[found.exif.space])
    if found.parts:  # we wrote it as sRGB, whatever a converter has done since
        return profile_of(SRGB)
    space = PROPHOTO if deep else SRGB
    found.warnings.append(f"{PROFILE_ASSUMED} {space.title}; if that is wrong, use --input-profile")
    return profile_of(space)
