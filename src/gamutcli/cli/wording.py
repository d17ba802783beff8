"""Results in words."""

from pathlib import Path

from gamutcli.cli.amounts import percent, size
from gamutcli.cli.pipes import DASH, OUTPUT_NAME
from gamutcli.operations.outcome import Outcome, Result
from gamutcli.results import ExpandResult, InspectResult, Quality, ReduceResult

SPACE_TITLES = {"prophoto": "ProPhoto RGB", "rec2020": "Rec. 2020", "p3": "Display P3", "adobergb": "Adobe RGB"}
MATCHES = {
    "exact": "the model matches the pixels",
    "turned": "the model matches the pixels, which were turned or flipped",
    "altered": "the pixels were recompressed, scaled or retouched, so only part of the colour comes back",
}
MODELS = {"lossy": "made for JPEG", "lossless": "made for PNG", "paper": "as in the GamutMLP paper"}
FIELDS = {"comment": "a comment", "exif": "EXIF"}
SECOND_GENERATION = "second generation: measured against restored colours, not against the master"


def lines(outcome: Outcome, result: Result) -> list[str]:
    if isinstance(result, ReduceResult):
        return [f"{_name(outcome.output)}: {_reduced(result)}"]
    if isinstance(result, ExpandResult):
        return [f"{_name(outcome.output)}: {_expanded(result)}"]
    if isinstance(result, InspectResult):
        return [f"{outcome.source}: {_verdict(result)}", *_model_details(result)]
    from gamutcli.cli import compare_table

    return compare_table.lines(result)


def _name(output: Path | None) -> str:
    return OUTPUT_NAME if output == Path(DASH) else str(output)


def _reduced(result: ReduceResult) -> str:
    added, share = size(result.model_bytes), _share(result.out_of_gamut)
    if result.quality is None and result.out_of_gamut > 0:
        line = share
    elif result.quality is None:
        line = f"nothing is out of gamut, so no model is needed; a marker of {added} says so"
    elif result.model == "plain" and result.quality.psnr_og > result.quality.plain_psnr_og:
        line = f"{share}; {_kept(result.quality, 'the JPEG itself')}"
    elif result.model == "plain":
        line = f"{share}; they stay clipped (PSNR {result.quality.plain_psnr_og:.1f} dB), as no model did better"
    else:
        holder = f"the file, with its {added.replace(' bytes', '-byte')} model,"
        line = f"{share}; {_kept(result.quality, holder)}"
    if result.carried_over:
        line += "; carried over unchanged from the input"
    return line + (f"; {SECOND_GENERATION}" if result.second_generation and result.out_of_gamut else "")


def _share(out_of_gamut: float) -> str:
    return f"{percent(out_of_gamut)} of the pixels out of gamut"


def _kept(quality: Quality, model: str) -> str:
    """The share of clipping's RMS error that restoring removes."""
    share = min(1 - 10 ** ((quality.plain_psnr_og - quality.psnr_og) / 20), 0.99)
    figures = f"PSNR {quality.psnr_og:.1f} dB restored, {quality.plain_psnr_og:.1f} dB clipped"
    return f"{model} keeps about {share:.0%} of the colour that they would lose ({figures})"


def _expanded(result: ExpandResult) -> str:
    if result.sycc and result.model in (None, "plain"):
        how = "colour restored in part, from the picture alone"
    elif result.model is None:
        how = "converted plainly, with no colour restored"
    elif result.model == "plain":
        how = "converted, as it has only a marker and no model to apply"
    else:
        how = "colour restored only where that is safe" if result.match == "altered" else "colour restored"
    return f"{how}; {result.width} x {result.height}, 16-bit {SPACE_TITLES[result.space]}"


def _verdict(result: InspectResult) -> str:
    return f"usable: {MATCHES[result.status]}" if result.usable else f"UNUSABLE: {result.problem}"


def _model_details(result: InspectResult) -> list[str]:
    if result.model is None or result.model_bytes is None or result.out_of_gamut is None:
        return []
    what = MODELS.get(result.model, "a marker with no network")
    where = " and ".join(FIELDS.get(field, field) for field in result.fields)
    recorded = _share(result.out_of_gamut)
    if result.quality and result.model != "plain":
        recorded += f"; {_kept(result.quality, 'the file')}"
    if result.second_generation:
        recorded += "; second generation: fitted to restored colours, not to the master"
    return [
        f"  model      {what}, format version {result.version}, {size(result.model_bytes)} of text in {where}",
        f"  at export  {recorded}",
        *(["  picture    holds colour beyond sRGB in its own data (sYCC)"] if result.sycc and result.usable else []),
    ]
