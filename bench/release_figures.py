"""What one `gamut` makes of one photo at its defaults, through its commands."""

import io
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
import tifffile
from PIL import Image

from bench.case import TO_PROPHOTO, Accuracy, Codes, Export, Master
from bench.handling import converted_to_png, saved_again, stripped
from bench.mosaic import mosaic

RESAVED_QUALITY = 90
MOSAIC_TILES = 4


class Gamut(Protocol):
    def run(self, *arguments: str | Path) -> str: ...


@dataclass(frozen=True)
class Figures:
    """PSNR is over the pixels outside sRGB. All but the last two are of the JPEG."""

    psnr: float
    de_og: float
    file_bytes: float
    ssimulacra2: float
    de_ig_over_plain: float  # how much restoring adds to CIEDE2000 inside sRGB; negative if it removes noise
    stripped_psnr: float
    converted_psnr: float
    resaved_psnr: float
    png_psnr: float
    png_de_ig_over_plain: float


def measure(gamut: Gamut, master: Master) -> Figures:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)

        def reduced(name: str) -> bytes:
            gamut.run("reduce", master.path, folder / name, "--device", "cpu")
            return (folder / name).read_bytes()

        def expanded(data: bytes, suffix: str, *options: str) -> Accuracy:
            source, output = folder / f"in.{suffix}", folder / "out.tif"
            source.write_bytes(data)
            gamut.run("expand", source, output, "--compression", "none", "--overwrite", *options)
            return master.accuracy(master.from_prophoto(tifffile.imread(output)))

        def plain(pixels: Codes) -> Accuracy:
            return master.accuracy(Export(pixels).linear_at(master.positions) @ TO_PROPHOTO)

        jpeg, png = reduced("export.jpg"), reduced("export.png")
        image = Image.open(io.BytesIO(jpeg))
        shown, from_jpeg, from_png = np.asarray(image), expanded(jpeg, "jpg"), expanded(png, "png")
        return Figures(
            psnr=from_jpeg.psnr_og,
            de_og=from_jpeg.de_og,
            file_bytes=len(jpeg),
            ssimulacra2=_ssimulacra2(master.clipped, shown),
            de_ig_over_plain=from_jpeg.de_ig - plain(shown).de_ig,
            stripped_psnr=expanded(stripped(jpeg), "jpg", "--fallback").psnr_og,
            # With --fallback, a model that is refused counts as plain conversion.
            converted_psnr=expanded(converted_to_png(image), "png", "--fallback").psnr_og,
            resaved_psnr=expanded(saved_again(image, RESAVED_QUALITY), "jpg", "--fallback").psnr_og,
            png_psnr=from_png.psnr_og,
            png_de_ig_over_plain=from_png.de_ig - plain(master.clipped).de_ig,
        )


def _ssimulacra2(reference: Codes, shown: Codes) -> float:
    from ssimulacra2 import compute_ssimulacra2  # type: ignore[import-untyped]

    files = io.BytesIO(), io.BytesIO()
    for picture, file in zip((reference, shown), files, strict=True):
        Image.fromarray(mosaic(picture, MOSAIC_TILES)).save(file, "BMP")
    return float(compute_ssimulacra2(*files))
