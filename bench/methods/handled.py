"""gamut's JPEG as other programs show it, and after they have converted it or saved it again."""

import io
from dataclasses import replace

import numpy as np
from PIL import Image

from bench.case import TO_PROPHOTO, Case, Export, Outcome
from bench.handling import converted_to_png, saved_again
from bench.methods.product import default_export, expanded
from bench.mosaic import mosaic

MOSAIC_TILES = 4


def converted(case: Case) -> Outcome:
    return _restored(case, converted_to_png(_opened(case)))


def resaved(case: Case, quality: int) -> Outcome:
    return _restored(case, saved_again(_opened(case), quality))


def viewed(case: Case, ordinary: bool) -> Outcome:
    """Decode gamut's JPEG, or an ordinary one, as any viewer does.

    SSIMULACRA2 compares it with the master clipped to 8-bit sRGB. The other figures compare it with the master itself.
    """
    from ssimulacra2 import compute_ssimulacra2  # type: ignore[import-untyped]

    shown, files = case.plain.pixels if ordinary else np.asarray(_opened(case)), (io.BytesIO(), io.BytesIO())
    for picture, file in zip((case.master.clipped, shown), files, strict=True):
        Image.fromarray(mosaic(picture, MOSAIC_TILES)).save(file, "BMP")
    colours = Export(shown).linear_at(case.master.positions) @ TO_PROPHOTO
    return Outcome(colours, 0, ssimulacra2=float(compute_ssimulacra2(*files)))


def _opened(case: Case) -> Image.Image:
    return Image.open(io.BytesIO(default_export(case).data))


def _restored(case: Case, data: bytes) -> Outcome:
    """Expand the file as `--fallback` does, so that a model that is refused counts as plain conversion."""
    return replace(expanded(case, data, fallback=True), added_bytes=default_export(case).model_bytes)
