"""Models with random contents, which exercise every input and output more than fitted ones do."""

from dataclasses import replace

import numpy as np

from gamutcli.model import kinds
from gamutcli.model.fingerprint import choose_check_pixels, take_fingerprint
from gamutcli.model.model import Model
from gamutcli.model.network import Layer, layer_shapes, top_level
from gamutcli.model.payload import Payload, check_pixel_count
from gamutcli.results import Quality

FITTED_KINDS = [kinds.PNG, kinds.JPEG, kinds.PAPER, kinds.SYCC]


def random_model(kind, width=32, bits=8, shapes=((19, 29), (9, 5), (2, 2)), seed=0):
    if kind is kinds.PLAIN:
        return Model(kind)
    random = np.random.default_rng(seed)
    grids = () if kind is kinds.PAPER else tuple(random.integers(-3, 4, shape, np.int8) for shape in shapes)
    layers = tuple(
        Layer(
            random.integers(-top_level(bits), top_level(bits) + 1, shape, np.int16),
            (random.uniform(1, 2, shape[1]) / shape[1] ** 0.5).astype(np.float16),
            bits,
        )
        for shape in layer_shapes(len(grids) + kind.features, width, kind.outputs)
    )
    return Model(kind, 0.0625, layers, grids, margin=24 if kind is kinds.SYCC else 1)


def random_codes(height, width, seed=0):
    """Return a smooth, noisy 8-bit picture with many channels at or near 0 and 255, and some pure black or white."""
    random = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width][..., None]
    values = 128 + 170 * np.sin(x / random.uniform(5, 20, 3) + y / random.uniform(5, 20, 3) + random.uniform(0, 6, 3))
    return (values + random.normal(0, 4, values.shape)).clip(0, 255).astype(np.uint8)


def random_payload(kind, **model_options):
    fingerprint = take_fingerprint(random_codes(20, 30), side=4, probes=9, exact=True)
    payload = Payload(random_model(kind, **model_options), fingerprint, 0.25, Quality(40.0, 55.5, 33.25, 51.0))
    check_pixels = choose_check_pixels(random_codes(20, 30), np.arange(600), check_pixel_count(9))
    return replace(payload, check_pixels=check_pixels) if kind is kinds.SYCC else payload
