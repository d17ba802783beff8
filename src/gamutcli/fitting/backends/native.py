"""The back end that trains on the C kernel.

The training set is cut into a fixed number of *shards*, and each batch takes equally from all of them. Threads claim
shards as they become free, so the result does not depend on the number of threads.
"""

import mmap
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from gamutcli.arrays import Floats
from gamutcli.fitting.backends.trainer import Setup
from gamutcli.native import extension
from gamutcli.native.pixels import DOWN, as_floats, from_kernel_layout, to_kernel_layout, variants
from gamutcli.threads import ordered_map

# As in csrc/kernel.h.
SHARDS, LAYERS, SOAP_MATRICES, LATENT_ARRAYS = 8, 3, 6, 3
TASK_COUNTERS = 2 + SHARDS + LAYERS  # The integers with which the threads share out the work of a step.


class NativeTrainer:
    """A `Trainer` that owns the arrays in which the kernel works. `variant` names an instruction set."""

    def __init__(self, setup: Setup, variant: str | None = None) -> None:
        self._setup, self._variant, self._step = setup, variant or variants()[0], 0
        self._outputs, (width, inputs) = len(setup.layers[-1]), setup.layers[0].shape
        self._weights = _aligned(to_kernel_layout(setup.layers))
        self._network = inputs, width, self._outputs, self._weights, np.array(setup.grids, np.int32)
        self._bands = np.array(list(ordered_map(self._shuffle, range(SHARDS), min(setup.threads, 2))), np.int32)
        self._forms = as_floats(np.pad(setup.training_set.forms, ((0, 0), (0, 0), (0, 1))))
        side = -(-max(inputs, width) // 16) * 16  # The optimiser's matrices are square, and padded to whole vectors.
        latents = sum(rows * columns for rows, columns in setup.grids)
        self.weight_gradients = _aligned(np.zeros((SHARDS, *self._weights.shape), np.float32))
        self._weight_state = _aligned(np.zeros((LAYERS, SOAP_MATRICES, side, side), np.float32))
        self.latent_gradients = _sparse_zeros((SHARDS, latents))
        self._latent_state = np.zeros((LATENT_ARRAYS, latents), np.float32)

    def run(self, steps: NDArray[np.void]) -> float:
        setup, threads = self._setup, min(self._setup.threads, SHARDS)
        counters, losses = np.zeros(TASK_COUNTERS, np.int32), np.zeros(SHARDS, np.float32)
        samples = setup.training_set.rows, self._bands, as_floats(setup.training_set.error_matrix), self._forms
        settings = setup.batch // SHARDS, setup.latent_period, setup.basis_period, setup.soap, *setup.betas
        state = self.weight_gradients, self._weight_state, self.latent_gradients, self._latent_state, losses
        plan = steps.view(np.float32)

        def work(thread: int) -> None:
            extension.kernel.train(
                self._variant, self._network, samples, settings, state, self._step, plan, counters, thread, threads
            )

        with ThreadPoolExecutor(threads) as others:
            for thread in range(1, threads):
                others.submit(work, thread)  # If one fails, the rest take over its tasks.
            work(0)
        self._step += len(steps)
        return float(losses.sum(dtype=np.float64)) / (len(steps) * setup.batch)

    def layers(self) -> list[Floats]:
        return from_kernel_layout(self._weights, self._outputs)

    def latents(self) -> Floats:
        return np.asarray(self._latent_state[0])

    def fix_latents(self, start: int, values: Floats) -> None:
        self._latent_state[:2, start : start + len(values)] = values  # The values, and what the network sees.

    def _shuffle(self, shard: int) -> tuple[int, int]:
        """Reorder a shard so that any run of its rows is spread evenly. Return its top and bottom in the picture."""
        rows = self._setup.training_set.rows.view(np.uint16)
        part = rows[len(rows) * shard // SHARDS : len(rows) * (shard + 1) // SHARDS]
        stride = round(len(part) * 0.6180339887)  # The golden ratio spreads most evenly.
        while np.gcd(stride, len(part)) != 1:
            stride += 1
        part[:] = part.take(np.arange(len(part)) * stride % len(part), 0)
        return int(part[:, DOWN].min()), int(part[:, DOWN].max())


def _aligned(values: Floats) -> Floats:
    """Return a copy that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(values.size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    copy = memory[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _sparse_zeros(shape: tuple[int, int]) -> Floats:
    """Return zeros that take up memory only where they are touched, as each shard touches only its own band.

    NumPy would ask for huge pages, and so make all of the array resident.
    """
    return np.frombuffer(mmap.mmap(-1, 4 * shape[0] * shape[1] + 4), np.float32)[:-1].reshape(shape)
