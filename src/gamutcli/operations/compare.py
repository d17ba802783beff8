"""How near a reduced or restored picture comes to its original, beside plain clipping."""

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.edits.turns import Turn
from gamutcli.errors import InputError, NoModelError, OutputError, UsageError
from gamutcli.files import MAX_PIXELS, Photo, atomic_output, check_output
from gamutcli.native.pixels import clip
from gamutcli.operations import arguments, scoring
from gamutcli.operations.arguments import PathLike, Progress, Source
from gamutcli.operations.embedded import find_model
from gamutcli.operations.export import Original
from gamutcli.operations.restoring import restored_rows, whole
from gamutcli.plot.survey import Patch, Survey
from gamutcli.results import CompareResult
from gamutcli.threads import ordered_map, strips

Picture = Original  # rows, and the profile that they are in


@dataclass(frozen=True)
class Versions:
    width: int
    height: int
    plain: Picture
    restored: Picture | None
    problem: str | None = None


def compare(
    original: Source,
    other: Source,
    *,
    plot: PathLike | None = None,
    input_profile: PathLike | None = None,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
    progress: Progress | None = None,
) -> CompareResult:
    """Measure `other`, a reduced or a restored picture, against `original`. Each is a path, bytes or an array.

    `input_profile` is the original's colour space. An array as `other` is ProPhoto, as `expand` returns it.
    `plot` names a PNG file to draw the comparison in. An unusable model is a result, not an error.
    """
    threads, plot_path = arguments.thread_count(threads), arguments.path_of(plot)
    if plot_path:
        paths = map(arguments.path_of, (original, other, input_profile))
        _check_plot(plot_path, overwrite, [path for path in paths if path])
    with arguments.naming(original):
        master = arguments.open_photo(original, input_profile, max_pixels, threads)
    warnings = [f"the original: {warning}" for warning in master.warnings]
    if master.payloads:
        warnings.append("the original is itself a reduced file; name the master first")

    with arguments.naming(other):
        photo = arguments.open_photo(other, "prophoto" if isinstance(other, np.ndarray) else None, max_pixels, threads)
        warnings += photo.warnings
        wanted = Picture(master.rows, master.profile)
        if master.alpha is not None and photo.alpha is None:  # as reduce does for a JPEG
            wanted = wanted.on_white(np.asarray(master.alpha))
        reduced = bool(photo.payloads) or photo.profile.is_srgb
        versions = _of_reduced(photo, master, threads, warnings) if reduced else _of_restored(photo, wanted)
        if (versions.width, versions.height) != (master.width, master.height):
            raise InputError(
                f"it has {photo.width} x {photo.height} pixels, and the original {master.width} x {master.height}; "
                "compare pictures of one size"
            )
        survey = Survey(master.height, master.width) if plot_path else None
        sums = _measure(wanted, versions, survey, threads, arguments.stage(progress, 0.1, 0.7 if survey else 1))

    plain, *restored = scoring.differences(sums)
    result = CompareResult(
        original=arguments.path_of(original),
        input=arguments.path_of(other),
        output=plot_path,
        width=master.width,
        height=master.height,
        out_of_gamut=scoring.share_outside(sums),
        kind="reduced" if reduced else "restored",
        plain=plain,
        restored=restored[0] if restored else None,
        problem=versions.problem,
        warnings=tuple(warnings),
    )
    if plot_path and survey:
        from gamutcli.plot.sheet import draw_sheet

        with atomic_output(plot_path, overwrite=overwrite) as stream:
            draw_sheet(stream, survey, result)
    arguments.stage(progress, 0, 1)(1)
    return result


def _check_plot(path: Path, overwrite: bool, inputs: list[Path]) -> None:
    if path.suffix.lower() != ".png":
        raise UsageError("the plot is a PNG file; end its name in .png", path)
    check_output(path, overwrite=overwrite, inputs=inputs)
    if find_spec("matplotlib") is None:
        raise OutputError("drawing it needs matplotlib; run: pip install 'gamutcli[plot]'", path)


def _of_reduced(photo: Photo, master: Photo, threads: int, warnings: list[str]) -> Versions:
    plain = Picture(photo.rows, photo.profile)
    try:
        found = find_model(photo, threads)
    except NoModelError as error:
        return Versions(photo.width, photo.height, plain, None, error.message)
    rows, turn = restored_rows(found, PROPHOTO, threads, warnings), found.match.turn
    if turn != Turn() and turn.apply(found.pixels).shape[:2] == (master.height, master.width):
        warnings.append("it was turned or flipped after export, and is turned back for the comparison")
        plain = Picture(Photo(turn.apply(found.pixels), profile_of(SRGB)).rows, profile_of(SRGB))
        rows = Photo(turn.apply(whole(rows, photo.height, photo.width, threads)), profile_of(PROPHOTO)).rows
        return Versions(master.width, master.height, plain, Picture(rows, profile_of(PROPHOTO)))
    return Versions(photo.width, photo.height, plain, Picture(rows, profile_of(PROPHOTO)))


def _of_restored(photo: Photo, wanted: Picture) -> Versions:
    clipped = Picture(
        lambda top, bottom: clip(wanted.rows(top, bottom), wanted.profile, np.eye(3))[0], profile_of(SRGB)
    )
    return Versions(photo.width, photo.height, clipped, Picture(photo.rows, photo.profile))


def _measure(
    wanted: Picture, versions: Versions, survey: Survey | None, threads: int, progress: Progress
) -> scoring.Sums:
    pictures = [picture for picture in (versions.plain, versions.restored) if picture]

    def measure_strip(bounds: tuple[int, int]) -> tuple[scoring.Sums, Patch | None]:
        strip = scoring.Strip.of(wanted, pictures, *bounds)
        colours = [strip.original, *strip.versions]
        patch = survey.patch(bounds[0], colours, strip.outside, strip.squared_errors) if survey else None
        return strip.sums(versions.width * versions.height, seed=bounds[0]), patch

    bounds, total = strips(versions.height, versions.width), np.zeros((len(pictures), 2, 3))
    for done, (sums, patch) in enumerate(ordered_map(measure_strip, bounds, threads), 1):
        total += sums
        if survey and patch:
            survey.add(patch)
        progress(done / len(bounds))
    return total
