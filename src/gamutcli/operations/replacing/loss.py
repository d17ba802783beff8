"""What would be lost with the file that an output replaces. Whatever this input cannot give again is kept."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from gamutcli.errors import GamutError
from gamutcli.files import metadata_with_sidecar, scale_metadata
from gamutcli.files.gain_maps.parameters import GainMap
from gamutcli.files.probe import has_our_layout, is_export, is_restored, may_be_photo
from gamutcli.files.stamp import capture_code, read_stamp
from gamutcli.operations.arguments import PhotoInput, file_of, path_of, thread_count
from gamutcli.operations.opening import open_and_examine, open_file
from gamutcli.operations.options import ExpandOptions, Options, ReduceOptions
from gamutcli.operations.replacing.likeness import Likeness, is_other_exposure, statements
from gamutcli.restoring import Matched
from gamutcli.saving import Destination, Output

WIDE = 0.01  # with this share of its pixels out of gamut, a file was not made from an input that has none


class Loss(NamedTuple):
    reason: str  # it follows "as"
    certain: bool  # --update leaves such a file in its place; in doubt, it replaces the file and keeps a copy


FOREIGN = Loss("gamut did not write it, or it was changed since", True)
EDITED = Loss("it was edited, tagged or damaged since gamut wrote it", True)
PERHAPS_EDITED = Loss("another program may have changed it", False)
OTHER_PHOTO = Loss("it was made from another photo", True)
OTHER_PICTURE = Loss("it shows another photo, or another crop", False)
OTHER_TIME = Loss("its photo was taken at another time", False)
OTHER_TAGS = Loss("it has tags that the input lacks", False)
BETTER_INPUT = Loss("it may have been made from a better input", False)
UNKNOWN = Loss("it cannot be compared with the input", False)


def destination_for(source: PhotoInput, output: Output, options: Options) -> Destination:
    def why_keep(old: Path) -> str | None:
        return loss.reason if (loss := loss_in_replacing(old, source, options)) else None

    path = path_of(source)
    return Destination(
        output,
        [path, *options.other_inputs],
        options.overwrite,
        why_keep=why_keep,
        dated_like=options.dated_files(path) if options.keep_dates and path else [],
        dry_run=options.dry_run,
    )


def loss_in_replacing(old: Path, source: PhotoInput, options: Options) -> Loss | None:
    """It may decode both files."""
    if not may_be_photo(old):
        return None
    try:
        if isinstance(options, ReduceOptions):
            return _loss_of_export(old, source, options)
        return _loss_of_restored(old, source, options)
    except (GamutError, OSError, MemoryError):
        return UNKNOWN


def _loss_of_export(old: Path, source: PhotoInput, options: ReduceOptions) -> Loss | None:
    if not is_export(old):
        return Loss("it is a restored picture", True) if is_restored(old) else FOREIGN
    if (stamp := read_stamp(old)) and not stamp.untouched:
        return EDITED
    if stamp and stamp.settings.get("sdr") and options.sdr is None:
        return Loss("it was made with --sdr", True)
    examined, _ = open_and_examine(old, None, options.max_pixels, thread_count(options.threads))
    if not isinstance(examined, Matched) or not (stamp or examined.status == "exact"):
        return EDITED
    was, given = Likeness.of(examined.file), _likeness_of_input(source, options)
    code = stamp.settings.get("capture") if stamp else None
    if loss := _loss_of_picture(was, given, code):
        return loss
    if _had_better_input(examined, given, source) or (examined.file.gain_map and not given.may_be_hdr):
        return BETTER_INPUT
    had, has = statements(was.metadata), statements(scale_metadata(given.metadata, given.size, was.size))
    if dict(had).keys() - dict(has).keys():
        return OTHER_TAGS._replace(certain=not stamp)
    if stamp:  # so a tag of another value was changed in the master, and not here
        return None
    if had - has:
        return OTHER_TAGS
    return None if has_our_layout(old) and not examined.file.warnings else PERHAPS_EDITED


def _loss_of_restored(old: Path, source: PhotoInput, options: ExpandOptions) -> Loss | None:
    if not is_restored(old):
        return Loss("it is an export", True) if is_export(old) else FOREIGN
    threads = thread_count(options.threads)
    was = Likeness.of(open_file(old, None, options.max_pixels, threads))
    examined, _ = open_and_examine(source, options.input_profile, options.max_pixels, threads)
    given = Likeness.of(examined.file)
    if loss := _loss_of_picture(was, given, None):
        return loss
    if was.may_be_hdr:
        return None if options.hdr and isinstance(examined.file.gain_map, GainMap) else BETTER_INPUT
    if not isinstance(examined, Matched) or examined.status != "exact":
        return BETTER_INPUT
    if was.out_of_gamut > WIDE and not examined.payload.out_of_gamut:
        return BETTER_INPUT
    return OTHER_TAGS if capture_code(was.metadata) and not capture_code(given.metadata) else None


def _loss_of_picture(was: Likeness, given: Likeness, capture: object) -> Loss | None:
    """None if the input is the same photo, perhaps in other tones, and no smaller."""
    is_other = is_other_exposure(capture, was.metadata, given.metadata)
    if not was.resembles(given):
        return OTHER_PHOTO if is_other else OTHER_PICTURE
    if is_other:  # the next frame from a tripod, or the same one after the camera's clock was corrected
        return OTHER_TIME
    return BETTER_INPUT if max(was.size) > max(given.size) else None


def _had_better_input(old: Matched, given: Likeness, source: PhotoInput) -> bool:
    if given.payloads or ((file := file_of(source)) is not None and is_restored(file)):  # gamut's own, not a master
        return old.payload.out_of_gamut > 0 and not old.payload.is_second_generation and old.text not in given.payloads
    return old.payload.out_of_gamut > WIDE and not given.out_of_gamut


def _likeness_of_input(source: PhotoInput, options: ReduceOptions) -> Likeness:
    if (path := path_of(source)) is None:
        return _read_likeness(source, options)
    status = path.stat()
    return _likeness_once(path.absolute(), options, (status.st_ino, status.st_size, status.st_ctime_ns))


@lru_cache(maxsize=1)
def _likeness_once(path: Path, options: ReduceOptions, _version: object) -> Likeness:
    """--update asks before the work, and saving asks again."""
    return _read_likeness(path, options)


def _read_likeness(source: PhotoInput, options: ReduceOptions) -> Likeness:
    file = open_file(source, options.input_profile, options.max_pixels, thread_count(options.threads))
    return replace(Likeness.of(file), metadata=metadata_with_sidecar(file, path_of(source), options.sidecar, []))
