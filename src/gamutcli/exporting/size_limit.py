"""Brings a file under a limit in bytes by lowering the JPEG quality. The encoding is repeated, not the fit."""

import math
from collections.abc import Callable
from typing import Protocol, TypeVar

from gamutcli.errors import OutputError
from gamutcli.exporting.jpeg.quantise import coarseness, quality_at
from gamutcli.exporting.writer import ExportSettings

LEAST, GOOD_ENOUGH, AIM = 0.9, 0.935, 0.97  # shares of the limit
MIN_MODEL = 0.8  # the share of its budget that the model of a photo is sure to take
MODEL_GROWTH = 1.05  # allowed for when it is fitted again
PNG_REMEDY = "a PNG has no quality to lower, so use --max-size, or write a JPEG"
MAX_TRIALS, MAX_FITS = 12, 6
ELASTICITY = -0.6  # the size goes with about this power of the steps' coarseness


class Unfitted(Protocol):
    @property
    def quality(self) -> float: ...

    @property
    def sizes(self) -> tuple[int, int]:
        """The file's with no model, and the most that one may add."""


class Finished(Protocol):
    @property
    def file_bytes(self) -> int: ...


Draft = TypeVar("Draft", bound=Unfitted)
File = TypeVar("File", bound=Finished)


def within_limit(settings: ExportSettings, encode: Callable[[float], Draft], finish: Callable[[Draft], File]) -> File:
    """`finish` fits the model. It runs again only if a model's size was a surprise, or decides whether to lower."""
    limit, highest = settings.max_bytes or 0, settings.quality
    draft = encode(highest)
    top_bytes, room = draft.sizes
    if settings.container == "png":
        file = finish(draft) if top_bytes <= limit else None
        if file is None or file.file_bytes > limit:
            raise too_large(limit, file.file_bytes if file else top_bytes, PNG_REMEDY)
        return file
    whole = not settings.kind.reads_ycbcr  # libjpeg knows no qualities in between
    if top_bytes + MIN_MODEL * room > limit:
        del draft  # it holds a whole decoded picture
        draft = _lowered(encode, limit, room, highest, top_bytes, whole)
    remedy = "raise the limit, or use --max-size, a smaller --budget or --metadata credit"
    if (bare := draft.sizes[0]) > limit:
        raise too_large(limit, bare + room, remedy)
    file = finish(draft)
    files = {draft.quality: file}
    # A model that leaves much of its budget is a thumbnail's. Its size varies widely, and its fit is quick.
    is_thumbnail = file.file_bytes - bare < MIN_MODEL * room
    if is_thumbnail and highest not in files and top_bytes <= limit:
        files[highest] = finish(encode(highest))
    if highest in files and files[highest].file_bytes <= limit:
        return files[highest]
    while not LEAST * limit <= file.file_bytes <= limit and len(files) < MAX_FITS:
        model = min(math.ceil((file.file_bytes - bare) * MODEL_GROWTH), room)
        draft = _lowered(encode, limit, model, highest, top_bytes, whole)
        if draft.quality in files:
            break
        file, bare = finish(draft), draft.sizes[0]
        files[draft.quality] = file
    if fitting := [file for file in files.values() if file.file_bytes <= limit]:
        return max(fitting, key=lambda file: file.file_bytes)
    raise too_large(limit, min(file.file_bytes for file in files.values()), remedy)


def too_large(limit: int, minimum: int, remedy: str) -> OutputError:
    return OutputError(f"it needs about {minimum:,} bytes, and --max-bytes allows {limit:,}; {remedy}")


def _lowered(
    encode: Callable[[float], Draft], limit: int, model: int, too_high: float, bare: int, whole: bool
) -> Draft:
    """The encoding that lands just under the limit with a model of this size, or else the smallest there is.

    `bare` is the size at the quality that is `too_high`.
    """
    quality, fitting, best = too_high, 0.0, None
    for _ in range(MAX_TRIALS):
        share = max(AIM * limit - model, 1) / bare
        quality, gap = quality_at(max(coarseness(quality), 2) * share ** (1 / ELASTICITY)), too_high - fitting
        if best:  # a guess near either end of what is left would teach little
            quality = min(max(quality, fitting + gap / 4), too_high - gap / 4)
        quality = max(min(round(quality), too_high - 1) if whole else round(quality, 2), 1)
        if quality <= fitting:
            break
        draft = encode(quality)
        bare = draft.sizes[0]
        if bare + model <= limit:
            fitting, best = quality, draft
        else:
            too_high = quality
        if GOOD_ENOUGH * limit <= bare + model <= limit or too_high == 1:
            return draft
    return best or encode(1)
