"""The photos of a run."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gamutcli.colour.spaces import out_of_gamut
from gamutcli.files import IMAGE_SUFFIXES, peek_pixels, read_photo
from gamutcli.threads import strips


@dataclass(frozen=True)
class Photos:
    pixels: dict[Path, int]  # smallest first

    def smallest(self, count: int | None) -> "Photos":
        return Photos(dict(list(self.pixels.items())[:count]))

    def __str__(self) -> str:
        sizes = [pixels / 1e6 for pixels in self.pixels.values()]
        span = " to ".join(
            dict.fromkeys(f"{size:.2g}" if size < 10 else f"{size:.0f}" for size in (sizes[0], sizes[-1]))
        )
        return f"{len(sizes)} photo{'s' * (len(sizes) > 1)} of {span} MP ({', '.join(p.stem for p in self.pixels)})"


def find_photos(folder: Path, threads: int) -> tuple[Photos, list[Path]]:
    """The photos with colours outside sRGB, and those with none, on which there is nothing to measure."""
    paths = [path for path in sorted(folder.glob("[!.]*")) if path.suffix.lower() in IMAGE_SUFFIXES]
    wide = {path: peek_pixels(path) or 0 for path in paths if _leaves_srgb(path, threads)}
    return Photos(dict(sorted(wide.items(), key=lambda item: item[1]))), [path for path in paths if path not in wide]


def _leaves_srgb(path: Path, threads: int) -> bool:
    photo = read_photo(path, threads=threads)
    rows = (photo.rows(*strip) for strip in strips(photo.height, photo.width))
    return any(np.any(out_of_gamut(photo.profile.to_linear_srgb(part))) for part in rows)
