"""Arrays that may be too long for the memory: those lie in a temporary file, and are mapped."""

import mmap
import tempfile
from collections.abc import Iterable

import numpy as np

from gaitjax.errors import GaitjaxError

MOST_BYTES_IN_MEMORY = 2**26


def joined(parts: Iterable[np.ndarray], columns: int) -> np.ndarray:
  """Returns [row, column] float32 parts end to end. Read a long result through `rows`."""
  with tempfile.SpooledTemporaryFile(MOST_BYTES_IN_MEMORY) as file:
    for part in parts:
      try:
        file.write(np.ascontiguousarray(part, np.float32).tobytes())
        file.flush()
      except OSError as error:
        raise GaitjaxError(
          f"{tempfile.gettempdir()}: has no room for a long recording ({error.strerror}). Free "
          "some space, or set TMPDIR to another folder."
        ) from error
    if file.tell() > MOST_BYTES_IN_MEMORY:
      content: mmap.mmap | bytearray = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    else:
      file.seek(0)
      content = bytearray(file.read())
  return np.ndarray((len(content) // 4 // columns, columns), np.float32, content)


def rows(values: np.ndarray, start: int, stop: int) -> np.ndarray:
  """Returns `values[start:stop]`, and lets go of the mapped pages that it took to read them."""
  owner: object = values
  while isinstance(owner, np.ndarray):
    owner = owner.base
  if not isinstance(owner, mmap.mmap):
    return values[start:stop]
  copy = values[start:stop].copy()
  if hasattr(mmap, "MADV_DONTNEED"):  # Windows lets go of them by itself.
    owner.madvise(mmap.MADV_DONTNEED)
  return copy
