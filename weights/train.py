"""Train the meta-initialisations on folders of wide-gamut photos: `make weights PHOTOS=folder`."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Literal

import numpy as np

from gamutcli.files import IMAGE_SUFFIXES, Metadata, SrgbWriter, read_photo
from gamutcli.fitting.layout import plan_grids
from gamutcli.fitting.pool import build_pool
from gamutcli.fitting.recipe import PRESETS, Recipe
from gamutcli.fitting.sampling import draw_samples
from gamutcli.fitting.start import META_WIDTH, random_layers, weights_path
from gamutcli.model.features import FREQUENCIES
from gamutcli.model.model import Kind
from gamutcli.model.network import Floats
from gamutcli.operations.pictures.picture import Picture
from gamutcli.operations.reducing.export import export
from gamutcli.threads import usable_cores

from .reptile import Task, reptile

# A task is a small copy of the real problem: fewer samples, fewer latents, fewer steps.
INNER = {
    Kind.LOSSLESS: Recipe(steps=256, pool=150_000, batch=2048, rate=0.005),
    Kind.LOSSY: Recipe(steps=256, pool=150_000, batch=2048, rate=0.005),
    Kind.SYCC: Recipe(steps=128, pool=70_000, batch=2048, rate=0.006),
    Kind.PAPER: replace(PRESETS["paper"], steps=256, batch=2048, rate=0.001),
}
LATENT_BYTES = 4000
EPOCHS = {Kind.LOSSLESS: 6, Kind.LOSSY: 6, Kind.SYCC: 16, Kind.PAPER: 6}
MOST_ROWS = 250_000
# For the sYCC kind each photo is also learnt with its channels swapped, which gives hues that the photos lack.
SWAPS = ([2, 1, 0], [1, 0, 2], [0, 2, 1], [1, 2, 0], [2, 0, 1])


def make_tasks(path: Path, kind: Kind, swap: list[int], threads: int) -> Iterator[Task]:
    photo = read_photo(path, threads=threads)
    container: Literal["jpg", "png"] = "jpg" if kind in (Kind.LOSSY, Kind.SYCC) else "png"
    size = photo.width, photo.height
    writer = SrgbWriter(container, *size, quality=95, metadata=Metadata(), embed="comment", alpha=None)
    swapped = Picture(lambda top, bottom: photo.rows(top, bottom).take(swap, 2), photo.profile)
    for picture in [Picture(photo.rows, photo.profile), *([swapped] if kind is Kind.SYCC else [])]:
        _, subject = export(picture, writer, kind, threads, lambda _: None)
        if subject.outside:
            pool = build_pool(subject, draw_samples(subject, INNER[kind], False, threads), threads)
            pool = replace(pool, rows=pool.rows[:: len(pool.rows) // MOST_ROWS + 1].copy())
            grids = plan_grids(kind, photo.height, photo.width, subject.outside, LATENT_BYTES, all_fitted=True)
            yield Task(pool, grids, LATENT_BYTES)


def first_guess(kind: Kind, grids: int) -> list[Floats]:
    first, second, last = random_layers(kind, grids, META_WIDTH)
    if kind is not Kind.PAPER:
        return [first * 1.5, second, last * 3]  # the sizes at which Reptile holds the layers
    # Weights on high frequencies start as noise, which a short training would spend itself on removing.
    fading = np.tile(np.repeat(0.6 ** np.arange(FREQUENCIES), 2), 5)
    return [first * np.append(fading, 1).astype(np.float32), second, last * 0.05]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+", help="folders")
    parser.add_argument("--device", default="auto")
    parser.add_argument("--only", choices=[kind.name.lower() for kind in INNER], help="train just this model")
    arguments, threads = parser.parse_args(), usable_cores()
    paths = sorted(
        path for folder in arguments.photos for path in folder.glob("*") if path.suffix.lower() in IMAGE_SUFFIXES
    )
    for kind, inner in INNER.items():
        if arguments.only not in (None, kind.name.lower()):
            continue
        tasks = [task for path, swap in zip(paths, cycle(SWAPS)) for task in make_tasks(path, kind, swap, threads)]
        if not tasks:
            parser.error("no photo there has colours outside sRGB")
        layers = reptile(first_guess(kind, len(tasks[0].grids)), tasks, inner, EPOCHS[kind], arguments.device, threads)
        np.savez(weights_path(kind), *layers)
        print(f"{weights_path(kind).name}: {len(paths)} photos, {EPOCHS[kind]} epochs")


if __name__ == "__main__":
    main()
