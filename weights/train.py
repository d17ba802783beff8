"""Train the meta-initialisations on folders of wide-gamut photos: `make weights PHOTOS=folder`."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.defaults import DEFAULT_QUALITY
from gamutcli.exporting import SrgbWriter
from gamutcli.exporting.pipeline import encode
from gamutcli.files import IMAGE_SUFFIXES, ImageFile, Metadata, read_image
from gamutcli.fitting.byte_budget import GRIDS
from gamutcli.fitting.meta_init import Start, random_layers, traits_of, weights_path
from gamutcli.fitting.presets import META_WIDTH, PRESETS, SHORT, TrainConfig
from gamutcli.fitting.problem import FitProblem, make_problem
from gamutcli.model import kinds
from gamutcli.model.features import FREQUENCIES
from gamutcli.model.model import Kind
from gamutcli.native.pixels import FEATURES
from gamutcli.threads import ordered_map, usable_cores

from .reptile import conditional_reptile, reptile
from .variations import is_large, variation

# A task is a small copy of the real problem: fewer samples, fewer latents, fewer steps.
# The sYCC kind takes its short fit almost whole, at a gentler rate.
INNER = {
    kinds.PNG: TrainConfig(steps=256, pool=150_000, batch=2048, rate=0.005),
    kinds.JPEG: TrainConfig(steps=256, pool=150_000, batch=2048, rate=0.005),
    kinds.SYCC: replace(SHORT, batch=8192, rate=0.01),
    kinds.PAPER: replace(PRESETS["paper"], steps=256, batch=2048, rate=0.001),
}
LATENT_BYTES, MAX_ROWS, EPOCHS = 4000, 250_000, 6
# The sYCC kind learns from variations of the photos, each once, with the latents of the default budget.
VARIATIONS, SURVEYED, SYCC_LATENT_BYTES = 2400, 120, 15_300
LARGE_TURNS = 3  # most people's photos are large, and most of ours are not
MIN_CLIPPED = 3000
OTHER_QUALITIES, QUALITIES = 0.15, (80, 99)  # the share that is not at the default


def problem_for(photo: ImageFile, kind: Kind, threads: int, quality: int = DEFAULT_QUALITY) -> FitProblem | None:
    """None if the photo has next to no colours outside sRGB."""
    container: Literal["jpg", "png"] = "jpg" if kind in (kinds.JPEG, kinds.SYCC) else "png"
    size, config = (photo.width, photo.height), INNER[kind]
    writer = SrgbWriter(container, *size, quality=quality, metadata=Metadata(), embed="comment", alpha=None)
    _, image = encode(photo.picture, writer, kind, threads, lambda _: None)
    if image.outside < MIN_CLIPPED:
        return None
    if kind is kinds.SYCC:
        problem = make_problem(image, config, SYCC_LATENT_BYTES, threads)
        return replace(problem, config=replace(problem.config, batch=config.batch))
    problem = make_problem(image, config, LATENT_BYTES, threads)
    return replace(
        problem, pool=replace(problem.pool, rows=problem.pool.rows[:: len(problem.pool.rows) // MAX_ROWS + 1].copy())
    )


def train(kind: Kind, paths: list[Path], device: str, threads: int) -> Start | None:
    """None if no photo has colours outside sRGB."""
    photos = (read_image(path, threads=threads) for path in paths)
    if kind is kinds.SYCC:
        return _train_on_variations(photos, device, threads)
    problems = [problem for photo in photos if (problem := problem_for(photo, kind, threads))]
    if not problems:
        return None
    random = np.random.default_rng(0)
    order = [problems[index] for _ in range(EPOCHS) for index in random.permutation(len(problems))]
    typical = np.concatenate([problem.pool.rows[:: len(problem.pool.rows) // 64 + 1, FEATURES] for problem in problems])
    return reptile(first_guess(kind), order, device, threads, typical if kind is kinds.PAPER else None)


def _train_on_variations(photos: Iterable[ImageFile], device: str, threads: int) -> Start | None:
    decoded = (ImageFile(photo.rows(0, photo.height), photo.profile) for photo in photos)
    turns = [photo for photo in decoded for _ in range(LARGE_TURNS if is_large(photo) else 1)]

    def varied(index: int) -> FitProblem | None:
        epoch, turn = divmod(index, len(turns))
        photo = turns[np.random.default_rng([0, epoch]).permutation(len(turns))[turn]]
        random = np.random.default_rng([1, index])
        quality = int(random.integers(*QUALITIES)) if random.random() < OTHER_QUALITIES else DEFAULT_QUALITY
        return problem_for(variation(photo, random), kinds.SYCC, 1, quality)

    survey = [
        traits_of(problem) for problem in ordered_map(varied, range(SURVEYED if turns else 0), threads) if problem
    ]
    if not survey:
        return None
    problems = ordered_map(
        varied, range(VARIATIONS), threads
    )  # making them is most of the work, so it gets the threads
    return conditional_reptile(first_guess(kinds.SYCC), np.array(survey), problems, VARIATIONS, device, 1)


def first_guess(kind: Kind) -> list[Floats]:
    """But for the paper's model, Reptile holds the layers at these sizes."""
    first, second, last = random_layers(kind, GRIDS if kind.has_latents else 0, META_WIDTH)
    if kind is kinds.SYCC:  # a short fit has no time to grow its last layer
        return [first * 1.4, second * 0.75, last * 10]
    if kind.has_latents:
        return [first * 1.5, second, last * 3]
    # Weights on high frequencies start as noise, which a short training would spend itself on removing.
    fading = np.tile(np.repeat(0.6 ** np.arange(FREQUENCIES), 2), 5)
    return [first * np.append(fading, 1).astype(np.float32), second, last * 0.05]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+", help="folders")
    parser.add_argument("--device", default="auto")
    parser.add_argument("--only", choices=[kind.name for kind in INNER], help="train just this model")
    arguments, threads = parser.parse_args(), usable_cores()
    paths = sorted(
        path for folder in arguments.photos for path in folder.glob("*") if path.suffix.lower() in IMAGE_SUFFIXES
    )
    for kind in INNER:
        if arguments.only not in (None, kind.name):
            continue
        start = train(kind, paths, arguments.device, threads)
        if start is None:
            parser.error("no photo there has colours outside sRGB")
        start.save(weights_path(kind))
        print(f"{weights_path(kind).name}: {len(paths)} photos")


if __name__ == "__main__":
    main()
