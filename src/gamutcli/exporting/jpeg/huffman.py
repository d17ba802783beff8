"""Baseline Huffman coding (ITU-T T.81, annexes C and F). The four tables are DC and AC for Y, then for Cb and Cr."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int64]  # (4, 256): how often each symbol of each table occurs

MAX_CODE_BITS = 16
END_OF_BLOCK, SIXTEEN_ZEROS = 0x00, 0xF0
# A symbol is a run of zeros in its high half, and in its low half the number of extra bits that follow it.
DC_SYMBOLS = list(range(12))
AC_SYMBOLS = [END_OF_BLOCK, SIXTEEN_ZEROS, *(run << 4 | size for run in range(16) for size in range(1, 11))]


class HuffmanCodes(NamedTuple):
    """The code word of each symbol in each of the four tables."""

    lengths: NDArray[np.int32]  # (4, 256), in bits; 0 for a symbol that cannot occur
    words: NDArray[np.int32]

    def definitions(self) -> bytes:
        """Return the body of the DHT segment."""
        body = b""
        for table, lengths in enumerate(self.lengths):
            symbols = _shortest_first(lengths)
            per_length = np.bincount(lengths[symbols], minlength=MAX_CODE_BITS + 1)[1:]
            body += bytes([table % 2 << 4 | table // 2, *per_length.tolist(), *symbols])
        return body


def best_codes(counts: Counts) -> HuffmanCodes:
    """Return the optimal codes. The counts may come from a sample, so every symbol that can occur gets a word."""
    lengths, words = np.zeros((2, 4, 256), np.int32)
    for table, symbols in enumerate([DC_SYMBOLS, AC_SYMBOLS] * 2):
        # One more symbol, the rarest, takes the word of all ones, which JPEG forbids.
        lengths[table, symbols] = _limited_lengths([*(16 * counts[table, symbols] + 1).tolist(), 0])[:-1]
        used = 0  # The code space that is taken so far, counted in words of 16 bits.
        for symbol in _shortest_first(lengths[table]):
            spare = MAX_CODE_BITS - int(lengths[table, symbol])
            words[table, symbol], used = used >> spare, used + (1 << spare)
    return HuffmanCodes(lengths, words)


def estimated_bytes(counts: Counts) -> float:
    """Estimate the size of these symbols under the best codes, without building the codes."""
    lengths = np.log2(counts.sum(1, keepdims=True) / np.maximum(counts, 1))
    overhead = 1.011  # Words take whole bits, and a zero follows each byte of 0xFF.
    return overhead * float((counts * (np.maximum(lengths, 1) + np.arange(256) % 16)).sum()) / 8


def count_symbols(blocks: NDArray[np.int16]) -> Counts:
    """Count the symbols of quantised `blocks`, which are (blocks, 3, 64) in coding order."""
    tables, symbols, _ = _symbols(blocks)
    return np.bincount(256 * tables + symbols, minlength=4 * 256).reshape(4, 256)


def encode(blocks: NDArray[np.int16], codes: HuffmanCodes) -> bytes:
    """Return the coded data of `blocks`, as it stands between two restart markers."""
    tables, symbols, extra_bits = _symbols(blocks)
    values = codes.words[tables, symbols] << symbols % 16 | extra_bits
    lengths = codes.lengths[tables, symbols] + symbols % 16
    bits = np.unpackbits(values.astype(">u4").view(np.uint8)).reshape(-1, 32)[np.arange(32) >= 32 - lengths[:, None]]
    padded = np.append(bits, np.ones(-len(bits) % 8, np.uint8))
    return np.packbits(padded).tobytes().replace(b"\xff", b"\xff\0")


def _symbols(blocks: NDArray[np.int16]) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """Return each symbol's table, the symbol, and the extra bits after it, in the order in which they are written."""
    values = np.pad(blocks.astype(np.int64), ((0, 0), (0, 0), (0, 1)))  # A 65th value stands for the block's end.
    values[..., 0] = np.diff(values[..., 0], axis=0, prepend=0)  # DC is coded as a change from the block before.
    written = values != 0
    written[..., 0], written[..., 64] = True, ~written[..., 63]
    _, component, index = np.nonzero(written)
    values, runs = values[written], np.where(index % 64, np.diff(index, prepend=0) - 1, 0)
    sizes = np.frexp(values)[1].astype(np.int64)
    # Each sixteen zeros of a run are a symbol of their own, before the coefficient's.
    repeats = runs // 16 + 1
    last = np.cumsum(repeats) - 1
    symbols, extra_bits = np.full(last[-1] + 1, SIXTEEN_ZEROS), np.zeros(last[-1] + 1, np.int64)
    symbols[last] = runs % 16 << 4 | sizes
    extra_bits[last] = (values - (values < 0)) & ((1 << sizes) - 1)
    return np.repeat(2 * (component > 0) + (index > 0), repeats), symbols, extra_bits


def _limited_lengths(weights: list[int]) -> NDArray[np.int64]:
    """Return the optimal code lengths of at most 16 bits, by package-merge (Larmore and Hirschberg, 1990)."""
    # A row is a package: its weight, then how many times it holds each symbol.
    packages = singles = np.column_stack([weights, np.eye(len(weights), dtype=np.int64)])
    for _ in range(MAX_CODE_BITS - 1):
        packages = packages[np.argsort(packages[:, 0], kind="stable")]
        packages = np.vstack([singles, packages[:-1:2] + packages[1::2]])
    return np.asarray(packages[np.argsort(packages[:, 0], kind="stable")][: 2 * len(weights) - 2, 1:].sum(0))


def _shortest_first(lengths: NDArray[np.int32]) -> list[int]:
    return [int(symbol) for symbol in np.argsort(lengths, kind="stable") if lengths[symbol]]
