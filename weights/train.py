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
from gamutcli.fitting.meta_init import MetaInit, random_layers, traits_of, weights_path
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
TASK_CONFIGS = {
    kinds.PNG: TrainConfig(steps=256, max_samples=150_000, batch=2048, rate=0.005),
    kinds.JPEG: TrainConfig(steps=256, max_samples=150_000, batch=2048, rate=0.005),
    kinds.SYCC: replace(SHORT, batch=8192, rate=0.01),
    kinds.PAPER: replace(PRESETS["paper"], steps=256, batch=2048, rate=0.001),
}
LATENT_BYTES, MAX_ROWS, EPOCHS = 4000, 250_000, 6
# The sYCC kind learns from variations of the photos, each once, with the latents of the default budget.
VARIATIONS, SYCC_LATENT_BYTES = 2400, 15_300
TRAIT_SAMPLES = 120  # The traits' means and deviations are measured on this many variations.
LARGE_REPEATS = 3  # Most people's photos are large, and most of the training photos are not.
MIN_CLIPPED = 3000
OTHER_QUALITY_SHARE, QUALITY_RANGE = 0.15, (80, 99)  # Some variations are not at the default JPEG quality.


def problem_for(photo: ImageFile, kind: Kind, threads: int, quality: int = DEFAULT_QUALITY) -> FitProblem | None:
    """Export a photo and return its task, or None if it has next to no colours outside sRGB."""
    container: Literal["jpg", "png"] = "jpg" if kind in (kinds.JPEG, kinds.SYCC) else "png"
    size, config = (photo.width, photo.height), TASK_CONFIGS[kind]
    writer = SrgbWriter(container, *size, quality=quality, metadata=Metadata(), embed="comment", alpha=None)
    _, image = encode(photo.picture, writer, kind, threads, lambda _: None)
    if image.outside < MIN_CLIPPED:
        return None
    if kind is kinds.SYCC:
        problem = make_problem(image, config, SYCC_LATENT_BYTES, threads)
        return replace(problem, config=replace(problem.config, batch=config.batch))
    problem = make_problem(image, config, LATENT_BYTES, threads)
    rows = problem.training_set.rows
    thinned = replace(problem.training_set, rows=rows[:: len(rows) // MAX_ROWS + 1].copy())
    return replace(problem, training_set=thinned)


def train(kind: Kind, paths: list[Path], device: str, threads: int) -> MetaInit | None:
    """Learn the meta-initialisation for one kind of model. Return None if no photo has colours outside sRGB."""
    photos = (read_image(path, threads=threads) for path in paths)
    if kind is kinds.SYCC:
        return _train_on_variations(photos, device, threads)
    problems = [problem for photo in photos if (problem := problem_for(photo, kind, threads))]
    if not problems:
        return None
    random = np.random.default_rng(0)
    order = [problems[index] for _ in range(EPOCHS) for index in random.permutation(len(problems))]
    all_rows = [problem.training_set.rows for problem in problems]
    typical = np.concatenate([rows[:: len(rows) // 64 + 1, FEATURES] for rows in all_rows])
    return reptile(first_guess(kind), order, device, threads, typical if kind is kinds.PAPER else None)


def _train_on_variations(photos: Iterable[ImageFile], device: str, threads: int) -> MetaInit | None:
    decoded = (ImageFile(photo.rows(0, photo.height), photo.profile) for photo in photos)
    epoch_photos = [photo for photo in decoded for _ in range(LARGE_REPEATS if is_large(photo) else 1)]

    def varied(index: int) -> FitProblem | None:
        epoch, position = divmod(index, len(epoch_photos))
        photo = epoch_photos[np.random.default_rng([0, epoch]).permutation(len(epoch_photos))[position]]
        random = np.random.default_rng([1, index])
        quality = int(random.integers(*QUALITY_RANGE)) if random.random() < OTHER_QUALITY_SHARE else DEFAULT_QUALITY
        return problem_for(variation(photo, random), kinds.SYCC, 1, quality)

    sampled = ordered_map(varied, range(TRAIT_SAMPLES if epoch_photos else 0), threads)
    traits = [traits_of(problem) for problem in sampled if problem]
    if not traits:
        return None
    # Making the tasks is most of the work, so that gets the threads.
    problems = ordered_map(varied, range(VARIATIONS), threads)
    return conditional_reptile(first_guess(kinds.SYCC), np.array(traits), problems, VARIATIONS, device, 1)


def first_guess(kind: Kind) -> list[Floats]:
    """Return the weights that Reptile begins with. Except in the paper's model, the layers keep these norms."""
    first, second, last = random_layers(kind, GRIDS if kind.has_latents else 0, META_WIDTH)
    if kind is kinds.SYCC:  # A short fit has no time to grow its last layer.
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
    parser.add_argument("--only", choices=[kind.name for kind in TASK_CONFIGS], help="train just this model")
    arguments, threads = parser.parse_args(), usable_cores()
    paths = sorted(
        path for folder in arguments.photos for path in folder.glob("*") if path.suffix.lower() in IMAGE_SUFFIXES
    )
    for kind in TASK_CONFIGS:
        if arguments.only not in (None, kind.name):
            continue
        start = train(kind, paths, arguments.device, threads)
        if start is None:
            parser.error("no photo there has colours outside sRGB")
        start.save(weights_path(kind))
        print(f"{weights_path(kind).name}: {len(paths)} photos")


if __name__ == "__main__":
    main()
