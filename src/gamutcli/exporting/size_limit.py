"""Brings a file under `--max-bytes` by lowering the JPEG quality.

Encoding is quick and fitting is slow. So the search encodes several *drafts*, leaving space for the model, and usually
fits only the last.
"""

import math
from collections.abc import Callable
from typing import Protocol, TypeVar

from gamutcli.errors import OutputError
from gamutcli.exporting.jpeg.quantise import coarseness, quality_at
from gamutcli.exporting.writer import ExportSettings

# Shares of the limit: a smaller file is made again, the search stops at a draft this large, and it aims at this.
MIN_SHARE, GOOD_SHARE, TARGET_SHARE = 0.9, 0.935, 0.97
MIN_MODEL_SHARE = 0.8  # A photo's model is sure to take this share of its budget, though a thumbnail's is not.
MODEL_GROWTH = 1.05  # A model is allowed to grow by this factor when it is fitted again.
MAX_TRIALS, MAX_FITS = 12, 6
SIZE_EXPONENT = -0.6  # A JPEG's size goes with about this power of the coarseness of its quantisation.
PNG_REMEDY = "a PNG has no quality to lower, so use --max-size, or write a JPEG"


class Unfitted(Protocol):
    """What the search needs to know of an encoded picture that has no model yet."""

    @property
    def quality(self) -> float: ...

    @property
    def sizes(self) -> tuple[int, int]:
        """The file's size with no model, and the most bytes that a model may add."""


class Finished(Protocol):
    """What the search needs to know of a file with its model."""

    @property
    def file_bytes(self) -> int: ...


Draft = TypeVar("Draft", bound=Unfitted)
File = TypeVar("File", bound=Finished)


def within_limit(settings: ExportSettings, encode: Callable[[float], Draft], finish: Callable[[Draft], File]) -> File:
    """Return the file at the quality that was asked for if it fits, or else one just under `settings.max_bytes`.

    `encode` makes a draft at a given quality, and `finish` fits its model. That runs more than once only if the model's
    size was not as expected, or if it decides whether the quality has to be lowered at all.
    """
    limit, max_quality = settings.max_bytes or 0, settings.quality
    draft = encode(max_quality)
    max_picture_bytes, model_budget = draft.sizes
    if settings.container == "png":
        file = finish(draft) if max_picture_bytes <= limit else None
        if file is None or file.file_bytes > limit:
            raise too_large(limit, file.file_bytes if file else max_picture_bytes, PNG_REMEDY)
        return file

    integer_quality = not settings.kind.reads_ycbcr  # The other kinds use libjpeg, which takes no fractions.
    if max_picture_bytes + MIN_MODEL_SHARE * model_budget > limit:
        del draft  # It holds a whole decoded picture.
        draft = _search_quality(encode, limit, model_budget, max_quality, max_picture_bytes, integer_quality)
    remedy = "raise the limit, or use --max-size, a smaller --budget or --metadata credit"
    if (picture_bytes := draft.sizes[0]) > limit:
        raise too_large(limit, picture_bytes + model_budget, remedy)
    file = finish(draft)
    files = {draft.quality: file}

    # A model that leaves much of its budget is a thumbnail's. Its size varies widely, and its fit is quick.
    is_thumbnail = file.file_bytes - picture_bytes < MIN_MODEL_SHARE * model_budget
    if is_thumbnail and max_quality not in files and max_picture_bytes <= limit:
        files[max_quality] = finish(encode(max_quality))
    if max_quality in files and files[max_quality].file_bytes <= limit:
        return files[max_quality]

    # If the file missed its mark, search again with the size that the model really took.
    while not MIN_SHARE * limit <= file.file_bytes <= limit and len(files) < MAX_FITS:
        model_bytes = min(math.ceil((file.file_bytes - picture_bytes) * MODEL_GROWTH), model_budget)
        draft = _search_quality(encode, limit, model_bytes, max_quality, max_picture_bytes, integer_quality)
        if draft.quality in files:
            break
        file, picture_bytes = finish(draft), draft.sizes[0]
        files[draft.quality] = file
    if small_enough := [file for file in files.values() if file.file_bytes <= limit]:
        return max(small_enough, key=lambda file: file.file_bytes)
    raise too_large(limit, min(file.file_bytes for file in files.values()), remedy)


def too_large(limit: int, needed: int, remedy: str) -> OutputError:
    return OutputError(f"it needs about {needed:,} bytes, and --max-bytes allows {limit:,}; {remedy}")


def _search_quality(
    encode: Callable[[float], Draft],
    limit: int,
    model_bytes: int,
    too_high: float,
    picture_bytes: int,
    integer_quality: bool,
) -> Draft:
    """Return the draft that lands just under the limit with a model of this size, or else the smallest there is.

    The search starts from a quality that is `too_high`, at which the file without a model takes `picture_bytes`.
    """
    quality, low_enough, best = too_high, 0.0, None
    for _ in range(MAX_TRIALS):
        size_ratio = max(TARGET_SHARE * limit - model_bytes, 1) / picture_bytes
        quality = quality_at(max(coarseness(quality), 2) * size_ratio ** (1 / SIZE_EXPONENT))
        if best:  # A guess near either end of the range that is left would teach little.
            gap = too_high - low_enough
            quality = min(max(quality, low_enough + gap / 4), too_high - gap / 4)
        quality = max(min(round(quality), too_high - 1) if integer_quality else round(quality, 2), 1)
        if quality <= low_enough:
            break
        draft = encode(quality)
        picture_bytes = draft.sizes[0]
        if picture_bytes + model_bytes <= limit:
            low_enough, best = quality, draft
        else:
            too_high = quality
        if GOOD_SHARE * limit <= picture_bytes + model_bytes <= limit or too_high == 1:
            return draft
    return best or encode(1)
