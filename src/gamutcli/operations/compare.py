"""How near a reduced or restored picture comes to its original, beside plain clipping."""

from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.edits.turns import Turn
from gamutcli.errors import InputError, NoModelError, OutputError, UsageError
from gamutcli.extras import install_command
from gamutcli.files import MAX_PIXELS, Photo, atomic_output, check_output
from gamutcli.native.pixels import clip
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, PhotoInput, Progress
from gamutcli.operations.destination import backup_warning
from gamutcli.operations.pictures.picture import Picture
from gamutcli.operations.pictures.resize import Size, scale_down, size_within
from gamutcli.operations.restoring.embedded import find_model, find_sycc, with_sycc_advice
from gamutcli.operations.restoring.rows import restored_rows, sycc_rows, whole
from gamutcli.operations.scoring import Totals, score_strip
from gamutcli.plot.survey import Survey
from gamutcli.results import CompareResult
from gamutcli.threads import ordered_map, strips


@dataclass(frozen=True)
class Versions:
    """What is measured against the original."""

    size: Size
    plain: Picture | None  # None: the original is to be clipped for this
    restored: Picture | None
    problem: str | None = None


def compare(
    original: PhotoInput,
    other: PhotoInput,
    *,
    plot: PathLike | None = None,
    input_profile: PathLike | None = None,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> CompareResult:
    """Measure `other`, a reduced or a restored picture, against `original`. Each is a path, bytes or an array.

    If `other` is smaller and has the same proportions, the original is scaled down as `reduce` would scale it.
    `input_profile` is the original's colour space. An array as `other` is ProPhoto, as `expand` returns it.
    `plot` names a PNG file to draw the comparison in. An unusable model is a result, not an error.
    """
    threads, plot_path = arguments.thread_count(threads), arguments.path_of(plot)
    if plot_path:
        paths = map(arguments.path_of, (original, other, input_profile))
        _check_plot(plot_path, overwrite, [path for path in paths if path])
    with arguments.naming(original):
        master = arguments.open_photo(original, input_profile, max_pixels, threads)
        notes = list(master.warnings)
        colours = _full_colour(master, threads, notes)
    warnings = [f"the original: {note}" for note in notes]
    if master.payloads:
        warnings.append("the original is itself a reduced file; name the master first")

    with arguments.naming(other):
        photo = arguments.open_photo(other, "prophoto" if isinstance(other, np.ndarray) else None, max_pixels, threads)
        warnings += photo.warnings
        reduced = bool(photo.payloads) or photo.profile.is_srgb
        versions = _of_reduced(photo, master, threads, warnings) if reduced else _of_restored(photo)
        if not _is_size_of(master, versions.size):
            raise InputError(
                f"it has {photo.width} x {photo.height} pixels, and the original {master.width} x {master.height}; "
                "compare it with the master that it was exported from"
            )
        width, height = versions.size
        wanted, alpha = scale_down(colours, master.alpha, (master.width, master.height), versions.size, threads)
        if alpha is not None and photo.alpha is None:  # as reduce does for a JPEG
            wanted = wanted.on_white(alpha)
        survey = Survey(height, width) if plot_path else None
        totals = _measure(wanted, versions, survey, threads, arguments.stage(progress, 0.1, 0.7 if survey else 1))

    plain, *restored = totals.differences()
    result = CompareResult(
        original=arguments.path_of(original),
        input=arguments.path_of(other),
        output=plot_path,
        width=width,
        height=height,
        out_of_gamut=totals.share_outside,
        kind="reduced" if reduced else "restored",
        plain=plain,
        restored=restored[0] if restored else None,
        problem=versions.problem,
        warnings=tuple(warnings),
        scaled=versions.size != (master.width, master.height),
        delta_e_sampled=totals.sampled,
    )
    if plot_path and survey:
        from gamutcli.plot.sheet import draw_sheet

        backups: list[Path] = []
        with atomic_output(plot_path, overwrite=overwrite, backups=backups) as stream:
            draw_sheet(stream, survey, result)
        result = replace(result, warnings=(*warnings, *(backup_warning(plot_path, backup) for backup in backups)))
    arguments.stage(progress, 0, 1)(1)
    return result


def _check_plot(path: Path, overwrite: bool, inputs: list[Path]) -> None:
    if path.suffix.lower() != ".png":
        raise UsageError("the plot is a PNG file; end its name in .png", path)
    check_output(path, overwrite=overwrite, inputs=inputs)
    if find_spec("matplotlib") is None:
        raise OutputError(f"drawing it needs matplotlib; run: {install_command('plot')}", path)


def _full_colour(master: Photo, threads: int, warnings: list[str]) -> Picture:
    """With what its own model restores, or else with what its JPEG data holds."""
    try:
        return Picture(restored_rows(find_model(master, threads), PROPHOTO, threads, warnings), profile_of(PROPHOTO))
    except NoModelError:
        if (ycbcr := find_sycc(master)) is None:
            return Picture(master.rows, master.profile)
        return Picture(sycc_rows(ycbcr, PROPHOTO), profile_of(PROPHOTO))


def _is_size_of(master: Photo, size: Size) -> bool:
    """Whether an export of `master` can have this size."""
    return size_within((master.width, master.height), max(size)) == size


def _of_reduced(photo: Photo, master: Photo, threads: int, warnings: list[str]) -> Versions:
    size, plain = (photo.width, photo.height), Picture(photo.rows, photo.profile)
    try:
        found = find_model(photo, threads)
    except NoModelError as error:
        if (ycbcr := find_sycc(photo)) is None:
            return Versions(size, plain, None, error.message)
        return Versions(size, plain, Picture(sycc_rows(ycbcr, PROPHOTO), profile_of(PROPHOTO)), with_sycc_advice(error))
    rows, turn = restored_rows(found, PROPHOTO, threads, warnings), found.match.turn
    exported_size = size[::-1] if turn.transpose else size
    if turn != Turn() and _is_size_of(master, exported_size):
        warnings.append("it was turned or flipped after export, and is turned back for the comparison")
        size, plain = exported_size, Picture(Photo(turn.apply(found.pixels), profile_of(SRGB)).rows, profile_of(SRGB))
        rows = Photo(turn.apply(whole(rows, photo.height, photo.width, threads)), profile_of(PROPHOTO)).rows
    return Versions(size, plain, Picture(rows, profile_of(PROPHOTO)))


def _of_restored(photo: Photo) -> Versions:
    return Versions((photo.width, photo.height), None, Picture(photo.rows, photo.profile))


def _clipped(picture: Picture) -> Picture:
    return Picture(lambda top, bottom: clip(picture.rows(top, bottom), picture.profile, np.eye(3))[0], profile_of(SRGB))


def _measure(wanted: Picture, versions: Versions, survey: Survey | None, threads: int, progress: Progress) -> Totals:
    width, height = versions.size
    measured = [versions.plain or _clipped(wanted), *([versions.restored] if versions.restored else [])]
    score, bounds = partial(score_strip, [wanted, *measured], versions.size, survey), strips(height, width)
    totals = Totals.empty(len(measured))
    for done, strip in enumerate(ordered_map(score, bounds, threads), 1):
        totals.add(strip)
        if survey and strip.patch:
            survey.add(strip.patch)
        progress(done / len(bounds))
    return totals
