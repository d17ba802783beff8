"""What becomes of a model when its file is edited: `python -m bench.edits PHOTOS...`.

Each photo is reduced, edited in several ways, and checked as `expand` would check it. Writes the section `edits`.
"""

import argparse
import io
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageEnhance

import gamutcli
from bench.case import LINEAR
from bench.report import PAGE, table, write_measured
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB
from gamutcli.files import IMAGE_SUFFIXES, Embedded, Photo, read_photo
from gamutcli.operations.restoring.embedded import Found, find_model
from gamutcli.operations.restoring.rows import restored_rows

Edit = Callable[[Image.Image], Image.Image]
SCORED_BANDS, BAND_ROWS = 16, 16


def recompress(quality: int, subsampling: str) -> Edit:
    def edit(image: Image.Image) -> Image.Image:
        image.save(stream := io.BytesIO(), "JPEG", quality=quality, subsampling=subsampling)
        return Image.open(stream)

    return edit


def scale(factor: float, then: Edit = lambda image: image) -> Edit:
    return lambda image: then(image.resize([round(side * factor) for side in image.size], Image.Resampling.LANCZOS))


def crop(left: float, top: float, right: float, bottom: float, then: Edit = lambda image: image) -> Edit:
    return lambda image: then(image.crop(tuple(np.rint(np.multiply((left, top, right, bottom), image.size * 2)))))


def paint(image: Image.Image) -> Image.Image:
    painted, (width, height) = image.copy(), image.size
    ImageDraw.Draw(painted).rectangle((0.6 * width, 0.6 * height, 0.65 * width, 0.65 * height), (255, 0, 255))
    return painted


def warm(image: Image.Image) -> Image.Image:
    return image.point([min(255, round(code * gain)) for gain in (1.04, 1, 0.96) for code in range(256)])


# Name, what `expand` should say, and the edit.
EDITS: list[tuple[str, str, Edit]] = [
    ("none", "exact", lambda image: image),
    ("turned a quarter", "turned", lambda image: image.transpose(Image.Transpose.ROTATE_90)),
    ("mirrored", "turned", lambda image: image.transpose(Image.Transpose.FLIP_LEFT_RIGHT)),
    ("JPEG 90, 4:4:4", "altered", recompress(90, "4:4:4")),
    ("JPEG 75, 4:2:0", "altered", recompress(75, "4:2:0")),
    ("JPEG 50, 4:2:0", "altered", recompress(50, "4:2:0")),
    ("scaled to 50%", "altered", scale(0.5)),
    ("scaled to 20%, JPEG 85", "altered", scale(0.2, recompress(85, "4:2:0"))),
    ("1% cropped off one side", "cropped", crop(0, 0, 0.99, 1)),
    ("2% cropped off every side", "cropped", crop(0.02, 0.02, 0.98, 0.98)),
    ("cropped to 60% and scaled", "cropped", crop(0.1, 0.3, 0.7, 0.9, scale(0.5))),
    ("brightness +5%", "edited", lambda image: ImageEnhance.Brightness(image).enhance(1.05)),
    ("saturation -10%", "edited", lambda image: ImageEnhance.Color(image).enhance(0.9)),
    ("white balance 4% warmer", "edited", warm),
    ("the same, scaled to 50%", "edited", scale(0.5, warm)),
    ("0.25% painted over", "edited", paint),
]
FOREIGN = "another photo's model"
USABLE = ("exact", "turned", "altered")


def judge(payloads: list[Embedded], image: Image.Image) -> tuple[str, Found | None]:
    """As if an editor had saved the image, and kept the model."""
    photo = Photo(np.asarray(image), profile_of(SRGB))
    photo.payloads, photo.format = payloads, "jpeg" if image.format == "JPEG" else "png"
    try:
        found = find_model(photo, 2)
    except gamutcli.NoModelError as error:
        return error.reason, None
    return found.match_name, found


def gain_over_plain(master: Photo, found: Found) -> float:
    """In dB over all pixels of some bands of rows, against the master scaled to the same size."""
    height, width, _ = found.pixels.shape
    rows, zoom = restored_rows(found, PROPHOTO, 2, []), master.height / height
    to_prophoto, errors = SRGB.matrix_to(PROPHOTO).T, np.zeros(2)
    for top in np.linspace(0, max(height - BAND_ROWS, 0), SCORED_BANDS).astype(int).tolist():
        bottom = min(top + BAND_ROWS, height)
        first, end = max(int((top - 3) * zoom), 0), int((bottom + 4) * zoom)
        wide = PROPHOTO.curve.encode(master.profile.to_linear_srgb(master.rows(first, end)) @ to_prophoto)
        box = 0, top * zoom - first, master.width, min(bottom * zoom - first, len(wide))
        planes = [Image.fromarray(plane.astype(np.float32)) for plane in np.moveaxis(wide, -1, 0)]
        scaled = np.dstack(
            [np.asarray(plane.resize((width, bottom - top), Image.Resampling.LANCZOS, box)) for plane in planes]
        )
        candidates = LINEAR[found.pixels[top:bottom]] @ to_prophoto, PROPHOTO.curve.decode(rows(top, bottom) / 65535)
        errors += [np.square(colours - PROPHOTO.curve.decode(scaled.clip(0, 1))).sum() for colours in candidates]
    return float(10 * np.log10(errors[0] / errors[1]))


def measure(paths: list[Path]) -> tuple[dict[str, Counter[str]], dict[str, list[float]]]:
    verdicts: dict[str, Counter[str]] = defaultdict(Counter)
    gains: dict[str, list[float]] = defaultdict(list)
    exports, miniatures = [], []
    for path in paths:
        master = read_photo(path, threads=2)
        for container in ("png", "jpg"):
            reduced = read_photo(gamutcli.reduce(path, format=container).data or b"", threads=2)
            image = Image.fromarray(reduced.pixels())
            for name, expected, edit in EDITS:
                verdict, found = judge(reduced.payloads, edit(image))
                verdicts[name][verdict] += 1
                if found and verdict == expected == "altered":
                    gains[name].append(gain_over_plain(master, found))
        exports.append((reduced.payloads, image.size))
        miniatures.append(image.resize((480, 480), Image.Resampling.BOX))
        print(path.name, flush=True)
    for index, (payloads, (width, height)) in enumerate(exports):
        # Stretched to the export's proportions, so that the size alone gives nothing away.
        size = round(width / 4), round(height / 4)
        for other in miniatures[:index] + miniatures[index + 1 :]:
            verdicts[FOREIGN][judge(payloads, other.resize(size, Image.Resampling.NEAREST))[0]] += 1
    return verdicts, gains


def verdict_table(verdicts: dict[str, Counter[str]], gains: dict[str, list[float]]) -> str:
    rows = []
    for name, expected in [*((name, expected) for name, expected, _ in EDITS), (FOREIGN, "foreign")]:
        counts = verdicts[name]
        wrong = sum(count for verdict, count in counts.items() if (verdict in USABLE) != (expected in USABLE))
        others = [f"{n} {v}" for v, n in counts.items() if v != expected and (v in USABLE) == (expected in USABLE)]
        gain = f"{np.mean(gains[name]):+.2f}, {min(gains[name]):+z.3f}" if gains.get(name) else ""
        errors = ("", wrong) if expected in USABLE else (wrong, "")
        rows.append(
            [str(cell) for cell in (name, expected, counts.total(), counts[expected], *errors, ", ".join(others), gain)]
        )
    headings = [
        "edit",
        "right status",
        "files",
        "given that status",
        "wrongly accepted",
        "wrongly refused",
        "other statuses",
    ]
    return table([*headings, "gain, dB: mean, least"], rows, text_columns=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+", help="files or folders")
    parser.add_argument("--output", type=Path, default=PAGE, help="the page whose marked section is rewritten")
    options = parser.parse_args()
    found = (path for each in options.photos for path in (sorted(each.iterdir()) if each.is_dir() else [each]))
    paths = [path for path in found if path.suffix.lower() in IMAGE_SUFFIXES]
    write_measured(
        "edits", verdict_table(*measure(paths)), f"{len(paths)} photos, each as PNG and as JPEG", options.output
    )


if __name__ == "__main__":
    main()
