"""The back end that trains in torch, on any device, with the same mathematics as the C kernel.

The host waits for the device only at the end of a run of steps. `TorchTrainer`, at the end of the file, joins four
parts: the network, the weights' optimiser, the samples and the latents.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from gamutcli.arrays import Floats
from gamutcli.errors import DeviceError
from gamutcli.fitting.backends.native import SHARDS
from gamutcli.fitting.backends.trainer import Setup
from gamutcli.model.features import Shape
from gamutcli.native.pixels import ACROSS, DOWN, FEATURES, FORM, GAINS, TARGET, WEIGHT

ALIGNMENT = 16  # Matrices are padded to a multiple of this.
EARLY_STEPS = 16  # SOAP refines its bases on each of the first steps.
GATHERED_SAMPLES = 1 << 16  # So many are prepared together, so that small batches share those kernel launches.
GOLDEN_RATIO = (5**0.5 - 1) / 2

LATENT_BLOCK = 16  # A block of this many latents is not updated unless a sample has reached one of them.
LATENT_MEMORY = 0.93  # The decay of RMSProp's mean square.
MAX_LATENT = 127
# Coding a latent costs about log(|value| + COST_KNEE). It costs more in a finer grid, where non-zero ones are rarer.
COST_KNEE, COST_GROWTH = 0.6, 0.3
NOISE_SHIFTS = 1 << 16  # The number of offsets at which the table of noise can be read.


class Weights:
    """The three matrices, padded with zeros into one (3, side, side) tensor, so that one kernel updates them all."""

    def __init__(self, layers: list[Floats], device: torch.device) -> None:
        self.shapes = [layer.shape for layer in layers]
        side = aligned(max(map(max, self.shapes)))
        padded = np.stack([np.pad(layer, [(0, side - size) for size in layer.shape]) for layer in layers])
        self.values = torch.from_numpy(padded.astype(np.float32)).to(device)
        self.gradients = torch.zeros_like(self.values)
        self.layers, self.layer_gradients = (
            [matrix[:rows, :columns] for matrix, (rows, columns) in zip(whole, self.shapes, strict=True)]
            for whole in (self.values, self.gradients)
        )


class Network(Protocol):
    """The network's two passes, which read and write a `Weights`."""

    def forward(self, inputs: Tensor) -> Tensor: ...

    def backward(self, output_gradients: Tensor, live_inputs: int) -> Tensor:
        """Set the weights' gradients for the last `forward`, and return those of the first `live_inputs` inputs."""


class PlainNetwork:
    """A `Network` in plain torch.

    It is differentiated by hand: on matrices this small, autograd's bookkeeping would cost as much as the arithmetic.
    """

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._activations: list[Tensor] = []

    def forward(self, inputs: Tensor) -> Tensor:
        *hidden, last = self._weights.layers
        self._activations = [inputs]
        for layer in hidden:
            self._activations.append((self._activations[-1] @ layer.T).relu_())
        return torch.mm(self._activations[-1], last.T)

    def backward(self, output_gradients: Tensor, live_inputs: int) -> Tensor:
        layers, gradients, back = self._weights.layers, self._weights.layer_gradients, output_gradients
        for index in (2, 1, 0):
            below = self._activations[index]
            gradients[index].copy_(back.T @ below)
            if index:
                back = (back @ layers[index]).mul_(below.sign_())
        return back @ layers[0][:, :live_inputs] if live_inputs else back[:, :0]


def aligned(size: int) -> int:
    """Round `size` up to a multiple of `ALIGNMENT`."""
    return -(-size // ALIGNMENT) * ALIGNMENT


class Adam:
    """Adam for the stack of square matrices in a `Weights`, as in csrc/simd/weight_update.h."""

    def __init__(self, weights: Weights, betas: tuple[float, float]) -> None:
        self._weights, self._betas, self._age = weights, betas, 0
        self._mean, self._square = torch.zeros_like(weights.values), torch.zeros_like(weights.values)

    def step(self, rate: float) -> None:
        self._mean.lerp_(self._weights.gradients, 1 - self._betas[0])
        self._weights.values.sub_(self._direction(self._weights.gradients), alpha=rate)
        self._age += 1

    def _direction(self, gradients: Tensor) -> Tensor:
        return self._normalised(self._mean, gradients)

    def _normalised(self, mean: Tensor, gradients: Tensor) -> Tensor:
        """Add `gradients` to the mean square, and return `mean` over its root, corrected for the bias of both."""
        (beta1, beta2), age = self._betas, self._age + 1
        self._square.mul_(beta2).addcmul_(gradients, gradients, value=1 - beta2).add_(1e-24)
        return self._square.rsqrt().mul_(mean).mul_((1 - beta2**age) ** 0.5 / (1 - beta1**age))


class Soap(Adam):
    """Adam in the eigenbases of the gradient's row and column covariances (Vyas et al. 2024)."""

    def __init__(self, weights: Weights, betas: tuple[float, float], basis_period: int) -> None:
        super().__init__(weights, betas)
        self._basis_period = basis_period
        # The layers' left matrices, then their right ones. A basis holds one eigenvector a row.
        sizes = [shape[axis] for axis in (0, 1) for shape in weights.shapes]
        self._covariances = weights.values.new_zeros((len(sizes), *weights.values.shape[1:]))
        self._bases = torch.zeros_like(self._covariances)
        for basis, size in zip(self._bases, sizes, strict=True):
            basis.diagonal()[:size].fill_(1)

    def _direction(self, gradients: Tensor) -> Tensor:
        both_ways = torch.cat([gradients, gradients.mT])
        self._covariances.baddbmm_(both_ways, both_ways.mT, beta=self._betas[1], alpha=1 - self._betas[1])
        if self._age < EARLY_STEPS or self._age % self._basis_period == 0:
            self._refine_bases()
        left, right = self._bases.chunk(2)
        change = self._normalised(left @ self._mean @ right.mT, left @ gradients @ right.mT)
        # When the bases rotate, momentum can be divided by another direction's tiny mean square, so it is clamped.
        return left.mT @ change.clamp_(-1, 1) @ right

    def _refine_bases(self) -> None:
        """Take one round of orthogonal iteration. Gram-Schmidt is spelt out because MPS may lack `linalg.qr`."""
        traces = self._covariances.diagonal(dim1=1, dim2=2).sum(1)[:, None, None] + 1e-30
        # The small multiple of the identity keeps directions alive that no gradient has visited.
        bases = torch.add(self._bases @ self._covariances / traces, self._bases, alpha=1e-5)
        for index in range(bases.shape[1]):
            row, earlier = bases[:, index : index + 1], bases[:, :index]
            for _ in range(2 if index else 0):  # In float32 it needs two passes.
                row = torch.baddbmm(row, row @ earlier.mT, earlier, alpha=-1)
            bases[:, index : index + 1] = row * (row @ row.mT).add_(1e-30).rsqrt_()
        self._bases = bases


class Batch(NamedTuple):
    """The samples of one step."""

    features: Tensor  # (n, features)
    gains: Tensor  # (n, outputs / 3, 3)
    target: Tensor  # (n, 3)
    weight: Tensor  # (n, 1)
    forms: Tensor  # (n, 3, 3)
    nodes: Tensor  # (n, grids, 4): the latents around each sample
    bilinear: Tensor  # (n, grids, 4): their weights in the interpolation


class DeviceSamples:
    """The training set on a torch device, dealt out in batches."""

    def __init__(self, setup: Setup, device: torch.device) -> None:
        def upload(values: NDArray[Any]) -> Tensor:
            return torch.from_numpy(values).to(device)

        rows, self._batch, self._outputs = setup.training_set.rows, setup.batch, len(setup.layers[-1])
        self._rows = upload(rows)
        self._forms = upload(setup.training_set.forms)
        self._form_of = upload(rows.view(np.uint16)[:, FORM].astype(np.int32))
        self._positions = upload(rows.view(np.uint16)[:, [DOWN, ACROSS]] * np.float32(1 / 65535))

        # The order is the kernel's: each batch takes equally from every shard, and strides through each.
        edges = len(rows) * np.arange(SHARDS + 1, dtype=np.int64)[:, None] // SHARDS
        counts = np.diff(edges, axis=0)
        strides = np.array([[_spreading_stride(int(count))] for count in counts.ravel()], np.int64)
        self._starts, self._counts, self._strides = upload(edges[:-1]), upload(counts), upload(strides)
        self._steps_together, self._step = max(GATHERED_SAMPLES // setup.batch, 1), 0
        counters = np.arange(self._steps_together * setup.batch // SHARDS, dtype=np.int64)
        self._counters = upload(counters.reshape(self._steps_together, 1, -1))

        # These find the four nodes around a position in each grid.
        shapes = np.array(setup.grids, np.int64).reshape(-1, 2)
        sizes, columns = shapes.prod(1), shapes[:, 1]
        self._spans, self._last_cells = (upload((shapes - less).astype(np.float32)) for less in (1, 2))
        self._columns = upload(columns.copy())
        self._corners = upload((sizes.cumsum() - sizes)[:, None] + np.outer(columns, [0, 0, 1, 1]) + [0, 1, 0, 1])

    def batches(self, count: int) -> Iterator[Batch]:
        """Yield the next `count` batches."""
        for done in range(0, count, self._steps_together):
            counters = self._counters[: count - done] + self._step * self._batch // SHARDS
            picked = (counters % self._counts * self._strides % self._counts + self._starts).flatten()
            self._step += len(counters)
            gathered = self._gather(picked)
            for start in range(0, len(picked), self._batch):
                yield Batch(*(part[start : start + self._batch] for part in gathered))

    def _gather(self, picked: Tensor) -> Batch:
        rows = self._rows.index_select(0, picked).float()
        gains = rows[:, GAINS][:, : self._outputs].view(len(rows), -1, 3)
        taps = self._grid_taps(picked) if len(self._corners) else (rows[:, :0], rows[:, :0])
        forms = self._forms.index_select(0, self._form_of.index_select(0, picked))
        return Batch(rows[:, FEATURES], gains, rows[:, TARGET], rows[:, WEIGHT, None], forms, *taps)

    def _grid_taps(self, picked: Tensor) -> tuple[Tensor, Tensor]:
        """Return `Batch.nodes` and `Batch.bilinear` for the picked rows."""
        positions = self._positions.index_select(0, picked)[:, None] * self._spans  # (n, grids, 2): down, across
        cells = torch.minimum(positions.floor(), self._last_cells)
        (top, left), (down, across) = cells.long().unbind(2), (positions - cells).unbind(2)
        up, back = 1 - down, 1 - across
        nodes = (top * self._columns + left)[:, :, None] + self._corners
        return nodes, torch.stack([up * back, up * across, down * back, down * across], 2)


def _spreading_stride(count: int) -> int:
    """Return a stride that visits each of `count` rows once, and spreads any run of visits evenly over them."""
    stride = round(count * GOLDEN_RATIO)
    while math.gcd(stride, count) != 1:
        stride += 1
    return stride


class Latents:
    """The latent grids on a torch device, and their update as in csrc/simd/latent_update.h."""

    def __init__(self, grids: list[Shape], device: torch.device) -> None:
        nodes = [rows * columns for rows, columns in grids]
        self._ends, count = np.cumsum([0, *nodes]).tolist(), sum(nodes)
        costs = np.array([(each / nodes[0]) ** COST_GROWTH for each in nodes], np.float32)
        self._costs = torch.from_numpy(costs.repeat(nodes)).to(device)
        # `_seen` is what the network reads: the values, softly rounded and with noise.
        self.values, self._seen, self._squares = torch.zeros((3, count), dtype=torch.float32, device=device)
        self.gradients = self.values.new_zeros(count + -count % LATENT_BLOCK)
        # Each update reads this table from a new offset, which gives every latent fresh noise on any device.
        self._random = np.random.default_rng(0)
        self._noise = torch.from_numpy(self._random.random(count + NOISE_SHIFTS, np.float32) - 0.5).to(device)
        self._updates = 0

    def read(self, batch: Batch) -> Tensor:
        """Return each grid's interpolated value at each sample, as (n, grids)."""
        corners = self._seen.index_select(0, batch.nodes.flatten()).view_as(batch.bilinear)
        return torch.sum(corners.mul_(batch.bilinear), 2)

    def add_gradients(self, batch: Batch, input_gradients: Tensor) -> None:
        """Spread the gradients of the network's latent inputs, (n, live grids), over the nodes that were read."""
        live = input_gradients.shape[1]
        spread = batch.bilinear[:, :live] * input_gradients[:, :, None]
        self.gradients.scatter_add_(0, batch.nodes[:, :live].flatten(), spread.flatten())

    def fix(self, start: int, values: Tensor) -> None:
        self.values[start : start + len(values)] = self._seen[start : start + len(values)] = values

    def update(self, step: np.void) -> None:
        """Take a step of RMSProp, and then pull the latents towards zero, which stands for their cost in bytes."""
        rate, penalty, noise, hardness = (float(step[name]) for name in ("latent_rate", "penalty", "noise", "hardness"))
        live = slice(self._ends[int(step["live_grids"])])
        self._updates += 1
        touched_blocks = (self.gradients != 0).view(-1, LATENT_BLOCK).any(1, keepdim=True)
        touched = touched_blocks.expand(-1, LATENT_BLOCK).flatten()[live]

        values = self.values[live]
        rounding_slope = 1 - hardness + 12 * hardness * (values - values.round()).square()
        gradients = self.gradients[live] * rounding_slope
        squares = self._squares[live].lerp(gradients.square(), 1 - LATENT_MEMORY) + 1e-30
        strides = squares.rsqrt() * (rate * (1 - LATENT_MEMORY**self._updates) ** 0.5)
        moved = values - strides * gradients
        pull = strides * penalty * self._costs[live] / (values.abs() + COST_KNEE)
        sizes = (moved.abs() - pull).clamp_(0, MAX_LATENT)
        moved = sizes * moved.sign()

        # The network sees a softly rounded value under noise, so that true rounding comes as no surprise.
        off = moved - moved.round()
        random = self._noise[int(self._random.integers(NOISE_SHIFTS)) :][live]
        seen = moved - hardness * off * (1 - 4 * off.square()) + random * (2 * sizes).clamp_(max=1).sqrt_() * noise

        for state, new in ((self.values, moved), (self._seen, seen), (self._squares, squares)):
            state[live] = torch.where(touched, new, state[live])
        self.gradients.zero_()


class TorchTrainer:
    """A `Trainer` in torch. It raises DeviceError for any fault on the device, and for results that are not finite."""

    def __init__(self, setup: Setup, device: str, network: Callable[[Weights], Network] = PlainNetwork) -> None:
        self._setup, self._device, self._step = setup, torch.device(device), 0
        with self._on_device():
            self._samples = DeviceSamples(setup, self._device)
            self._weights = Weights(setup.layers, self._device)
            self._latents = Latents(setup.grids, self._device)
            self._network = network(self._weights)
            self._optimiser = (
                Soap(self._weights, setup.betas, setup.basis_period) if setup.soap else Adam(self._weights, setup.betas)
            )
            self._error_form = self._upload(setup.training_set.error_matrix.T @ setup.training_set.error_matrix)

    def run(self, steps: NDArray[np.void]) -> float:
        with self._on_device():
            batches = self._samples.batches(len(steps))
            losses = [self._take_step(step, batch) for step, batch in zip(steps, batches, strict=True)]
            return float(_download(torch.stack(losses)).mean()) / self._setup.batch

    def layers(self) -> list[Floats]:
        with self._on_device():
            return [_download(layer) for layer in self._weights.layers]

    def latents(self) -> Floats:
        with self._on_device():
            return _download(self._latents.values)

    def fix_latents(self, start: int, values: Floats) -> None:
        with self._on_device():
            self._latents.fix(start, self._upload(values))

    def _take_step(self, step: np.void, batch: Batch) -> Tensor:
        """Train on one batch, and return its summed loss, which fitting/loss.py defines."""
        setup, live_grids = self._setup, int(step["live_grids"])
        inputs = torch.cat([self._latents.read(batch), batch.features], 1) if setup.grids else batch.features
        outputs = self._network.forward(inputs).reshape(batch.gains.shape)
        error = (outputs * batch.gains).sum(1).sub_(batch.target)
        linear, form_error = error @ self._error_form, (batch.forms * error[:, None]).sum(2)
        root = (form_error * error).sum(1, keepdim=True).abs_().add_(1).sqrt_()
        # This is half the gradient of each sample's loss with respect to its error.
        slopes = linear.addcdiv(form_error, root, value=0.5).mul_(batch.weight)
        output_gradients = (slopes[:, None] * batch.gains).flatten(1).mul_(2 / setup.batch)
        input_gradients = self._network.backward(output_gradients, live_grids)

        self._optimiser.step(float(step["weight_rate"]))
        self._step += 1
        if live_grids:
            self._latents.add_gradients(batch, input_gradients)
            if self._step % setup.latent_period == 0:
                self._latents.update(step)
        return torch.sum(linear.mul_(error).sum(1, keepdim=True).add_(root.sub_(1)).mul_(batch.weight))

    def _upload(self, values: Floats) -> Tensor:
        return torch.from_numpy(values.astype(np.float32)).to(self._device)

    @contextmanager
    def _on_device(self) -> Iterator[None]:
        """Limit torch's threads, and turn any exception into a DeviceError."""
        threads = torch.get_num_threads()
        torch.set_num_threads(self._setup.threads)  # Or each of a folder's parallel jobs would take every core.
        try:
            yield
        except Exception as error:  # Drivers and extensions raise nearly every type there is.
            cause = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
            raise DeviceError(cause or type(error).__name__) from error
        finally:
            torch.set_num_threads(threads)


def _download(tensor: Tensor) -> Floats:
    values = np.array(tensor.cpu().numpy(), np.float32)
    if not np.isfinite(values).all():
        raise FloatingPointError("its results are not finite")
    return values
