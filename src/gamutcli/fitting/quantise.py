"""Rounds the weights so that the errors cancel on real inputs, after Frantar et al., "GPTQ", ICLR 2023."""

import numpy as np

from gamutcli.model.network import Floats, Layer, top_level
from gamutcli.model.payload import MAX_RANGE

DAMPING = 1e-3


def quantise(matrices: list[Floats], inputs: Floats, bits: int) -> tuple[Layer, ...]:
    """`inputs` are what the network sees for some typical pixels."""
    layers = []
    for matrix in matrices:
        layers.append(_quantise_layer(np.nan_to_num(matrix), inputs, bits))
        inputs = np.maximum(inputs @ layers[-1].matrix.T, 0)
    return tuple(layers)


def _quantise_layer(matrix: Floats, inputs: Floats, bits: int) -> Layer:
    weights, top = matrix.astype(np.float64), top_level(bits)
    covariance = inputs.T.astype(np.float64) @ inputs / len(inputs)
    covariance += np.diag(DAMPING * np.diag(covariance) + 1e-6)
    # Row k says how the columns after k can best make up for an error in column k.
    remedies = np.linalg.cholesky(np.linalg.inv(covariance)).T
    levels, ranges = np.empty(weights.shape, np.int16), np.empty(weights.shape[1], np.float16)
    for k in range(weights.shape[1]):
        ranges[k] = np.clip(np.abs(weights[:, k]).max(), 1e-4, MAX_RANGE)
        step = float(ranges[k]) / top
        levels[:, k] = np.rint(weights[:, k] / step).clip(-top, top)
        weights[:, k:] -= np.outer(weights[:, k] - levels[:, k] * step, remedies[k, k:] / remedies[k, k])
    return Layer(levels, ranges, bits)
