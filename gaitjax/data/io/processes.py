"""Work in forked processes, for steps that are too small for threads to share the interpreter.

A fork costs no imports, but is safe only in a process that we started and know: the command line.
"""

import concurrent.futures
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any, TypeVar

from gaitjax.data.io import threads
from gaitjax.errors import GaitjaxError

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_LEAST_ITEMS_EACH = 4
_MOST_WORKERS = 16
# In a worker, the work for each index. It is inherited, so it need not be pickled.
_work_at: Callable[[int], Any]


def pay_for(count: int) -> bool:
  """Whether to fork for so many items. macOS's libraries, JAX and threads do not survive a fork."""
  is_safe = sys.platform == "linux" and "jax" not in sys.modules and threading.active_count() == 1
  return is_safe and _workers(count) > 1


def in_order(
  work: Callable[[_Item], _Result], items: Sequence[_Item]
) -> Generator[_Result, None, None]:
  """As `map`, on all cores."""
  others = set(multiprocessing.active_children())
  executor = concurrent.futures.ProcessPoolExecutor(
    max(_workers(len(items)), 1),
    multiprocessing.get_context("fork"),
    initializer=_start_worker,
    initargs=(lambda index: work(items[index]),),
  )
  try:
    futures = [executor.submit(_do, index) for index in range(len(items))]
    for future in futures:
      yield future.result()
  except concurrent.futures.BrokenExecutor:
    raise GaitjaxError(
      "A worker process was killed, perhaps for lack of memory. Free some, and try again."
    ) from None
  finally:
    for worker in set(multiprocessing.active_children()) - others:
      worker.kill()
    executor.shutdown()


def _workers(count: int) -> int:
  return min(threads.cores(), _MOST_WORKERS, count // _LEAST_ITEMS_EACH)


def _start_worker(work_at: Callable[[int], Any]) -> None:
  global _work_at
  _work_at = work_at
  for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # The parent answers for these.
    signal.signal(number, signal.SIG_IGN)
  threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
  parent = multiprocessing.parent_process()
  assert parent
  parent.join()
  os._exit(1)


def _do(index: int) -> Any:
  return _work_at(index)
