"""The paper's model with other inputs or another width, on the package's sampling and trainer."""

from dataclasses import replace

import numpy as np

from bench.case import Case, Outcome, at, chunks
from bench.methods.paper import paper_export
from gamutcli.arrays import Floats
from gamutcli.fitting.backends.select import train_on
from gamutcli.fitting.backends.trainer import Trainer
from gamutcli.fitting.fit import make_setup
from gamutcli.fitting.presets import PAPER_STANDARD
from gamutcli.fitting.samples import build_pool, draw_samples
from gamutcli.fitting.schedule import run_constant
from gamutcli.model import kinds
from gamutcli.model.features import Positions, fraction, frequencies
from gamutcli.model.network import forward, layer_shapes
from gamutcli.native.pixels import POOL_TAIL

XY, RGB, EVERYTHING = (0, 1), (2, 3, 4), (0, 1, 2, 3, 4)


def ablation(
    case: Case, steps: int, batch: int, width: int = 32, inputs: tuple[int, ...] = EVERYTHING, encoded: bool = True
) -> Outcome:
    """`inputs` index row, column, R, G and B. No file holds these networks; they are scored as float16 weights."""
    master, image = case.master, paper_export(case)[1]
    config = replace(PAPER_STANDARD, steps=steps, batch=batch, width=width)

    def features(positions: Positions) -> Floats:
        y, x = np.divmod(positions, master.width)
        colours = kinds.PAPER.base_colours(at(image.pixels, positions))
        values = np.column_stack([fraction(y, master.height), fraction(x, master.width), colours])[:, inputs] * 2 - 1
        return np.column_stack([frequencies(values) if encoded else values, np.ones(len(values), np.float32)])

    split = draw_samples(image, config, False, master.threads)
    pool = build_pool(image, split, master.threads)
    drawn = [samples.positions for samples in split.fit if len(samples.positions)]
    columns = np.concatenate([features(positions).astype(np.float16) for positions in drawn])
    columns = columns.repeat(len(pool.rows) // len(columns), 0)  # as the pool does, when it is tiny
    pool = replace(pool, rows=np.hstack([columns, pool.rows[:, -POOL_TAIL:]]))

    random, shapes = np.random.default_rng(0), layer_shapes(columns.shape[1], width, kinds.PAPER.outputs)
    start = [(random.uniform(-1, 1, shape) * (6 / sum(shape)) ** 0.5).astype(np.float32) for shape in shapes]
    setup = make_setup(config, pool, start, [], config.steps, master.threads)

    def drive(trainer: Trainer) -> list[Floats]:
        run_constant(trainer, setup, config.steps, config.rate, lambda _: None)
        return [layer.astype(np.float16).astype(np.float32) for layer in trainer.layers()]

    layers, _ = train_on("cpu", setup, drive, [])
    colours = kinds.PAPER.base_colours(at(image.pixels, master.positions))
    for part in chunks(len(colours)):
        colours[part] += pool.scale * forward(layers, features(master.positions[part]))
    return Outcome(colours, sum(2 * layer.size for layer in layers))
