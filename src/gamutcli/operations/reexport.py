"""What `reduce` does with a file that it has reduced before: carry its model over, fit a new one, or refuse.

Carrying over loses nothing, whereas a second fit can only approximate the first. So an option that was not given
never forces a refit. One that was given is obeyed, by a refit if need be, or refused.
"""

from typing import TYPE_CHECKING

from gamutcli.errors import OutputError
from gamutcli.exporting import SrgbWriter
from gamutcli.files import EncodedStrip
from gamutcli.notices import Notice
from gamutcli.operations.options import ReduceOptions
from gamutcli.operations.source import Source

if TYPE_CHECKING:  # A master need not load the code for restoring.
    from gamutcli.restoring import Match

FULL_SHARE = 0.9  # A fit to a budget gives a model that takes at least this share of it.
USE_THE_MASTER = "reducing the master would keep more"


def can_carry_over(match: "Match", writer: SrgbWriter, options: ReduceOptions, warnings: list[Notice]) -> bool:
    """Whether the output, which `writer` writes, can have the pixels and the model of this usable export."""
    text = match.text or ""
    if match.lost_all_colour:
        warnings.append(match.colour_lost_warning(", so none is kept; reduce the master, or the exported file"))
    if cause := _why_new_pixels(match, text, writer, options) or _why_new_model(match, text, writer, options):
        if match.holds_colour:
            refit = f"it has a model already, but {cause}, so a new one is fitted to the restored colours"
            warnings.append(Notice("refit", f"{refit}; {USE_THE_MASTER}", cause))
        return False
    if options.embed != "comment" and writer.capacity(writer.added_bytes(text)) < len(text):
        raise OutputError("its model is too large for EXIF; use --embed comment, or --budget 50KB for a smaller one")
    return True


def refit_warnings(source: Source) -> list[Notice]:
    """Say what a new fit to this file starts from, if gamut wrote it. A model of a newer format is refused."""
    if not source.may_be_export:
        return []
    match = source.match
    if match.failure and match.status == "newer":  # Its colours are there, and dropping the model would lose them.
        raise match.failure
    warnings = []
    if match.status == "cropped" and match.placement and match.holds_colour:
        text = f"{match.cause}, so its restored colours get a new model; {USE_THE_MASTER}"
        warnings.append(match.notice("refit-of-crop", text))
    elif match.file.payloads and not match.usable:
        warnings.append(match.notice("model-left-out", f"{match.cause}; that model is left out"))
    if match.has_sycc and not match.placement:
        text = f"gamut exported it, and its JPEG data holds most of its colour; {USE_THE_MASTER}"
        warnings.append(Notice("refit-of-sycc", text))
    return warnings + (match.warnings if match.holds_colour else [])


def _why_new_pixels(match: "Match", text: str, writer: SrgbWriter, options: ReduceOptions) -> str | None:
    file = match.file
    if match.status == "altered":
        return "its pixels were altered after export"
    if (writer.width, writer.height) != file.picture.size:
        return "--max-size makes it smaller"
    if writer.container == "png":
        return "a PNG cannot hold the colour that is in its JPEG data" if match.has_sycc else None
    if options.quality is not None:
        return "--quality was given"
    if file.format != "jpeg":
        return "JPEG compression changes its pixels"
    if file.jpeg_data is None or not file.profile.is_srgb:
        return "its JPEG data cannot be copied as it is"
    if options.max_bytes:
        copied_bytes = sum(map(len, [*writer.assemble([EncodedStrip(b"")], text), *file.jpeg_data]))
        return "--max-bytes makes it smaller" if copied_bytes > options.max_bytes else None
    return None


def _why_new_model(match: "Match", text: str, writer: SrgbWriter, options: ReduceOptions) -> str | None:
    if match.payload and match.payload.version > 1 and (not options.sycc or options.preset == "paper"):
        return "--preset was given" if options.sycc else "--no-sycc was given"
    room = None if options.budget is None else writer.capacity(options.budget)
    if room is not None and len(text) > room:
        return "its model is larger than --budget"
    if not match.holds_colour:  # A fit would have nothing to learn.
        return None
    if room is not None and len(text) < FULL_SHARE * room:
        return "--budget was given"
    fitting = {
        "--preset": options.preset,
        "--steps": options.steps,
        "--neurons": options.network_width,
        "--init": options.init,
    }
    return next((f"{flag} was given" for flag, value in fitting.items() if value is not None), None)
