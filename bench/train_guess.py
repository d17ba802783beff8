"""Train the benchmark's stand-in for GamutNet, once for PNGs and once for JPEGs. Writes bench/methods/guess.npz."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.case import CONTAINERS, TO_PROPHOTO, Case, Floats, pick
from bench.methods.guess import INPUTS, OUTPUT_UNIT, WEIGHTS, WIDTH, Layers, Surroundings
from bench.photos import list_photos, read_master

PIXELS_PER_PHOTO = 20_000
STEPS, BATCH, RATE, DECAY = 4000, 1024, 0.003, 0.3
KNEE = 0.5  # In output units. Beyond it the loss is linear, so that no one photo's vivid colours dominate.


def examples(case: Case) -> Floats:
    """Return a row for each of some pixels that look clipped: the inputs, and then the colour that was lost."""
    around = Surroundings(case.plain.pixels, case.container)
    positions = pick(around.clipped(case.plain.pixels), PIXELS_PER_PHOTO, seed=0)
    lost = case.master.colours(positions) - case.plain.linear_at(positions) @ TO_PROPHOTO
    return np.hstack([around.inputs(positions), lost / OUTPUT_UNIT])


def train(rows: Floats, steps: int = STEPS) -> Layers:
    """Fit the network to rows from `examples`. Each layer is returned with its biases as the last row."""
    import torch

    torch.manual_seed(0)
    torch.set_num_threads(1)
    layers = [torch.nn.Linear(*sizes) for sizes in ((INPUTS, WIDTH), (WIDTH, WIDTH), (WIDTH, 3))]
    network = torch.nn.Sequential(layers[0], torch.nn.ReLU(), layers[1], torch.nn.ReLU(), layers[2])
    optimiser = torch.optim.AdamW(network.parameters(), RATE, weight_decay=DECAY)
    training_set = torch.from_numpy(rows)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = RATE * (1 - step / steps)
        batch = training_set[torch.randint(len(training_set), (BATCH,))]
        optimiser.zero_grad()
        loss = torch.nn.functional.smooth_l1_loss(network(batch[:, :INPUTS]), batch[:, INPUTS:], beta=KNEE)
        torch.autograd.backward(loss)
        optimiser.step()
    return [torch.vstack([layer.weight.T, layer.bias]).detach().numpy() for layer in layers]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.train_guess", description=__doc__)
    parser.add_argument("photos", type=Path, help="a folder that shares no photo with the benchmark's")
    masters = (read_master(photo.path, 1, 1) for photo in list_photos(parser.parse_args(argv).photos, 1))
    found = [[examples(Case(master, container)) for container in CONTAINERS] for master in masters]
    trained = zip(CONTAINERS, (train(np.concatenate(rows)) for rows in zip(*found, strict=True)), strict=True)
    named = {f"{container}{index}": layer for container, layers in trained for index, layer in enumerate(layers)}
    np.savez(WEIGHTS, allow_pickle=False, **named)


if __name__ == "__main__":
    main()
