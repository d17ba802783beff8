"""Whether a file that an output replaces must be kept. Whatever the input cannot give again is kept."""

from pathlib import Path
from typing import NamedTuple

from gamutcli.errors import GamutError
from gamutcli.files import scale_metadata
from gamutcli.files.gain_maps.parameters import GainMap
from gamutcli.files.probe import has_only_export_parts, is_export, is_restored, may_be_photo
from gamutcli.files.stamp import capture_code, read_stamp
from gamutcli.model.payload import Payload
from gamutcli.operations.options import ExpandOptions, Options, ReduceOptions
from gamutcli.operations.source import Source
from gamutcli.operations.summary import Summary, is_other_exposure, statements

# A file with this share of its pixels out of gamut was not made from an input that has none.
CLEARLY_WIDE = 0.01


class KeepReason(NamedTuple):
    text: str  # In a message it follows the word "as".
    certain: bool  # If so, --update leaves the file in its place. Otherwise it replaces the file and keeps a copy.


FOREIGN = KeepReason("gamut did not write it, or it was changed since", True)
EDITED = KeepReason("it was edited, tagged or damaged since gamut wrote it", True)
PERHAPS_EDITED = KeepReason("another program may have changed it", False)
OTHER_PHOTO = KeepReason("it was made from another photo", True)
OTHER_PICTURE = KeepReason("it shows another photo, or another crop", False)
OTHER_TIME = KeepReason("its photo was taken at another time", False)
OTHER_TAGS = KeepReason("it has tags that the input lacks", False)
BETTER_INPUT = KeepReason("it may have been made from a better input", False)
UNKNOWN = KeepReason("it cannot be compared with the input", False)


def reason_to_keep(old: Path, source: Source, options: Options) -> KeepReason | None:
    """Return None if nothing would be lost with `old`. It may have to be decoded to tell."""
    if not may_be_photo(old):
        return None
    try:
        if isinstance(options, ReduceOptions):
            return _reason_to_keep_export(old, source, options)
        return _reason_to_keep_restored(old, source, options)
    except (GamutError, OSError, MemoryError):
        return UNKNOWN


def _reason_to_keep_export(path: Path, source: Source, options: ReduceOptions) -> KeepReason | None:
    if not is_export(path):
        return KeepReason("it is a restored picture", True) if is_restored(path) else FOREIGN
    if (stamp := read_stamp(path)) and not stamp.untouched:
        return EDITED
    if stamp and stamp.settings.get("sdr") and options.sdr is None:
        return KeepReason("it was made with --sdr", True)
    old = Source(path, None, options.max_pixels, source.threads)
    match = old.match
    if not (match.usable and match.payload and (stamp or match.status == "exact")):
        return EDITED
    was, given = old.summary, source.summary
    if reason := _other_picture(was, given, stamp.settings.get("capture") if stamp else None):
        return reason
    if _had_better_input(match.payload, match.text, source) or (old.file.gain_map and not given.may_be_hdr):
        return BETTER_INPUT
    had, has = statements(was.metadata), statements(scale_metadata(given.metadata, given.size, was.size))
    if dict(had).keys() - dict(has).keys():
        return OTHER_TAGS._replace(certain=not stamp)
    if stamp:  # The export is untouched, so a tag with another value was changed in the master.
        return None
    if had - has:
        return OTHER_TAGS
    return None if has_only_export_parts(path) and not old.warnings else PERHAPS_EDITED


def _reason_to_keep_restored(path: Path, source: Source, options: ExpandOptions) -> KeepReason | None:
    if not is_restored(path):
        return KeepReason("it is an export", True) if is_export(path) else FOREIGN
    was = Source(path, None, options.max_pixels, source.threads).summary
    source.drop_wrong_profile()
    given = source.summary
    if reason := _other_picture(was, given, None):
        return reason
    if was.may_be_hdr:
        return None if options.hdr and isinstance(source.file.gain_map, GainMap) else BETTER_INPUT
    if source.match.status != "exact" or source.match.payload is None:
        return BETTER_INPUT
    if was.out_of_gamut > CLEARLY_WIDE and not source.match.payload.out_of_gamut:
        return BETTER_INPUT
    return OTHER_TAGS if capture_code(was.metadata) and not capture_code(given.metadata) else None


def _other_picture(was: Summary, given: Summary, capture: object) -> KeepReason | None:
    """Return None if the input is the same photo, perhaps in other tones, and no smaller."""
    is_other = is_other_exposure(capture, was.metadata, given.metadata)
    if not was.resembles(given):
        return OTHER_PHOTO if is_other else OTHER_PICTURE
    if is_other:  # It may be the next frame from a tripod, or the same one after the camera's clock was corrected.
        return OTHER_TIME
    return BETTER_INPUT if max(was.size) > max(given.size) else None


def _had_better_input(old: Payload, text: str | None, source: Source) -> bool:
    """Whether the old export's model was fitted to colours that the input no longer has."""
    given = source.summary
    if given.payloads or source.is_restored:  # The input came from gamut, and is no master.
        return old.out_of_gamut > 0 and not old.is_second_generation and text not in given.payloads
    return old.out_of_gamut > CLEARLY_WIDE and not given.out_of_gamut
