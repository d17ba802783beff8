"""ISA-L's deflate and CRC-32, which are several times faster than zlib's. Windows for ARM has only zlib's."""

import zlib
from functools import cache
from typing import Any, NamedTuple


class FastZlib(NamedTuple):
    module: Any  # with the functions and constants of zlib
    level: int


@cache
def fast_zlib() -> FastZlib:
    try:
        from isal import isal_zlib
    except ImportError:
        return FastZlib(zlib, 1)
    # Levels 1 and 2 are faster still, but now and then their bytes depend on where the buffers lie in memory.
    return FastZlib(isal_zlib, 3)


def crc32(data: bytes | memoryview, checksum: int = 0) -> int:
    return int(fast_zlib().module.crc32(data, checksum))
