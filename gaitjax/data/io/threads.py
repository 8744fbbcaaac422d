"""Work on all cores, with the results in order.

The parser, NumPy and JAX release the interpreter's lock. Unlike processes, threads ask nothing of a
user's script.
"""

import collections
import concurrent.futures
import contextvars
import os
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
# More would only wait for the lock, and hold memory.
_MOST_THREADS = 8


def cores() -> int:
  affinity = getattr(os, "sched_getaffinity", None)
  return len(affinity(0)) if affinity else os.cpu_count() or 1


def in_order(
  work: Callable[[_Item], _Result],
  items: Iterable[_Item],
  alone: Callable[[_Item], bool] = lambda _: False,
  ahead: int = 4,
) -> Generator[_Result, None, None]:
  """As `map`, with up to `ahead` items begun for each thread. An `alone` item runs by itself."""
  count = min(cores(), _MOST_THREADS)
  pool = concurrent.futures.ThreadPoolExecutor(count)
  begun: collections.deque[concurrent.futures.Future[_Result]] = collections.deque()
  try:
    for item in items:
      if alone(item):
        while begun:
          yield begun.popleft().result()
        yield work(item)
        continue
      begun.append(pool.submit(contextvars.copy_context().run, work, item))
      if len(begun) > ahead * count:
        yield begun.popleft().result()
    while begun:
      yield begun.popleft().result()
  finally:
    pool.shutdown(wait=False, cancel_futures=True)
