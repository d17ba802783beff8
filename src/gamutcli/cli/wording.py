"""Results in words."""

from gamutcli.cli.amounts import percent, size
from gamutcli.operations.outcome import Outcome, Result
from gamutcli.results import CompareResult, Difference, ExpandResult, InspectResult, Quality, ReduceResult

SPACE_TITLES = {"prophoto": "ProPhoto RGB", "rec2020": "Rec. 2020", "p3": "Display P3", "adobergb": "Adobe RGB"}
MATCHES = {
    "exact": "the model matches the pixels",
    "turned": "the model matches the pixels, which were turned or flipped",
    "altered": "the pixels were recompressed, scaled or retouched, so only part of the colour comes back",
}
FIELDS = {"comment": "a comment", "exif": "EXIF"}


def lines(outcome: Outcome, result: Result) -> list[str]:
    if isinstance(result, ReduceResult):
        return [f"{outcome.output}: {_reduced(result)}"]
    if isinstance(result, ExpandResult):
        return [f"{outcome.output}: {_expanded(result)}"]
    if isinstance(result, InspectResult):
        return [f"{outcome.source}: {_verdict(result)}", *_model_details(result)]
    return _compared(result)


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
        how = "converted, with no network to apply"
    else:
        how = "colour restored only where that is safe" if result.match == "altered" else "colour restored"
    return f"{how}; {result.width} x {result.height}, 16-bit {SPACE_TITLES[result.space]}"


def _verdict(result: InspectResult) -> str:
    return f"usable: {MATCHES[result.status]}" if result.usable else f"UNUSABLE: {result.problem}"


def _model_details(result: InspectResult) -> list[str]:
    if result.model is None or result.model_bytes is None or result.out_of_gamut is None:
        return []
    what = "a marker with no network" if result.model == "plain" else result.model
    where = " and ".join(FIELDS.get(field, field) for field in result.fields)
    recorded = f"{percent(result.out_of_gamut)} out of gamut"
    if result.quality and result.model != "plain":
        recorded += f"; {_gain(result.quality)}"
    return [
        f"  model      {what}, format version {result.version}, {size(result.model_bytes)} of text in {where}",
        f"  at export  {recorded}",
    ]


def _compared(result: CompareResult) -> list[str]:
    share = f"{percent(result.out_of_gamut)} out of gamut" if result.out_of_gamut else "nothing out of gamut"
    rows = {"clipped": result.plain} | ({"restored": result.restored} if result.restored else {})
    groups = ["all pixels", "out of gamut"] if result.out_of_gamut else ["all pixels"]
    table = [
        _row("", [f"{group:>30}" for group in groups]),
        _row("", [f"{'RMSE':>9}{'PSNR':>10}{'CIEDE2000':>11}"] * len(groups)),
        *(_row(name, _figures(difference)) for name, difference in rows.items()),
    ]
    plot = [f"the plot is in {result.output}"] if result.output else []
    return [f"{result.input} against {result.original}: {result.width} x {result.height}, {share}", *table, *plot]


def _figures(of: Difference) -> list[str]:
    groups = ((of.rmse, of.psnr, of.delta_e), (of.rmse_og, of.psnr_og, of.delta_e_og))
    return [f"{rmse:9.5f}{psnr:7.2f} dB{delta_e:11.3f}" for rmse, psnr, delta_e in groups if rmse is not None]


def _row(name: str, groups: list[str]) -> str:
    return f"{name:9}{'    '.join(groups)}"
