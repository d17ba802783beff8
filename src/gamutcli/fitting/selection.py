"""The model to store: one that does no harm within sRGB and beats the file without it, or else none."""

from dataclasses import replace

from gamutcli.fitting.check import exceeds_outputs, harm_within_srgb, measure
from gamutcli.fitting.fit import Fitted, fit
from gamutcli.fitting.layout import Layout
from gamutcli.fitting.recipe import Recipe
from gamutcli.fitting.sampling import TrainingImage
from gamutcli.model.kinds import NO_MODEL
from gamutcli.model.model import Model
from gamutcli.progress import Progress, stage
from gamutcli.results import Quality

NO_HARM = 0.001  # in mean CIEDE2000
MORE_CARE = 3  # times the usual worth of a pixel within sRGB


def best_model(
    image: TrainingImage,
    recipe: Recipe,
    layout: Layout,
    device: str,
    threads: int,
    progress: Progress,
    warnings: list[str],
) -> Fitted:
    fitted = fit(image, recipe, layout, device, threads, stage(progress, 0, 0.95), warnings)
    # In a very dark photo, the network can blur the shadows within sRGB to mend those outside it.
    if image.kind.reads_ycbcr and (harm := harm_within_srgb(image, fitted.model, fitted.check)) > NO_HARM:
        careful = replace(recipe, inside_worth=MORE_CARE * recipe.inside_worth)
        second = fit(image, careful, layout, device, threads, stage(progress, 0.95, 1), [])
        fitted = second if harm_within_srgb(image, second.model, second.check) < harm else fitted
    fitted = _worth_storing(image, fitted, threads, warnings)
    if exceeds_outputs(fitted.check):
        return replace(fitted, quality=measure(image, fitted.model, fitted.check, threads, of_master=True))
    return fitted


def _worth_storing(image: TrainingImage, fitted: Fitted, threads: int, warnings: list[str]) -> Fitted:
    """The fitted model, if it beats what the file gives without one, both out of gamut and overall."""

    def measured(model: Model) -> Fitted:
        return replace(fitted, model=model, quality=measure(image, model, fitted.check, threads))

    plain = replace(fitted.quality, psnr=fitted.quality.plain_psnr, psnr_og=fitted.quality.plain_psnr_og)
    bare, rival = replace(fitted, model=NO_MODEL, quality=plain), "plain conversion"
    if image.kind.reads_ycbcr and _is_better((alone := measured(Model(image.kind))).quality, plain):
        bare, rival = alone, "the colour that the JPEG holds itself"
    # Where little is clipped, what the network does to the colours just within sRGB can outweigh what it restores.
    while not _is_better(fitted.quality, bare.quality):
        if fitted.model.margin == 1:
            warnings.append(f"the model did no better than {rival}, so none is stored")
            return bare
        fitted = measured(replace(fitted.model, margin=max(fitted.model.margin // 3, 1)))
    return fitted


def _is_better(quality: Quality, other: Quality) -> bool:
    return quality.psnr >= other.psnr and quality.psnr_og > other.psnr_og
