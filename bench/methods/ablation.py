"""The paper's model with other inputs or another width, fitted with the package's own sampling and trainer."""

from dataclasses import replace

import numpy as np

from bench.case import Case, Outcome, at, chunks
from bench.methods.paper import paper_export
from gamutcli.arrays import Floats
from gamutcli.fitting.backends.select import train_on
from gamutcli.fitting.backends.trainer import Trainer
from gamutcli.fitting.fit import make_setup
from gamutcli.fitting.presets import PAPER_STANDARD
from gamutcli.fitting.samples import build_training_set, draw_samples
from gamutcli.fitting.schedule import run_constant
from gamutcli.model import kinds
from gamutcli.model.features import Positions, fraction, frequencies
from gamutcli.model.network import forward, layer_shapes
from gamutcli.native.pixels import SAMPLE_TAIL

XY, RGB, EVERYTHING = (0, 1), (2, 3, 4), (0, 1, 2, 3, 4)


def ablation(
    case: Case, steps: int, batch: int, width: int = 32, inputs: tuple[int, ...] = EVERYTHING, encoded: bool = True
) -> Outcome:
    """Fit the paper's model on some of its inputs, and return the colours that it restores.

    `inputs` are indices into (row, column, R, G, B), and `encoded` gives them the frequency encoding. No file can hold
    these networks, so they are scored as float16 weights.
    """
    master, image = case.master, paper_export(case)[1]
    config = replace(PAPER_STANDARD, steps=steps, batch=batch, width=width)

    def features(positions: Positions) -> Floats:
        y, x = np.divmod(positions, master.width)
        colours = kinds.PAPER.base_colours(at(image.pixels, positions))
        values = np.column_stack([fraction(y, master.height), fraction(x, master.width), colours])[:, inputs] * 2 - 1
        return np.column_stack([frequencies(values) if encoded else values, np.ones(len(values), np.float32)])

    split = draw_samples(image, config, False, master.threads)
    training_set = build_training_set(image, split, master.threads)
    drawn = [samples.positions for samples in split.training if len(samples.positions)]
    columns = np.concatenate([features(positions).astype(np.float16) for positions in drawn])
    columns = columns.repeat(len(training_set.rows) // len(columns), 0)  # A tiny training set repeats its rows.
    training_set = replace(training_set, rows=np.hstack([columns, training_set.rows[:, -SAMPLE_TAIL:]]))

    random, shapes = np.random.default_rng(0), layer_shapes(columns.shape[1], width, kinds.PAPER.outputs)
    start = [(random.uniform(-1, 1, shape) * (6 / sum(shape)) ** 0.5).astype(np.float32) for shape in shapes]
    setup = make_setup(config, training_set, start, [], config.steps, master.threads)

    def drive(trainer: Trainer) -> list[Floats]:
        run_constant(trainer, setup, config.steps, config.rate, lambda _: None)
        return [layer.astype(np.float16).astype(np.float32) for layer in trainer.layers()]

    layers, _ = train_on("cpu", setup, drive, [])
    colours = kinds.PAPER.base_colours(at(image.pixels, master.positions))
    for part in chunks(len(colours)):
        colours[part] += training_set.scale * forward(layers, features(master.positions[part]))
    return Outcome(colours, sum(2 * layer.size for layer in layers))
