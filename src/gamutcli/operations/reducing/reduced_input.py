"""What reduce does with a file that it has reduced before: carry its model over, fit a new one, or refuse.

Carrying over loses nothing, whereas a second fit can only approximate the first. So an option that was not given
never forces a refit. One that was given is obeyed, by a refit if need be, or refused.
"""

from dataclasses import dataclass

from gamutcli.errors import NoModelError, OutputError
from gamutcli.files import Photo, SrgbWriter
from gamutcli.model.model import Codes
from gamutcli.operations.options import ReduceOptions
from gamutcli.operations.restoring.embedded import Found, find_model, find_sycc

FULL_SHARE = 0.9  # a model that takes this much of a budget is what a fit to that budget gives


@dataclass(frozen=True)
class CarryOver:
    """The same pixels with the same model."""

    found: Found


@dataclass(frozen=True)
class Refit:
    """A new export of the restored colours."""

    found: Found
    cause: str


@dataclass(frozen=True)
class FirstFit:
    """There is no usable model, so the pixels are all that there is."""

    warnings: tuple[str, ...] = ()
    ycbcr: Codes | None = None  # of a JPEG that gamut wrote, which holds most of its colour still


def decide(photo: Photo, writer: SrgbWriter, options: ReduceOptions, threads: int) -> CarryOver | Refit | FirstFit:
    """`writer` is the output's. A refusal is raised."""
    if not photo.payloads:
        return FirstFit(ycbcr=find_sycc(photo))
    try:
        found = find_model(photo, threads)
    except NoModelError as error:
        if error.reason == "newer":  # its colours are there, and dropping the model would lose them
            raise
        return FirstFit((f"{error.cause}; that model is left out",), find_sycc(photo))
    if cause := _change_of_pixels(found, photo, writer, options) or _change_of_model(found, writer, options):
        return Refit(found, cause)
    if options.embed != "comment" and writer.capacity(writer.added_bytes(found.text)) < len(found.text):
        raise OutputError("its model is too large for EXIF; use --embed comment, or --budget 50KB for a smaller one")
    return CarryOver(found)


def holds_colour(found: Found) -> bool:
    """Whether restoring gives more than the sRGB pixels."""
    return bool(found.payload.model.layers) or found.has_sycc


def _change_of_pixels(found: Found, photo: Photo, writer: SrgbWriter, options: ReduceOptions) -> str | None:
    if found.match.placement is None:
        return "its pixels were altered after export"
    if (writer.width, writer.height) != (photo.width, photo.height):
        return "--max-size makes it smaller"
    if writer.container == "png":
        return "a PNG cannot hold the colour that is in its JPEG data" if found.has_sycc else None
    if options.quality is not None:
        return "--quality was given"
    if writer.reuse(photo) is None:
        return "its JPEG data cannot be copied as it is" if found.in_jpeg else "JPEG compression changes its pixels"
    return None


def _change_of_model(found: Found, writer: SrgbWriter, options: ReduceOptions) -> str | None:
    if found.payload.version > 1 and (not options.sycc or options.preset == "paper"):
        return "--preset was given" if options.sycc else "--no-sycc was given"
    room = None if options.budget is None else writer.capacity(options.budget)
    if room is not None and len(found.text) > room:
        return "its model is larger than --budget"
    if not holds_colour(found):  # a fit would have nothing to learn
        return None
    if room is not None and len(found.text) < FULL_SHARE * room:
        return "--budget was given"
    fitting = {"--preset": options.preset, "--steps": options.steps, "--width": options.width, "--init": options.init}
    return next((f"{flag} was given" for flag, value in fitting.items() if value is not None), None)
