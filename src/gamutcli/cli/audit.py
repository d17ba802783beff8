"""`gamut inspect` on files and folders: a verdict on each file in words, and a summary of the archive."""

import os
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from gamutcli.cli import terminal
from gamutcli.cli.report import Report, percent, size
from gamutcli.errors import InputError, NoModelError
from gamutcli.operations.run import Outcome, attempt
from gamutcli.reports import GainMapReport, InspectResult

MATCHES = {
    "exact": "the model matches the pixels",
    "turned": "the model matches the pixels, which were turned or flipped",
}
MODELS = {"lossy": "made for JPEG", "lossless": "made for PNG", "paper": "as in the GamutMLP paper"}
INTACT = {
    True: "intact: the picture data is byte for byte what gamut wrote",
    False: "not intact: the picture data is not what gamut wrote",
    None: "the file cannot tell whether its picture data is still what gamut wrote",
}
SUSPECT = "CHANGED: unless a program rewrote its picture data, it is damaged; restore it from a backup"
MAPS = {
    "gamut": "gamut's gain map",
    "iso": "an ISO 21496-1 gain map",
    "adobe": "an Ultra HDR or Adobe gain map",
    "apple": "an Apple gain map",
}
FIELDS = {"comment": "a comment", "exif": "EXIF"}


def audit(
    paths: list[Path], inspect: Callable[[Path], InspectResult], recursive: bool, exclude: list[str], report: Report
) -> int:
    """Inspect and report on every file under `paths`. Returns the exit code."""
    files, unlisted = list(paths), list[Outcome]()
    if has_folders := any(map(os.path.isdir, paths)) or bool(exclude):
        files, unlisted = _search(paths, recursive, exclude)
    totals = Totals()
    for outcome in unlisted:
        totals.add(outcome, report)
    with report.progress("inspecting", shown=len(files) > 1) as bar:
        for done, path in enumerate(files, 1):
            outcome = attempt(path, None, partial(inspect, path))
            with bar.lifted():
                totals.add(outcome, report)
                bar.show(done / len(files), f"{done} of {len(files)} files")
    if has_folders:
        report.say(*totals.summary(len(files)))
    return InputError.exit_code if totals.unreadable else NoModelError.exit_code if totals.unusable else 0


class Totals:
    """The counts for the summary."""

    def __init__(self) -> None:
        self.usable, self.unusable = Counter[str](), Counter[str]()  # Both count files by status.
        self.intact, self.unreadable = Counter[bool | None](), 0

    def add(self, outcome: Outcome, report: Report) -> None:
        """Report on one file, and count it."""
        report.outcome(outcome)
        if not isinstance(result := outcome.result, InspectResult):
            self.unreadable += 1
            return
        report.say(*_lines(outcome.source, result))
        (self.usable if result.usable else self.unusable)[result.status] += 1
        self.intact[result.intact] += 1
        if report.quiet and not report.json and (is_suspect(result) or not result.usable):
            terminal.warning(f"{outcome.source}: {result.problem or SUSPECT}")

    def summary(self, files: int) -> list[str]:
        models = f"{_counted(self.usable, 'usable')}, {_counted(self.unusable, 'unusable')}"
        return [
            f"{files} file{'s' * (files != 1)}: {models}, {self.unreadable} unreadable",
            f"picture data: {self.intact[True]} intact, {self.intact[False]} changed, {self.intact[None]} cannot tell",
        ]


def _search(paths: list[Path], recursive: bool, exclude: list[str]) -> tuple[list[Path], list[Outcome]]:
    """Return the files to inspect, and a failure for each folder that cannot be listed."""
    from gamutcli.batch.search import Search
    from gamutcli.cli.batch import warn_of_links

    search = Search("inspect", recursive, exclude)
    files = [photo for photo, _ in search.photos(paths)]
    warn_of_links(search.links)
    if search.skipped_subfolders:
        terminal.warning("subfolders are not inspected; add --recursive")
    return files, [Outcome(Path(failure.path or ""), None, error=failure) for failure in search.failures]


def _counted(statuses: Counter[str], word: str) -> str:
    kinds = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    return f"{statuses.total()} {word}" + (f" ({kinds})" if statuses else "")


def _lines(path: Path, result: InspectResult) -> list[str]:
    return [f"{path}: {_verdict(result)}", *_part(result), *_model_details(result), *_map_details(result.gain_map)]


def is_suspect(result: InspectResult) -> bool:
    """Whether the picture data has changed though the model matches exactly, which suggests damage.

    The model's own check is too coarse to see a flipped bit. A turn would explain a change, but here nothing does.
    """
    return result.status == "exact" and result.intact is False


def _verdict(result: InspectResult) -> str:
    if is_suspect(result):
        return f"usable, but {SUSPECT}"
    if not result.usable:
        return f"UNUSABLE: {result.problem}"
    if result.change:
        return f"usable: {result.change}, so some colour may be lost"
    return f"usable: {MATCHES[result.status]}"


def _part(result: InspectResult) -> list[str]:
    if not (part := result.part) or result.status != "cropped":
        return []
    where = f"{part.width} x {part.height} at left {part.left}, top {part.top}"
    return [f"  part       {where}, of {part.frame_width} x {part.frame_height}; shown at {part.scale:.0%}"]


def _map_details(gain_map: GainMapReport | None) -> list[str]:
    if gain_map is None or gain_map.kind is None:
        return [f"  HDR        UNUSABLE: {gain_map.problem}"] if gain_map else []
    what = f"{MAPS[gain_map.kind]} of {gain_map.width} x {gain_map.height}"
    return [f"  HDR        {gain_map.headroom:.2f} stops of headroom, in {what}; expand --hdr applies it"]


def _model_details(result: InspectResult) -> list[str]:
    if result.model is None or result.model_bytes is None or result.out_of_gamut is None:
        return []
    what = MODELS.get(result.model, "a marker with no network")
    where = " and ".join(FIELDS.get(field, field) for field in result.fields)
    recorded = f"{percent(result.out_of_gamut)} of the pixels out of gamut"
    # Highlights far above white give a PSNR below 0, which a file cannot record. Both figures are then the same.
    if result.quality and result.model != "plain" and result.quality.psnr_og > result.quality.plain_psnr_og:
        clipped, restored = result.quality.plain_psnr_og, result.quality.psnr_og
        recorded += f"; their PSNR is {restored:.1f} dB restored, {clipped:.1f} dB clipped (higher is better)"
    if result.second_generation:
        recorded += "; second generation: fitted to restored colours, not to the master"
    return [
        f"  model      {what}, format version {result.version}, {size(result.model_bytes)} of text in {where}",
        f"  at export  {recorded}",
        *(["  picture    holds colour beyond sRGB in its own data (sYCC)"] if result.sycc and result.usable else []),
        f"  data       {INTACT[result.intact]}",
    ]
