"""A small SIREN (Sitzmann et al. 2020) that predicts the residual from x, y and the clipped colour."""

from itertools import pairwise

import numpy as np

from bench.case import TO_PROPHOTO, Case, Floats, Outcome, Positions, at, chunks, fraction, pick

SIZES = (5, 64, 64, 64, 64, 64, 3)  # 69 KB in float32, as published.
OMEGA = 30
FIRST_OMEGAS = (30, 30, 5, 5, 5)  # The residual varies more smoothly with colour than with position.
RATE = 1e-3
SAMPLES = 300_000  # Pixels outside sRGB, and as many inside.


def siren(case: Case, steps: int, batch: int) -> Outcome:
    """Fit a SIREN to one photo, and return the colours that it restores."""
    import torch

    master, plain = case.master, case.plain
    torch.set_num_threads(master.threads)
    torch.manual_seed(0)
    layers = torch.nn.ModuleList(torch.nn.Linear(*sizes) for sizes in pairwise(SIZES))
    for index, weight in enumerate(list(layers.parameters())[::2]):
        limit = (6 / SIZES[index]) ** 0.5 / OMEGA if index else 1 / SIZES[0]
        torch.nn.init.uniform_(weight, -limit, limit)
    optimiser = torch.optim.Adam(layers.parameters(), RATE, (0.9, 0.99))

    def predict(values: torch.Tensor) -> torch.Tensor:
        *hidden, last = layers
        for index, layer in enumerate(hidden):
            values = torch.sin(OMEGA * layer(values) if index else layer(values))
        return torch.as_tensor(last(values))

    positions = np.concatenate([pick(master.outside, SAMPLES, seed=1), pick(~master.outside, SAMPLES, seed=1)])
    lost = master.colours(positions) - plain.linear_at(positions) @ TO_PROPHOTO
    scale = 10 * float(np.sqrt(np.square(lost).mean())) + 1e-9  # A SIREN's outputs start small.
    inputs, targets = torch.from_numpy(_inputs(case, positions)), torch.from_numpy(lost / scale)
    for step in range(steps):
        optimiser.param_groups[0]["lr"] = RATE * min((step + 1) / 30, 1) * (1 - step / steps)
        drawn = torch.randint(len(positions), (batch,))
        optimiser.zero_grad()
        torch.autograd.backward((predict(inputs[drawn]) - targets[drawn]).square().mean())
        optimiser.step()

    colours = plain.linear_at(master.positions) @ TO_PROPHOTO
    with torch.no_grad():
        for part in chunks(len(colours)):
            colours[part] += scale * predict(torch.from_numpy(_inputs(case, master.positions[part]))).numpy()
    return Outcome(colours, sum(4 * each.numel() for each in layers.parameters()))


def _inputs(case: Case, positions: Positions) -> Floats:
    y, x = np.divmod(positions, case.master.width)
    places = fraction(y, case.master.height), fraction(x, case.master.width)
    values = np.column_stack([*places, at(case.plain.pixels, positions) / 255]) * 2 - 1
    return np.asarray(values * FIRST_OMEGAS, np.float32)
