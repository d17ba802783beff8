"""What goes into a reduced file: the compressed picture, and a model fitted to it."""

from dataclasses import dataclass, replace

from gamutcli.files import EncodedStrip, Metadata, SrgbWriter
from gamutcli.fitting.fit import fit
from gamutcli.fitting.layout import Layout, plan_layout
from gamutcli.model.fingerprint import take_fingerprint
from gamutcli.model.model import PLAIN, Kind
from gamutcli.model.payload import Payload, bytes_in_text, to_text
from gamutcli.operations.arguments import Progress, stage, thread_count
from gamutcli.operations.export import Original, export, model_kind
from gamutcli.operations.options import ReduceOptions

PLAIN_FINGERPRINT = (4, 16)  # thumbnail side and probes: with no network, a wrong match paints nothing


@dataclass(frozen=True)
class Contents:
    compressed: list[EncodedStrip]
    payload: Payload
    text: str
    held_out: bool = False
    backend: str | None = None


def fit_contents(
    original: Original, writer: SrgbWriter, options: ReduceOptions, progress: Progress | None, warnings: list[str]
) -> Contents:
    recipe, threads = options.recipe(), thread_count(options.threads)
    kind, layout = _plan(writer, options)
    compressed, subject = export(original, writer, kind, threads, stage(progress, 0.05, 0.3))
    model, quality, held_out, backend, detail = PLAIN, None, False, None, PLAIN_FINGERPRINT
    if subject.outside:
        fitted = fit(subject, recipe, layout, options.device, threads, stage(progress, 0.35, 0.95), warnings)
        quality, held_out, backend = fitted.quality, fitted.held_out, fitted.backend
        if quality.psnr >= quality.plain_psnr and quality.psnr_og > quality.plain_psnr_og:
            model, detail = fitted.model, (layout.side, layout.probes)
        else:
            warnings.append("the model did no better than plain conversion, so none is stored")
            quality = replace(quality, psnr=quality.plain_psnr, psnr_og=quality.plain_psnr_og)
    exact = writer.container == "png" and model is not PLAIN
    payload = Payload(model, take_fingerprint(subject.pixels, *detail, exact, threads), subject.share_outside, quality)
    return Contents(compressed, payload, to_text(payload), held_out, backend)


def check_budget(options: ReduceOptions) -> None:
    """Raises if the network that the options ask for fits in no file, whatever its picture and metadata."""
    container, quality = options.format or "jpg", options.jpeg_quality
    _plan(SrgbWriter(container, 1, 1, quality=quality, metadata=Metadata(), embed=options.embed, alpha=None), options)


def _plan(writer: SrgbWriter, options: ReduceOptions) -> tuple[Kind, Layout]:
    recipe = options.recipe()
    kind = model_kind(writer.container, recipe.paper)
    return kind, plan_layout(kind, recipe, bytes_in_text(writer.capacity(options.budget_bytes)))
