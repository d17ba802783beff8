"""How near a reduced or restored picture comes to its original, beside plain clipping."""

from dataclasses import dataclass, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import InputError, OutputError, UsageError
from gamutcli.extras import install_command
from gamutcli.files import ImageFile
from gamutcli.native.pixels import clip
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, PhotoInput
from gamutcli.operations.comparing.aligning import align, part_of
from gamutcli.operations.comparing.hdr_scoring import open_pair, score_hdr
from gamutcli.operations.comparing.scoring import Totals, score_strip
from gamutcli.operations.opening import open_file
from gamutcli.pixels.picture import Picture, Size
from gamutcli.pixels.resize import scale_down, size_within
from gamutcli.plot.survey import Survey
from gamutcli.progress import Progress, stage
from gamutcli.restoring import Matched, Unmatched, examine, restore
from gamutcli.results import CompareResult, Part
from gamutcli.saving import Destination
from gamutcli.threads import ordered_map, strips


@dataclass(frozen=True)
class Versions:
    """What is measured against the original."""

    size: Size
    plain: Picture | None  # None: the original is to be clipped for this
    restored: Picture | None
    problem: str | None = None
    part: Part | None = None  # of the original, which a handled file shows


def compare(
    original: PhotoInput,
    other: PhotoInput,
    *,
    plot: PathLike | None = None,
    input_profile: PathLike | None = None,
    white: float | None = None,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> CompareResult:
    """Measure `other`, a reduced or a restored picture, against `original`. Each is a path, bytes or an array.

    If `other` is smaller and has the same proportions, the original is scaled down as `reduce` would scale it.
    `input_profile` is the original's colour space. An array as `other` is ProPhoto, as `expand` returns it.
    `white` is the nits of SDR white in PQ and HLG files; by default, what the export was made with, or 203.
    `plot` names a PNG file to draw the comparison in. An unusable model is a result, not an error.
    """
    threads, plot_path = arguments.thread_count(threads), arguments.path_of(plot)
    sheet = _plot_destination(plot_path, [original, other, input_profile], overwrite) if plot_path else None
    with arguments.naming(original):
        master = open_file(original, input_profile, max_pixels, threads)
        notes = list(master.warnings)
        colours = _full_colour(master, threads, notes)
    warnings = [f"the original: {note}" for note in notes]
    if master.payloads:
        warnings.append("the original is itself a reduced file; name the master first")

    with arguments.naming(other):
        photo = open_file(other, "prophoto" if isinstance(other, np.ndarray) else None, max_pixels, threads)
        warnings += photo.warnings
        pair = open_pair(master, colours, photo, white, threads, warnings)
        reduced = bool(photo.payloads) or photo.profile.is_srgb
        versions = (
            _of_reduced(photo, colours, threads, warnings)
            if reduced
            else Versions(photo.picture.size, None, pair.sdr_of_other(photo.picture, threads))
        )
        if not versions.part and not _is_size_of(master, versions.size):
            raise InputError(
                f"it has {photo.width} x {photo.height} pixels, and the original {master.width} x {master.height}; "
                "compare it with the master that it was exported from"
            )
        width, height = versions.size
        sdr = pair.sdr_of_original(colours, colours.size if versions.part else versions.size, threads)
        wanted = scale_down(part_of(sdr, versions.part) if versions.part else sdr, versions.size, threads)
        if photo.alpha is None:  # as reduce does for a JPEG
            wanted = wanted.on_white()
        survey = Survey(height, width) if plot_path else None
        totals = _measure(wanted, versions, survey, threads, stage(progress, 0.1, 0.7 if survey else 1))
        is_turned = versions.plain is not None and versions.plain.rows != photo.rows
        hdr = None if is_turned else score_hdr(pair, versions.plain or _clipped(wanted), threads)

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
        scaled=versions.size != (part_of(colours, versions.part) if versions.part else colours).size,
        delta_e_sampled=totals.sampled,
        hdr=hdr,
    )
    if sheet and survey:
        from gamutcli.plot.sheet import draw_sheet

        with sheet.open(warnings) as stream:
            draw_sheet(stream, survey, result)
        result = replace(result, warnings=tuple(warnings))
    stage(progress, 0, 1)(1)
    return result


def _plot_destination(path: Path, inputs: list[object], overwrite: bool) -> Destination:
    if path.suffix.lower() != ".png":
        raise UsageError("the plot is a PNG file; end its name in .png", path)
    destination = Destination(path, [*map(arguments.path_of, inputs)], overwrite)
    if find_spec("matplotlib") is None:
        raise OutputError(f"drawing it needs matplotlib; run: {install_command('plot')}", path)
    return destination


def _full_colour(master: ImageFile, threads: int, warnings: list[str]) -> Picture:
    """With what its own model restores, or else with what its JPEG data holds."""
    examined = examine(master, threads)
    is_ours = isinstance(examined, Matched) or examined.holds_colour
    return restore(examined, PROPHOTO, threads, warnings) if is_ours else master.picture


def _is_size_of(master: ImageFile, size: Size) -> bool:
    """Whether an export of `master` can have this size."""
    return size_within((master.width, master.height), max(size)) == size


def _of_reduced(photo: ImageFile, master: Picture, threads: int, warnings: list[str]) -> Versions:
    examined = examine(photo, threads)
    matched, problem = (examined.crop, examined.problem) if isinstance(examined, Unmatched) else (examined, None)
    restored = None if problem and not examined.holds_colour else restore(examined, PROPHOTO, threads, warnings)
    if matched and (aligned := align(matched, master, restored, threads, warnings)):
        return Versions(aligned.plain.size, aligned.plain, aligned.restored, problem, aligned.part)
    return Versions(photo.picture.size, photo.picture, restored, problem)


def _clipped(picture: Picture) -> Picture:
    return Picture(
        *picture.size, lambda *strip: clip(picture.rows(*strip), picture.profile, np.eye(3))[0], profile_of(SRGB)
    )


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
