"""Work on several threads, which run side by side while they are in kernels or in NumPy."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from sibkit.common.cores import available_cores
from sibkit.numeric.errors import DataError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Threads:
    """A pool for a `with` block, of `count` threads or, for None or 0, of one for each core."""

    def __init__(self, count: int | None) -> None:
        if count is not None and count < 0:
            raise DataError(f"jobs is {count}: give a number of threads, or 0 for all cores")
        self.count = count or available_cores()
        self._pool = ThreadPoolExecutor(self.count)

    def __enter__(self) -> "Threads":
        return self

    def __exit__(self, *error: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def map(self, work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
        """The outcomes in order, of which only a few are ever waiting."""
        if self.count == 1:
            yield from map(work, items)
            return
        waiting: deque[Future[Outcome]] = deque()
        for item in items:
            waiting.append(self._pool.submit(work, item))
            if len(waiting) > 2 * self.count:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
