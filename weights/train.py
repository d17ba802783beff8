"""Train the meta-initialisations on a folder of wide-gamut photos: `make weights PHOTOS=folder`."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from gamutcli.files import IMAGE_SUFFIXES, Metadata, SrgbWriter, read_photo
from gamutcli.fitting.layout import plan_grids
from gamutcli.fitting.pool import build_pool
from gamutcli.fitting.recipe import PRESETS, Recipe
from gamutcli.fitting.reptile import Task, reptile
from gamutcli.fitting.sampling import draw_samples
from gamutcli.fitting.start import META_WIDTH, random_layers, weights_path
from gamutcli.model.model import Kind
from gamutcli.operations.export import Original, export
from gamutcli.threads import usable_cores

# A task is a small copy of the real problem: fewer samples, fewer latents, fewer steps.
INNER = {
    Kind.LOSSLESS: Recipe(steps=256, pool=150_000, batch=2048, rate=0.005),
    Kind.LOSSY: Recipe(steps=256, pool=150_000, batch=2048, rate=0.005),
    Kind.PAPER: replace(PRESETS["paper"], steps=256, batch=4096, rate=0.002),
}
LATENT_BYTES = 4000
EPOCHS = 6
LAYER_GAINS = (1.5, 1, 3)  # the size at which Reptile holds each layer, beside a random start's


def make_task(path: Path, kind: Kind, threads: int) -> Task | None:
    photo = read_photo(path, threads=threads)
    container: Literal["jpg", "png"] = "jpg" if kind is Kind.LOSSY else "png"
    size = photo.width, photo.height
    writer = SrgbWriter(container, *size, quality=95, metadata=Metadata(), embed="comment", alpha=None)
    _, subject = export(Original(photo.rows, photo.profile), writer, kind, threads, lambda _: None)
    if not subject.outside:
        return None
    pool = build_pool(subject, draw_samples(subject, INNER[kind], False, threads), threads)
    pool = replace(pool, rows=pool.rows[:: len(pool.rows) // 250_000 + 1].copy())
    return Task(pool, plan_grids(kind, photo.height, photo.width, subject.share_outside, LATENT_BYTES), LATENT_BYTES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path)
    parser.add_argument("--device", default="auto")
    parser.add_argument("--only", choices=[kind.name.lower() for kind in INNER], help="train just this model")
    arguments, threads = parser.parse_args(), usable_cores()
    paths = sorted(path for path in arguments.photos.glob("*") if path.suffix.lower() in IMAGE_SUFFIXES)
    for kind, inner in INNER.items():
        if arguments.only not in (None, kind.name.lower()):
            continue
        tasks = [task for path in paths if (task := make_task(path, kind, threads))]
        if not tasks:
            parser.error(f"{arguments.photos} holds no photo with colours outside sRGB")
        start = random_layers(kind, len(tasks[0].grids), META_WIDTH)
        if kind is not Kind.PAPER:
            start = [layer * np.float32(gain) for layer, gain in zip(start, LAYER_GAINS, strict=True)]
        layers = reptile(start, tasks, inner, EPOCHS, arguments.device, threads)
        np.savez(weights_path(kind), *layers)
        print(f"{weights_path(kind).name}: {len(tasks)} photos, {EPOCHS} epochs")


if __name__ == "__main__":
    main()
