"""Results in words.

The result of `gamut compare` in words, no wider than the terminal.
"""

import shutil
import sys
import textwrap
from pathlib import Path

from gamutcli.cli.terminal import DASH, OUTPUT_NAME
from gamutcli.notices import Notice
from gamutcli.operations.run import Forecast, Outcome, Result
from gamutcli.results import (
    CompareResult,
    Difference,
    ExpandResult,
    GainMapReport,
    InspectResult,
    Quality,
    ReduceResult,
)

COLUMNS = 80
SPACE_TITLES = {"prophoto": "ProPhoto RGB", "rec2020": "Rec. 2020", "p3": "Display P3", "adobergb": "Adobe RGB"}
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


def lines(outcome: Outcome, result: Result) -> list[str]:
    if isinstance(result, ReduceResult):
        return [_closing_line(outcome.output, result, result.file_bytes, _hdr(result) + _reduced(result))]
    if isinstance(result, ExpandResult):
        return [_closing_line(outcome.output, result, _size_on_disk(result.output), _expanded(result))]
    if isinstance(result, Forecast):
        return [f"{_name(outcome.output)}: {_foreseen(result)}"]
    if isinstance(result, InspectResult):
        return [
            f"{outcome.source}: {_verdict(result)}",
            *_part(result),
            *_model_details(result),
            *_map_details(result.gain_map),
        ]

    return comparison_lines(result)


def warnings_of(outcome: Outcome) -> list[tuple[Path, str]]:
    """Each with the file that it is about."""
    warnings = outcome.result.warnings if outcome.result else outcome.warnings
    output = outcome.output or outcome.source
    return [
        (output if isinstance(each, Notice) and each.is_about_output else outcome.source, each) for each in warnings
    ]


def _name(output: Path | None) -> str:
    return OUTPUT_NAME if output == Path(DASH) else str(output)


def _closing_line(output: Path | None, result: ReduceResult | ExpandResult, file_bytes: int | None, words: str) -> str:
    """To fit the terminal, a long path loses folders from its start, and then `words` lose clauses from their end."""
    facts = ", ".join([f"{result.width} x {result.height}", *([size(file_bytes)] if file_bytes else [])])
    name, parts, clauses = _name(output), output.parts if output else (), words.split(", ")
    while len(line := ", ".join([f"{name}: {facts}", *clauses])) > COLUMNS and clauses:
        if len(parts) > 1:
            parts = parts[1:]
            name = min(name, str(Path("...", *parts)), key=len)
        else:
            clauses.pop()
    return line


def _size_on_disk(path: Path | None) -> int | None:
    try:
        return path.stat().st_size if path else None
    except OSError:  # a cluster's files may show here only later
        return None


def _foreseen(forecast: Forecast) -> str:
    if forecast.backup:
        return f"would be replaced, and kept as {forecast.backup.name}, as {forecast.reason}"
    return "would be written" if forecast.action == "write" else "would be replaced"


def _hdr(result: ReduceResult) -> str:
    return "" if result.headroom is None else f"HDR +{result.headroom:.1f} stops, "


def _reduced(result: ReduceResult) -> str:
    if result.carried_over:
        return "model carried over"
    if result.quality is None:
        return "nothing is out of gamut"
    if result.quality.psnr_og <= result.quality.plain_psnr_og:
        return "wide colour stays clipped"
    kept = f"{_share_kept(result.quality):.0%}"
    return f"second generation, {kept} kept" if result.second_generation else f"{kept} of the wide colour kept"


def _share(out_of_gamut: float) -> str:
    return f"{percent(out_of_gamut)} of the pixels out of gamut"


def _share_kept(quality: Quality) -> float:
    """The share of clipping's RMS error that restoring removes."""
    return min(1 - 10 ** ((quality.plain_psnr_og - quality.psnr_og) / 20), 0.99)


def _kept(quality: Quality) -> str:
    figures = f"PSNR {quality.psnr_og:.1f} dB restored, {quality.plain_psnr_og:.1f} dB clipped"
    return f"the file keeps about {_share_kept(quality):.0%} of the colour that they would lose ({figures})"


def _expanded(result: ExpandResult) -> str:
    if result.headroom is not None:
        return f"{SPACE_TITLES[result.space]}, HDR +{result.headroom:.1f} stops"
    if result.model in (None, "plain") and not result.sycc:
        how = "only converted"
    else:
        in_full = result.model != "plain" and result.match in ("exact", "turned")
        how = "colour restored" if in_full else "partly restored"
    return f"{SPACE_TITLES[result.space]}, {how}"


def is_suspect(result: InspectResult) -> bool:
    """The model's own check is too coarse to see a flipped bit. A turn explains a change, but here nothing does."""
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
    recorded = _share(result.out_of_gamut)
    # A file cannot record a PSNR below 0, which is what highlights far above white give.
    if result.quality and result.model != "plain" and result.quality.psnr_og > result.quality.plain_psnr_og:
        recorded += f"; {_kept(result.quality)}"
    if result.second_generation:
        recorded += "; second generation: fitted to restored colours, not to the master"
    return [
        f"  model      {what}, format version {result.version}, {size(result.model_bytes)} of text in {where}",
        f"  at export  {recorded}",
        *(["  picture    holds colour beyond sRGB in its own data (sYCC)"] if result.sycc and result.usable else []),
        f"  data       {INTACT[result.intact]}",
    ]


HEADINGS = f"{'RMSE':>9}{'PSNR':>10}{'CIEDE2000':>11}"
NAME_WIDTH, GAP = 9, "    "
WIDE = NAME_WIDTH + 2 * len(HEADINGS) + len(GAP)


def comparison_lines(result: CompareResult) -> list[str]:
    columns = _terminal_columns()
    versions = {"clipped": result.plain} | ({"restored": result.restored} if result.restored else {})
    titles = ["all pixels", "out of gamut"] if result.out_of_gamut else ["all pixels"]
    figures = {name: _figures(difference) for name, difference in versions.items()}
    if columns is None or columns >= WIDE:
        table = [
            _table_row("", [title.rjust(len(HEADINGS)) for title in titles]),
            _table_row("", [HEADINGS] * len(titles)),
            *(_table_row(name, groups) for name, groups in figures.items()),
        ]
    else:
        table = []
        for index, title in enumerate(titles):
            table += [
                title,
                _table_row("", [HEADINGS]),
                *(_table_row(name, [groups[index]]) for name, groups in figures.items()),
            ]
    if hdr := result.hdr:
        table += [
            f"{'in HDR':{NAME_WIDTH}}{'PSNR in PQ':>19}{'ITP':>11}",
            f"{'SDR':{NAME_WIDTH}}{hdr.sdr_psnr:16.2f} dB{hdr.sdr_delta_e:11.3f}",
            f"{'HDR':{NAME_WIDTH}}{hdr.psnr:16.2f} dB{hdr.delta_e:11.3f}",
        ]

    share = f"{percent(result.out_of_gamut)} out of gamut" if result.out_of_gamut else "nothing out of gamut"
    heading = f"{result.input} against {result.original}: {result.width} x {result.height}, {share}"
    notes = [
        *["the first table is of the SDR pictures; ITP is Delta E ITP"] * bool(result.hdr),
        *["the original was scaled down to match"] * result.scaled,
        *["CIEDE2000 is from a sample of the pixels; RMSE and PSNR are from all"] * result.delta_e_sampled,
        *[f"the plot is in {result.output}"] * bool(result.output),
    ]
    return [*_wrapped([heading], columns), *table, *_wrapped(notes, columns)]


def _terminal_columns() -> int | None:
    """None for a file or a pipe, unless COLUMNS is set."""
    on_screen = sys.stdout is not None and sys.stdout.isatty()
    return shutil.get_terminal_size((80 if on_screen else 0, 0)).columns or None


def _wrapped(sentences: list[str], columns: int | None) -> list[str]:
    if columns is None:
        return sentences
    wrapper = textwrap.TextWrapper(columns, break_long_words=False, break_on_hyphens=False, replace_whitespace=False)
    return [line for sentence in sentences for line in wrapper.wrap(sentence)]


def _figures(of: Difference) -> list[str]:
    groups = ((of.rmse, of.psnr, of.delta_e), (of.rmse_og, of.psnr_og, of.delta_e_og))
    return [f"{rmse:9.5f}{psnr:7.2f} dB{delta_e:11.3f}" for rmse, psnr, delta_e in groups if rmse is not None]


def _table_row(name: str, groups: list[str]) -> str:
    return f"{name:{NAME_WIDTH}}{GAP.join(groups)}"


def size(count: int) -> str:
    if count < 1000:
        return f"{count} bytes"
    return f"{count / 1e3:.1f} KB" if count < 999_950 else f"{count / 1e6:.1f} MB"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    hours, minutes = divmod(int(seconds) // 60, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {int(seconds) % 60} s"
