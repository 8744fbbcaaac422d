"""Orbax checkpoints of a list of arrays, so that what is stored depends on no class of ours."""

import logging
import os
import re
import shutil
import time
import uuid
import zlib
from pathlib import Path
from typing import Any

import jax
import numpy as np
from absl import logging as absl_logging
from jax.experimental import multihost_utils

from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError

_FORMAT_VERSION = 1
_KEPT = 2
_SET_ASIDE = "damaged-"
_WAITS_S = (0.0, 0.5)
# How TensorStore words a full disk, in a `ValueError`.
_SYSTEM_ERROR = re.compile(r"os_error_code='(\d+)'")
_log = logging.getLogger(__name__)


def _is_news(record: logging.LogRecord) -> bool:
  """Orbax's threads and asyncio log a traceback for each array, of a failure that is raised too."""
  return not (record.exc_info and _SYSTEM_ERROR.search(str(record.exc_info[1])))


absl_logging.get_absl_logger().addFilter(_is_news)
logging.getLogger("asyncio").addFilter(_is_news)


def _checkpointer() -> Any:
  import orbax.checkpoint as ocp  # Slow to import, and of no use to prediction.

  # Only the first process touches the folder, so Orbax must not wait for the others.
  alone = ocp.options.MultiprocessingOptions(
    active_processes={0} if jax.process_count() > 1 else None
  )
  handler = ocp.PyTreeCheckpointHandler(multiprocessing_options=alone)
  return ocp.Checkpointer(handler, multiprocessing_options=alone)


def _numbers(folder: Path) -> list[int]:
  return sorted(int(path.name) for path in folder.glob("*") if path.name.isdigit())


def _checksum(leaves: list[np.ndarray]) -> int:
  return zlib.crc32(b"".join(np.asarray(leaf).tobytes() for leaf in leaves))


def save(folder: Path, tree: Any) -> None:
  """Adds a checkpoint, which appears whole or not at all, and drops all but the one before."""
  if jax.process_index():
    return
  leaves = jax.tree.leaves(tree)
  stored = {f"leaf{index}": leaf for index, leaf in enumerate(leaves)}
  stored["stamp"] = np.array([_FORMAT_VERSION, _checksum(leaves)], np.int64)
  name = str(max(_numbers(folder), default=0) + 1)
  try:
    folder.mkdir(parents=True, exist_ok=True)
    _checkpointer().save(os.path.abspath(folder / name), stored)
  except (OSError, ValueError) as error:
    number = _SYSTEM_ERROR.search(str(error))
    cause = OSError(int(number[1]), os.strerror(int(number[1]))) if number else error
    raise files.cannot_write(folder / name, cause) from error
  finally:
    kept = {str(number) for number in _numbers(folder)[-_KEPT:]}
    for path in folder.glob("*"):
      if path.name not in kept and not path.name.startswith(_SET_ASIDE):
        shutil.rmtree(path, ignore_errors=True)


def restore(folder: Path, start: Any) -> Any:
  """Returns the newest sound checkpoint in the form of `start`, or `start` if there is none."""
  tree = start if jax.process_index() else _newest(folder, start)
  if jax.process_count() > 1:
    shared = multihost_utils.broadcast_one_to_all(tree)
    tree = jax.tree.map(lambda new, old: np.array(new, old.dtype), shared, start)
  return tree


def _read(path: Path) -> list[np.ndarray] | None:
  """Returns None for damage, and raises if the fault is the disk's and may pass."""
  for wait_s in _WAITS_S:
    time.sleep(wait_s)
    try:
      stored = _checkpointer().restore(os.path.abspath(path))
      version, checksum = map(int, stored["stamp"])
      leaves = [np.array(stored[f"leaf{index}"]) for index in range(len(stored) - 1)]
    except Exception:  # Damage surfaces as whatever Orbax, TensorStore or JSON happen to raise.
      _log.debug("Could not read %s", path, exc_info=True)
    else:
      files.check_version(path, {"format_version": version}, _FORMAT_VERSION)
      return leaves if checksum == _checksum(leaves) else None
  try:
    for file in filter(Path.is_file, path.rglob("*")):
      file.read_bytes()
  except OSError as error:
    raise GaitjaxError(
      f"{path}: cannot be read ({error.strerror}). Nothing was changed; give the same command "
      "again when the disk is back."
    ) from error
  return None


def _newest(folder: Path, start: Any) -> Any:
  expected, structure = jax.tree.flatten(start)
  for path in (folder / str(number) for number in reversed(_numbers(folder))):
    leaves = _read(path)
    if leaves is None:
      aside = path.rename(folder / f"{_SET_ASIDE}{path.name}-{uuid.uuid4().hex[:6]}")
      _log.warning(
        "%s: unreadable, and set aside as %s; training goes on from the state before it.",
        path,
        aside.name,
      )
    elif [leaf.shape for leaf in leaves] == [leaf.shape for leaf in expected]:
      return jax.tree.unflatten(structure, leaves)
    else:
      raise GaitjaxError(
        f"{path}: holds a network of another shape. Undo the change to the network's code, or "
        "choose another --workdir."
      )
  return start
