"""Results in words."""

from gamutcli.batch.outcome import Outcome, Result
from gamutcli.cli.amounts import percent, size
from gamutcli.results import ExpandResult, Quality, ReduceResult

SPACE_TITLES = {"prophoto": "ProPhoto RGB", "rec2020": "Rec. 2020", "p3": "Display P3", "adobergb": "Adobe RGB"}


def lines(outcome: Outcome, result: Result) -> list[str]:
    if isinstance(result, ReduceResult):
        return [f"{outcome.output}: {_reduced(result)}"]
    return [f"{outcome.output}: {_expanded(result)}"]


def _reduced(result: ReduceResult) -> str:
    if result.quality is None:
        return f"nothing is out of gamut, so no model is needed; a marker of {size(result.model_bytes)} says so"
    share = f"{percent(result.out_of_gamut)} out of gamut"
    if result.model == "plain":
        return f"{share}, at {result.quality.plain_psnr_og:.1f} dB; no model is stored, as none beat plain conversion"
    return f"{share}; {size(result.model_bytes)} model; {_gain(result.quality)}"


def _gain(quality: Quality) -> str:
    return f"PSNR there {quality.psnr_og:.1f} dB with it, {quality.plain_psnr_og:.1f} dB without"


def _expanded(result: ExpandResult) -> str:
    if result.model is None:
        how = "converted plainly"
    elif result.model == "plain":
        how = "converted, with nothing to restore"
    else:
        how = "colour partly restored" if result.match == "altered" else "colour restored"
    return f"{how}; {result.width} x {result.height}, 16-bit {SPACE_TITLES[result.space]}"
