"""Training on the C kernel."""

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
TURN_COUNTERS = 2 + SHARDS + LAYERS


class NativeTrainer:
    def __init__(self, setup: Setup, variant: str | None = None) -> None:
        self._setup, self._variant, self._step = setup, variant or variants()[0], 0
        self._outputs, (width, inputs) = len(setup.layers[-1]), setup.layers[0].shape
        self._weights = _aligned(to_kernel_layout(setup.layers))
        self._network = inputs, width, self._outputs, self._weights, np.array(setup.grids, np.int32)
        self._bands = np.array(list(ordered_map(self._shuffle, range(SHARDS), min(setup.threads, 2))), np.int32)
        self._forms = as_floats(np.pad(setup.pool.forms, ((0, 0), (0, 0), (0, 1))))
        side, latents = -(-max(inputs, width) // 16) * 16, sum(rows * columns for rows, columns in setup.grids)
        self.weight_gradients = _aligned(np.zeros((SHARDS, *self._weights.shape), np.float32))
        self._weight_state = _aligned(np.zeros((LAYERS, SOAP_MATRICES, side, side), np.float32))
        self.latent_gradients = _sparse_zeros((SHARDS, latents))
        self._latent_state = np.zeros((LATENT_ARRAYS, latents), np.float32)

    def run(self, steps: NDArray[np.void]) -> float:
        setup, threads = self._setup, min(self._setup.threads, SHARDS)
        turns, losses = np.zeros(TURN_COUNTERS, np.int32), np.zeros(SHARDS, np.float32)
        samples = setup.pool.rows, self._bands, as_floats(setup.pool.error_matrix), self._forms
        settings = setup.batch // SHARDS, setup.latent_period, setup.basis_period, setup.soap, *setup.betas
        state = self.weight_gradients, self._weight_state, self.latent_gradients, self._latent_state, losses
        plan = steps.view(np.float32)

        def work(thread: int) -> None:
            extension.kernel.train(
                self._variant, self._network, samples, settings, state, self._step, plan, turns, thread, threads
            )

        with ThreadPoolExecutor(threads) as others:
            for thread in range(1, threads):
                others.submit(work, thread)  # if one fails, the rest take over its tasks
            work(0)
        self._step += len(steps)
        return float(losses.sum(dtype=np.float64)) / (len(steps) * setup.batch)

    def layers(self) -> list[Floats]:
        return from_kernel_layout(self._weights, self._outputs)

    def latents(self) -> Floats:
        return np.asarray(self._latent_state[0])

    def fix_latents(self, start: int, values: Floats) -> None:
        self._latent_state[:2, start : start + len(values)] = values

    def _shuffle(self, shard: int) -> tuple[int, int]:
        """Reorders a shard so that any run of its rows is spread evenly, and returns its band of the picture."""
        rows = self._setup.pool.rows.view(np.uint16)
        part = rows[len(rows) * shard // SHARDS : len(rows) * (shard + 1) // SHARDS]
        stride = round(len(part) * 0.6180339887)
        while np.gcd(stride, len(part)) != 1:
            stride += 1
        part[:] = part.take(np.arange(len(part)) * stride % len(part), 0)
        return int(part[:, DOWN].min()), int(part[:, DOWN].max())


def _aligned(values: Floats) -> Floats:
    """A copy that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(values.size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    copy = memory[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _sparse_zeros(shape: tuple[int, int]) -> Floats:
    """Each shard touches only its own band. NumPy would ask for huge pages, and so make all of it resident."""
    return np.frombuffer(mmap.mmap(-1, 4 * shape[0] * shape[1] + 4), np.float32)[:-1].reshape(shape)
