"""`compare`: measure how near a reduced or restored picture comes to its original, beside plain clipping."""

from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gamutcli.colour.profiles import profile_of, transfer_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import InputError, OutputError, UsageError
from gamutcli.extras import install_command
from gamutcli.files.gain_maps.parameters import GainMap
from gamutcli.files.samples import HIGHLIGHT_THRESHOLD
from gamutcli.native.pixels import clip
from gamutcli.notices import Notice
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike, PhotoInput
from gamutcli.operations.inspect import part_of_frame
from gamutcli.operations.metrics import Totals, score_hdr, score_strip
from gamutcli.operations.options import ReduceOptions
from gamutcli.operations.source import Renditions, Source
from gamutcli.pixels.hdr import hdr_stats, linear_hdr
from gamutcli.pixels.picture import Picture, Size, size_within
from gamutcli.pixels.resize import scale_down
from gamutcli.plot.data import PlotData
from gamutcli.progress import Progress, stage
from gamutcli.reports import CompareResult, Part
from gamutcli.restoring import restore
from gamutcli.saving import Destination
from gamutcli.threads import ordered_map, strips


class Versions(NamedTuple):
    """The pictures that are measured against the original."""

    size: Size
    plain: Picture | None  # If this is None, the original is clipped to sRGB in its place.
    restored: Picture | None
    part: Part | None = None  # The part of the original that an edited export shows.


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
    master = Source(original, input_profile, max_pixels, threads)
    photo = Source(other, "prophoto" if isinstance(other, np.ndarray) else None, max_pixels, threads)
    with arguments.naming(original):
        notes = list(master.file.warnings)
        restored_master = _restored(master, notes)
    warnings = [note.about("the original") for note in notes]
    if master.file.payloads:
        warnings.append(Notice("original-is-export", "the original is itself a reduced file; name the master first"))

    with arguments.naming(other):
        warnings += photo.file.warnings
        truth, found = _renditions(master, photo, white, warnings)
        truth = truth._replace(sdr=restored_master) if restored_master else truth
        if is_reduced := bool(photo.file.payloads) or photo.file.profile.is_srgb:
            versions = _versions_of_export(photo, master.sdr, warnings)
        else:
            versions = Versions(photo.sdr.size, None, found.sdr or found.sdr_and_stats(threads)[0])
        if not versions.part and size_within(master.sdr.size, max(versions.size)) != versions.size:
            raise InputError(
                f"it has {photo.file.width} x {photo.file.height} pixels, "
                f"and the original {master.file.width} x {master.file.height}; "
                "compare it with the master that it was exported from"
            )
        width, height = versions.size
        if (sdr := truth.sdr) is None or (truth.hdr and found.sdr is None):  # Both are then tone-mapped alike.
            size = master.sdr.size if versions.part else versions.size
            sdr, _ = truth._replace(sdr=None).scaled(size, threads).sdr_and_stats(threads)
        wanted = scale_down(_crop(sdr, versions.part), versions.size, threads)
        if photo.file.alpha is None:  # `reduce` flattens a JPEG in the same way.
            wanted = wanted.on_white()
        plot_data = PlotData(height, width) if plot_path else None
        totals = _measure(wanted, versions, plot_data, threads, stage(progress, 0.1, 0.7 if plot_data else 1))
        # An export that had to be turned or cropped to line up no longer lines up with its gain map.
        hdr = None if versions.part else score_hdr(truth, found, versions.plain or _clipped(wanted), threads)

    plain, *restored = totals.differences()
    result = CompareResult(
        original=master.path,
        input=photo.path,
        output=plot_path,
        width=width,
        height=height,
        out_of_gamut=totals.share_outside,
        kind="reduced" if is_reduced else "restored",
        plain=plain,
        restored=restored[0] if restored else None,
        problem=photo.match.problem if is_reduced else None,
        warnings=(),
        scaled=versions.size != _crop(master.sdr, versions.part).size,
        delta_e_sampled=totals.sampled,
        hdr=hdr,
    )
    if sheet and plot_data:
        from gamutcli.plot.sheet import draw_sheet

        with sheet.open(warnings) as stream:
            draw_sheet(stream, plot_data, result)
    stage(progress, 0, 1)(1)
    return replace(result, warnings=tuple(map(str, warnings)))


def _plot_destination(path: Path, inputs: list[object], overwrite: bool) -> Destination:
    if path.suffix.lower() != ".png":
        raise UsageError("the plot is a PNG file; end its name in .png", path)
    destination = Destination(path, [*map(arguments.path_of, inputs)], overwrite)
    if find_spec("matplotlib") is None:
        raise OutputError(f"drawing it needs matplotlib; run: {install_command('plot')}", path)
    return destination


def _restored(source: Source, warnings: list[Notice]) -> Picture | None:
    """Return what `expand` would write, with --fallback if that restores any colour. Otherwise return None."""
    match = source.match
    if not (match.usable or match.holds_colour):
        return None
    warnings += match.warnings
    return source.sdr if match.holds_colour else restore(match, PROPHOTO, source.threads)


def _renditions(
    master: Source, photo: Source, white: float | None, warnings: list[Notice]
) -> tuple[Renditions, Renditions]:
    """Return the pictures of both files. Floats count as HDR if they go well above white, or the other file is HDR."""
    white = photo.white(ReduceOptions(white=white).white)  # The options check its range.
    is_pq_or_hlg = transfer_of(master.file.profile) is not None
    is_plainly_hdr = is_pq_or_hlg or isinstance(master.file.gain_map, GainMap)
    floats_are_hdr = photo.file.has_floats and (
        is_plainly_hdr
        or hdr_stats(linear_hdr(photo.file.picture, white), None, photo.threads).peak > HIGHLIGHT_THRESHOLD
    )
    found = photo.renditions(white, floats_are_hdr, warnings)
    if found.hdr or is_pq_or_hlg or master.file.has_floats:
        truth = master.renditions(white, found.hdr is not None, warnings)
    else:  # Only the master's own SDR picture is wanted, so a gain map need not be decoded.
        truth = Renditions(master.sdr)
    if is_plainly_hdr != (found.hdr is not None) and not (truth.hdr and found.hdr):
        text = f"only {'this file' if found.hdr else 'the original'} is HDR, so SDR pictures are compared"
        warnings.append(Notice("one-is-hdr", text))
    return truth, found


def _versions_of_export(photo: Source, master: Picture, warnings: list[Notice]) -> Versions:
    """Return an export's plain and restored pictures, lined up with the master if it was turned, cropped or framed."""
    restored, placement = _restored(photo, warnings), photo.match.placement
    as_it_is = Versions(photo.file.picture.size, photo.file.picture, restored)
    if placement is None:
        return as_it_is
    part = part_of_frame(placement)
    frame, size = (part.frame_width, part.frame_height), (placement.columns.length, placement.rows.length)
    edited_alike = master.size == as_it_is.size != frame
    if edited_alike or size_within(master.size, max(frame)) != frame:  # The master does not show the whole frame.
        return as_it_is
    undone = {
        "it was turned or flipped after export, and is turned back for the comparison": any(placement.orientation),
        "it is compared with the part of the original that it shows": placement.is_cropped,
        "its border is left out of the comparison": any(placement.border),
    }
    if not any(undone.values()) or np.less(_crop(master, part).size, size).any():
        return as_it_is
    warnings += [Notice("lined-up", words, words) for words, happened in undone.items() if happened]
    shown = photo.match.shown
    plain = Picture.of(placement.to_frame(shown.rows(0, shown.height)), shown.profile)
    if restored:
        restored = Picture.of(placement.to_frame(restored.whole(photo.threads)), restored.profile)
    return Versions(plain.size, plain, restored, part)


def _crop(master: Picture, part: Part | None) -> Picture:
    """Return this part of the master, which may be larger than the frame that the part is measured in."""
    if part is None:
        return master
    across, down = master.width / part.frame_width, master.height / part.frame_height
    left, right = round(part.left * across), round((part.left + part.width) * across)
    top, bottom = round(part.top * down), round((part.top + part.height) * down)
    return replace(
        master,
        width=right - left,
        height=bottom - top,
        rows=lambda first, end: np.ascontiguousarray(master.rows(top + first, top + end)[:, left:right]),
        alpha=None if master.alpha is None else master.alpha[top:bottom, left:right],
    )


def _clipped(picture: Picture) -> Picture:
    return Picture(
        *picture.size, lambda *strip: clip(picture.rows(*strip), picture.profile, np.eye(3))[0], profile_of(SRGB)
    )


def _measure(
    wanted: Picture, versions: Versions, plot_data: PlotData | None, threads: int, progress: Progress
) -> Totals:
    width, height = versions.size
    measured = [versions.plain or _clipped(wanted), *([versions.restored] if versions.restored else [])]
    score, bounds = partial(score_strip, [wanted, *measured], versions.size, plot_data), strips(height, width)
    totals = Totals.empty(len(measured))
    for done, strip in enumerate(ordered_map(score, bounds, threads), 1):
        totals.add(strip)
        if plot_data and strip.patch:
            plot_data.add(strip.patch)
        progress(done / len(bounds))
    return totals
