"""The paper's model, with training settings that the options of `reduce` cannot express."""

from dataclasses import replace

from bench.case import QUALITY, Case, Outcome
from gamutcli.colour.profiles import LINEAR_SRGB, profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.defaults import DEFAULT_BUDGET
from gamutcli.exporting import SrgbWriter
from gamutcli.exporting.pipeline import encode
from gamutcli.files import Metadata
from gamutcli.fitting.byte_budget import plan_byte_budget
from gamutcli.fitting.fit import fit
from gamutcli.fitting.presets import PAPER_STANDARD, PRESETS
from gamutcli.fitting.samples import TrainingImage
from gamutcli.model import kinds
from gamutcli.model.fingerprint import take_fingerprint
from gamutcli.model.payload import Payload, bytes_in_text, to_text
from gamutcli.native.pixels import restorer
from gamutcli.pixels.picture import Picture


def paper_fit(case: Case, standard: bool = True, steps: int | None = None, batch: int | None = None) -> Outcome:
    """Fit the paper's model from random weights: its standard fit, or else its fast fit with no meta-initialisation."""
    config = PAPER_STANDARD if standard else replace(PRESETS["paper"], meta=False)
    config = replace(config, steps=steps or config.steps, batch=batch or config.batch)
    master, (writer, image) = case.master, paper_export(case)
    byte_budget = plan_byte_budget(kinds.PAPER, config, bytes_in_text(writer.capacity(DEFAULT_BUDGET)))
    fitted = fit(image, config, byte_budget, "cpu", master.threads, lambda _: None, [])
    fingerprint = take_fingerprint(
        image.pixels, byte_budget.side, byte_budget.probes, case.container == "png", master.threads
    )
    text = to_text(Payload(fitted.model, fingerprint, image.share_outside, fitted.quality))
    pixels = restorer(fitted.model, image.pixels, PROPHOTO)(0, master.height)
    return Outcome(master.from_prophoto(pixels), writer.added_bytes(text))


def paper_export(case: Case) -> tuple[SrgbWriter, TrainingImage]:
    """Encode the photo clipped as the paper clips it, with its white point adapted by CAT02."""
    master = case.master
    size = master.width, master.height
    writer = SrgbWriter(case.container, *size, quality=QUALITY, metadata=Metadata(), embed="comment", alpha=None)
    original = Picture.of(master.linear, profile_of(LINEAR_SRGB))
    return writer, encode(original, writer, kinds.PAPER, master.threads, lambda _: None)[1]
