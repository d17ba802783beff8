"""Decide which profile a file's pixels are in: the user's, or else the file's, or else a guess with a warning."""

import re
from pathlib import Path

import numpy as np

from gamutcli.colour.cicp import HDR_SPACES
from gamutcli.colour.profiles import LabProfile, MatrixProfile, Profile, parse_profile, profile_of
from gamutcli.colour.spaces import LINEAR_SPACES, PROPHOTO, SPACES, SRGB
from gamutcli.errors import InputError, UsageError
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.limits import MAX_PROFILE_BYTES, oversized_profile
from gamutcli.files.metadata.collector import Collector
from gamutcli.files.reading.decoded import Decoded
from gamutcli.notices import PROFILE_ASSUMED, Notice

ALIASES = {
    "prophoto": ("prophotorgb", "romm", "rommrgb"),
    "rec2020": ("2020", "bt2020", "iturbt2020"),
    "p3": ("displayp3", "p3d65"),
    "adobergb": ("adobe", "adobe98", "adobergb98", "adobergb1998", "argb", "a98", "a98rgb"),
    "srgb": ("srgbiec6196621",),
}


def resolve_profile(name_or_path: str | Path) -> Profile:
    """Return the profile of a named space, spelt in any case and with any punctuation, or of an ICC file."""
    if isinstance(name_or_path, str):
        spelling = re.sub(r"[\s._()-]", "", name_or_path.lower())
        if hdr := next((space for name, space in HDR_SPACES.items() if spelling == name.replace("-", "")), None):
            return profile_of(hdr)
        rest = spelling.replace("linear", "")  # The word may come before the name or after it.
        name = next((name for name, others in ALIASES.items() if rest in (name, *others)), "")
        if space := SPACES.get(name) if rest == spelling else LINEAR_SPACES.get(f"linear-{name}"):
            return profile_of(space)
    path = Path(name_or_path)
    try:
        source = ByteSource(path)
        if source.size > MAX_PROFILE_BYTES:
            raise oversized_profile()
        return parse_profile(source.read_all())
    except (OSError, ValueError):
        names = ", ".join([*SPACES, *LINEAR_SPACES, *HDR_SPACES])
        raise UsageError(f"no such colour space or readable ICC file; use one of {names}, or a file", path) from None
    except InputError as error:
        raise InputError(error.message, path) from None


def embedded_profile(data: bytes | None) -> Profile | None:
    if data and len(data) > MAX_PROFILE_BYTES:
        raise oversized_profile()
    return parse_profile(data) if data else None


def choose_profile(decoded: Decoded, found: Collector, override: Profile | None) -> Profile:
    """Return the profile in which to interpret the decoded pixels. `override` is from --input-profile."""
    if decoded.is_lab:
        if override:
            found.warnings.append(Notice("profile-unused", "the pixels are CIELAB, so --input-profile does not apply"))
        return LabProfile()
    if override:
        return override
    profile = decoded.stated_profile() or _implied_profile(decoded, found)
    return _linear(profile, found) if decoded.is_linear else profile


def _implied_profile(decoded: Decoded, found: Collector) -> Profile:
    """Choose a profile for a file that states none, and warn if the choice is a guess."""
    deep = decoded.colour.dtype != np.uint8 and not decoded.srgb_by_default
    # Editors leave the camera's "sRGB" in the EXIF of wide-gamut exports, so it counts only in 8-bit files.
    if found.exif.space == "adobergb" or (found.exif.space and not deep):
        return profile_of(SPACES[found.exif.space])
    if found.parts:  # It has a payload, so gamut wrote it as sRGB, whatever a converter has done since.
        return profile_of(SRGB)
    space = PROPHOTO if deep else SRGB
    remedy = "use --input-profile"
    if decoded.colour.dtype.kind == "f":
        space = LINEAR_SPACES["linear-prophoto"] if decoded.is_linear else space
        remedy += f" (floats are often linear: {', '.join(LINEAR_SPACES)})"
    found.warnings.append(
        Notice(PROFILE_ASSUMED, f"no colour profile: assuming {space.title}; if that is wrong, {remedy}", space.title)
    )
    return profile_of(space)


def _linear(profile: Profile, found: Collector) -> Profile:
    """Return the profile with linear curves. Photoshop takes only the primaries from a 32-bit picture's profile."""
    if not isinstance(profile, MatrixProfile) or np.allclose(profile.tables(256), np.linspace(0, 1, 256), atol=1e-3):
        return profile
    found.warn(
        Notice(
            "taken-as-linear",
            "its floats are taken to be linear, though its profile is not; if that is wrong, use --input-profile",
        )
    )
    return MatrixProfile(profile.to_srgb, (np.asarray,) * 3)
