"""Work on strips of a picture in threads, in order and in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from numpy.typing import NDArray

Item = TypeVar("Item")
Result = TypeVar("Result")
Picture = TypeVar("Picture", bound="NDArray[Any]")

STRIP_PIXELS = 400_000


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def strips(height: int, width: int, rows: int | None = None) -> list[tuple[int, int]]:
    """Return the (top, bottom) of each strip.

    Unless `rows` is given, their height is a multiple of 8, a JPEG block, and never depends on the machine.
    """
    rows = rows or max(8, STRIP_PIXELS // width // 8 * 8)
    return [(top, min(top + rows, height)) for top in range(0, height, rows)]


def fill_strips(
    picture: Picture, rows: Callable[[int, int], Picture], threads: int, strip_rows: int | None = None
) -> Picture:
    """Fill `picture` with what `rows` returns for each strip, in threads, and return it."""

    def fill(strip: tuple[int, int]) -> None:
        picture[slice(*strip)] = rows(*strip)

    list(ordered_map(fill, strips(len(picture), picture.shape[1], strip_rows), threads))
    return picture


def ordered_map(work: Callable[[Item], Result], items: Iterable[Item], threads: int) -> Iterator[Result]:
    """Work like `map`, in threads that run only a few items ahead of the consumer."""
    if threads <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
