"""What reduce does with a file that it has reduced before: carry its model over, fit a new one, or refuse.

Carrying over loses nothing, whereas a second fit can only approximate the first. So an option that was not given
never forces a refit. One that was given is obeyed, by a refit if need be, or refused.
"""

from gamutcli.colour.spaces import PROPHOTO
from gamutcli.errors import OutputError
from gamutcli.exporting import SrgbWriter
from gamutcli.files import EncodedStrip
from gamutcli.operations.options import ReduceOptions
from gamutcli.pixels.picture import Picture
from gamutcli.restoring import ALL_COLOUR_LOST, Matched, Unmatched, restore

FULL_SHARE = 0.9  # a model that takes this much of a budget is what a fit to that budget gives


def can_carry_over(matched: Matched, writer: SrgbWriter, options: ReduceOptions, warnings: list[str]) -> bool:
    """`writer` is the output's. A refusal is raised."""
    if matched.lost_all_colour:
        warnings.append(f"{ALL_COLOUR_LOST}, so none is kept; reduce the master, or the exported file")
    if cause := _change_of_pixels(matched, writer, options) or _change_of_model(matched, writer, options):
        if matched.holds_colour:
            warnings.append(
                f"it has a model already, but {cause}, so a new one is fitted to the restored colours; "
                "reducing the master would keep more"
            )
        return False
    if options.embed != "comment" and writer.capacity(writer.added_bytes(matched.text)) < len(matched.text):
        raise OutputError("its model is too large for EXIF; use --embed comment, or --budget 50KB for a smaller one")
    return True


def full_colour(examined: Matched | Unmatched, threads: int, warnings: list[str]) -> Picture:
    """The colours to fit a new model to: restored ones, if the file is an export that holds any."""
    if isinstance(examined, Unmatched):
        if examined.status == "newer":  # its colours are there, and dropping the model would lose them
            raise examined.error
        if examined.crop and examined.holds_colour:
            warnings.append(
                f"{examined.cause}, so its restored colours get a new model; reducing the master would keep more"
            )
        elif examined.file.payloads:
            warnings.append(f"{examined.error.cause}; that model is left out")
        if examined.has_sycc and not examined.crop:
            warnings.append(
                "gamut exported it, and its JPEG data holds most of its colour; reducing the master would keep more"
            )
    return restore(examined, PROPHOTO, threads, warnings) if examined.holds_colour else examined.file.picture


def _change_of_pixels(matched: Matched, writer: SrgbWriter, options: ReduceOptions) -> str | None:
    if matched.status == "altered":
        return "its pixels were altered after export"
    if (writer.width, writer.height) != matched.file.picture.size:
        return "--max-size makes it smaller"
    if writer.container == "png":
        return "a PNG cannot hold the colour that is in its JPEG data" if matched.has_sycc else None
    if options.quality is not None:
        return "--quality was given"
    if matched.file.format != "jpeg":
        return "JPEG compression changes its pixels"
    if matched.file.jpeg_data is None or not matched.file.profile.is_srgb:
        return "its JPEG data cannot be copied as it is"
    if options.max_bytes and _copied_bytes(matched, writer) > options.max_bytes:
        return "--max-bytes makes it smaller"
    return None


def _copied_bytes(matched: Matched, writer: SrgbWriter) -> int:
    return sum(map(len, [*writer.assemble([EncodedStrip(b"")], matched.text), *(matched.file.jpeg_data or [])]))


def _change_of_model(matched: Matched, writer: SrgbWriter, options: ReduceOptions) -> str | None:
    if matched.payload.version > 1 and (not options.sycc or options.preset == "paper"):
        return "--preset was given" if options.sycc else "--no-sycc was given"
    room = None if options.budget is None else writer.capacity(options.budget)
    if room is not None and len(matched.text) > room:
        return "its model is larger than --budget"
    if not matched.holds_colour:  # a fit would have nothing to learn
        return None
    if room is not None and len(matched.text) < FULL_SHARE * room:
        return "--budget was given"
    fitting = {"--preset": options.preset, "--steps": options.steps, "--width": options.width, "--init": options.init}
    return next((f"{flag} was given" for flag, value in fitting.items() if value is not None), None)
