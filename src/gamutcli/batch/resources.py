"""How this machine's cores and memory are shared between photos."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from gamutcli.fitting.backends import devices
from gamutcli.operations.options import Options, ReduceOptions

MEMORY = {"reduce": (200_000_000, 10), "expand": (80_000_000, 4)}  # bytes for a worker, and for each pixel
HDR_BYTES = 3  # more for each pixel, for a gain map
MEMORY_SHARE = 0.8
# Beside its pixels, each photo takes about as long as this many more: the fit does not depend on the size.
FIXED_PIXELS = {"reduce": 20_000_000, "expand": 500_000}
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def effort(options: Options, pixels: int) -> int:
    return FIXED_PIXELS[options.operation] + pixels


def jobs_at_once(options: Options, sizes: Sequence[int], cores: int, memory: int) -> int:
    """As many as keep the cores busy, and fit in memory even when the largest photos meet."""
    if isinstance(options, ReduceOptions):
        device = devices.device_for(options.device, options.fitting().recipe())
        if devices.resolve(device) != "cpu":
            return 1  # they would only compete for the GPU's memory
    largest = sorted(sizes, reverse=True)[: max(1, cores // (options.threads or 1))]
    base, per_pixel = MEMORY[options.operation]
    per_pixel += HDR_BYTES if options.hdr is not False else 0
    while len(largest) > 1 and base * len(largest) + per_pixel * sum(largest) > memory * MEMORY_SHARE:
        largest.pop()
    return len(largest)


def share_threads(efforts: Sequence[int], jobs: int, cores: int) -> list[int]:
    """Threads for each photo, given their efforts from the greatest down.

    Photos side by side use cores better than threads within a photo do, so most get an even share. But the photos
    that would make a last, half-empty round go first and take all the cores, and one that dwarfs the rest takes more.
    """
    odd, total = len(efforts) % jobs, sum(efforts)
    return [
        max(1, cores // (odd if index < odd else jobs), round(cores * own / total)) for index, own in enumerate(efforts)
    ]


def available_memory() -> int:
    known: list[int] = [psutil.virtual_memory().available]
    for limit in CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            known.append(int(Path(limit).read_text()))
    return min(known)
