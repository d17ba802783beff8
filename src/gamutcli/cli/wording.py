"""Results in words."""

from pathlib import Path

from gamutcli.cli.amounts import percent, size
from gamutcli.cli.pipes import DASH, OUTPUT_NAME
from gamutcli.operations.outcome import LEFT, Forecast, Outcome, Result
from gamutcli.results import ExpandResult, GainMapReport, InspectResult, Quality, ReduceResult
from gamutcli.saving import KEPT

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
    from gamutcli.cli import compare_table

    return compare_table.lines(result)


def warnings_of(outcome: Outcome) -> list[tuple[Path, str]]:
    """Each with the file that it is about."""
    warnings = outcome.result.warnings if outcome.result else outcome.warnings
    output = outcome.output or outcome.source
    return [(output if warning.startswith((KEPT, LEFT)) else outcome.source, warning) for warning in warnings]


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
