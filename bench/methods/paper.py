"""The paper's model under recipes that the options of `reduce` cannot express."""

from dataclasses import replace

from bench.case import QUALITY, Case, Outcome
from gamutcli.colour.profiles import LINEAR_SRGB, profile_of
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.defaults import DEFAULT_BUDGET
from gamutcli.files import Metadata, SrgbWriter
from gamutcli.fitting.fit import fit
from gamutcli.fitting.layout import plan_layout
from gamutcli.fitting.recipe import PAPER_STANDARD, PRESETS
from gamutcli.fitting.sampling import Subject
from gamutcli.model.fingerprint import take_fingerprint
from gamutcli.model.model import Kind
from gamutcli.model.payload import Payload, bytes_in_text, to_text
from gamutcli.native.pixels import restorer
from gamutcli.operations.pictures.picture import Picture
from gamutcli.operations.reducing.export import export
from gamutcli.operations.restoring.rows import whole


def paper_fit(case: Case, standard: bool = True, steps: int | None = None, batch: int | None = None) -> Outcome:
    """From a random start: the standard fit, or else the fast fit without its meta-initialisation."""
    recipe = PAPER_STANDARD if standard else replace(PRESETS["paper"], meta=False)
    recipe = replace(recipe, steps=steps or recipe.steps, batch=batch or recipe.batch)
    master, (writer, subject) = case.master, paper_export(case)
    layout = plan_layout(Kind.PAPER, recipe, bytes_in_text(writer.capacity(DEFAULT_BUDGET)))
    fitted = fit(subject, recipe, layout, "cpu", master.threads, lambda _: None, [])
    mark = take_fingerprint(subject.pixels, layout.side, layout.probes, case.container == "png", master.threads)
    text = to_text(Payload(fitted.model, mark, subject.share_outside, fitted.quality))
    pixels = whole(restorer(fitted.model, subject.pixels, PROPHOTO), master.height, master.width, master.threads)
    return Outcome(master.from_prophoto(pixels), writer.added_bytes(text))


def paper_export(case: Case) -> tuple[SrgbWriter, Subject]:
    """Clipped as the paper clips, with its white point adapted by CAT02."""
    master = case.master
    size = master.width, master.height
    writer = SrgbWriter(case.container, *size, quality=QUALITY, metadata=Metadata(), embed="comment", alpha=None)
    original = Picture(lambda top, bottom: master.linear[top:bottom], profile_of(LINEAR_SRGB))
    return writer, export(original, writer, Kind.PAPER, master.threads, lambda _: None)[1]
