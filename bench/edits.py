"""The gain and the harm of restoring a file that was edited after export: `python -m bench.edits PHOTOS`.

Each photo is exported, edited in several ways, and restored as `expand --fallback` would. Writes the section `edits`.
"""

import argparse
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

import gamutcli
from bench.case import BLOCK, LINEAR, TO_PROPHOTO, Floats
from bench.editing import RESTORABLE, UNRESTORABLE, Edit, scaled
from bench.photos import list_photos
from bench.report import PAGE, table, write_measured
from gamutcli.colour.difference import ciede2000, to_lab
from gamutcli.colour.profiles import profile_of
from gamutcli.colour.spaces import PROPHOTO, SRGB, out_of_gamut
from gamutcli.files import ImageFile, read_image
from gamutcli.restoring import Match, find_match, restore

SIDE = 1000  # A larger photo is cropped to its middle.
EXPORTS = {"JPEG": {"format": "jpg"}, "PNG": {"format": "png"}, "`--no-sycc`": {"format": "jpg", "sycc": False}}
DECODED = PROPHOTO.curve.decode(np.arange(65536) / 65535).astype(np.float32)


class Effect(NamedTuple):
    """The effect of restoring a file, compared with converting it plainly."""

    gain: float  # The rise in PSNR outside sRGB, in dB.
    delta_e: float  # The rise in the mean CIEDE2000 of all pixels.
    blotches: float  # The percentage of blocks whose mean colour ends over 1 CIEDE2000 further from the truth.


def effect(truth: Floats, plain: Floats, restored: Floats) -> Effect:
    """Compare the plain and the restored picture with the truth. All three are linear ProPhoto."""
    outside = out_of_gamut(truth @ np.linalg.inv(TO_PROPHOTO))
    blocks = max(truth.shape[1] // BLOCK, 1), max(len(truth) // BLOCK, 1)

    def errors(picture: Floats) -> tuple[float, float, Floats]:
        squared = np.square(picture[outside] - truth[outside]).mean() if outside.any() else 1
        in_blocks = _delta_e(*(scaled(each, blocks, Image.Resampling.BOX) for each in (truth, picture)))
        return squared, _delta_e(truth[::3, ::3], picture[::3, ::3]).mean(), in_blocks

    before, after = errors(plain), errors(restored)
    return Effect(10 * np.log10(before[0] / after[0]), after[1] - before[1], 100 * np.mean(after[2] > before[2] + 1))


def _delta_e(first: Floats, second: Floats) -> Floats:
    return ciede2000(*(to_lab(each.reshape(-1, 3), PROPHOTO) for each in (first, second)))


def match_after(edit: Edit, export: ImageFile) -> Match:
    """Edit the export as an editor that keeps the model would, and match the model to the result."""
    image = edit.applied(Image.fromarray(export.pixels()))
    file = ImageFile(np.asarray(image), profile_of(SRGB))
    file.payloads, file.format = export.payloads, "jpeg" if image.format == "JPEG" else "png"
    if edit.is_lossless and export.ycbcr:  # A lossless crop keeps the YCbCr, as jpegtran does.
        left, top, right, bottom = edit.box((export.width, export.height))
        file.jpeg_tables, file.ycbcr = export.jpeg_tables, lambda: export.ycbcr()[top:bottom, left:right].copy()
    return find_match(file, 1)


def effect_of(edit: Edit, match: Match, master: Floats) -> Effect:
    """Return the effect of restoring an edited file, against the master cropped and scaled in the same way."""
    left, top, right, bottom = edit.box(master.shape[1::-1])
    inside = np.s_[edit.border : match.file.height - edit.border, edit.border : match.file.width - edit.border]
    plain = LINEAR[match.file.pixels()[inside]] @ TO_PROPHOTO
    truth = scaled(master[top:bottom, left:right], plain.shape[1::-1]).clip(0, 1)
    return effect(truth, plain, DECODED[restore(match, PROPHOTO, 1).whole(1)[inside]])


class Results(NamedTuple):
    """The measurements of all the photos."""

    effects: dict[tuple[str, str], list[Effect]]  # By edit and kind of export.
    statuses: dict[str, Counter[str]]
    placed: Counter[str]  # For each edit, the number of files to which the model was applied.


def measure(paths: list[Path]) -> Results:
    results = Results(defaultdict(list), defaultdict(Counter), Counter())
    for path in paths:
        photo = read_image(path)
        top, left = (max(side - SIDE, 0) // 2 for side in (photo.height, photo.width))
        linear = photo.profile.to_linear_srgb(photo.rows(top, top + SIDE)[:, left : left + SIDE])
        master = (linear @ TO_PROPHOTO).clip(0, 1)
        for kind, options in EXPORTS.items():
            reduced = gamutcli.reduce(PROPHOTO.curve.encode(master), input_profile="prophoto", **options)
            export = read_image(reduced.data)
            for edit in RESTORABLE + UNRESTORABLE:
                match = match_after(edit, export)
                results.statuses[edit.name][match.status] += 1
                results.placed[edit.name] += match.placement is not None
                if edit in RESTORABLE:
                    results.effects[edit.name, kind].append(effect_of(edit, match, master))
        print(path.name, flush=True)
    return results


def effects_table(results: Results) -> str:
    rows = []
    for edit in RESTORABLE:
        by_kind = [results.effects[edit.name, kind] for kind in EXPORTS]
        gains = [f"{np.mean([each.gain for each in effects]):.1f}" for effects in by_kind]
        _, delta_e, blotches = np.concatenate(by_kind).max(0)
        rows.append([edit.name, *gains, f"{delta_e:+z.3f}", f"{blotches:.1f}%", *_verdicts(edit, results)])
    gains = [f"gain: {kind}" for kind in EXPORTS]
    return table(["edit", *gains, "worst CIEDE2000", "worst blotches", "model used", "right status"], rows)


def refusals_table(results: Results) -> str:
    rows = [[edit.name, *_verdicts(edit, results)] for edit in UNRESTORABLE]
    return table(["edit that must be refused", "model used", "right status"], rows)


def _verdicts(edit: Edit, results: Results) -> list[str]:
    statuses = results.statuses[edit.name]
    return [f"{count} of {statuses.total()}" for count in (results.placed[edit.name], statuses[edit.status])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder")
    parser.add_argument("--output", type=Path, default=PAGE, help="the page whose marked section is rewritten")
    options = parser.parse_args()
    paths = [photo.path for photo in list_photos(options.photos, 1)]
    results, scope = measure(paths), f"{len(paths)} photos, cut to at most {SIDE:,} pixels a side"
    write_measured("edits", f"{effects_table(results)}\n\n{refusals_table(results)}", scope, options.output)


if __name__ == "__main__":
    main()
