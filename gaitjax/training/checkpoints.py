"""Orbax checkpoints of a list of arrays, so that what is stored depends on no class of ours."""

import logging
import os
import re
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
_WAITS_S = (0.0, 0.5)
# How TensorStore words a full disk, in a `ValueError`.
_SYSTEM_ERROR = re.compile(r"os_error_code='(\d+)'")
_log = logging.getLogger(__name__)


def _is_news(record: logging.LogRecord) -> bool:
  """Orbax's threads and asyncio log a traceback for each array, of a failure that is raised too."""
  return not (record.exc_info and _SYSTEM_ERROR.search(str(record.exc_info[1])))


absl_logging.get_absl_logger().addFilter(_is_news)
logging.getLogger("asyncio").addFilter(_is_news)


def _alone() -> Any:
  """Only the first process touches the folder, so Orbax must not wait for the others."""
  import orbax.checkpoint as ocp  # Slow to import, and of no use to prediction.

  return ocp.options.MultiprocessingOptions(
    active_processes={0} if jax.process_count() > 1 else None
  )


def _handler() -> Any:
  import orbax.checkpoint as ocp

  return ocp.PyTreeCheckpointHandler(multiprocessing_options=_alone())


def _manager(folder: Path) -> Any:
  """It keeps the last two checkpoints, and clears away what a kill has left half written."""
  import orbax.checkpoint as ocp

  options = ocp.CheckpointManagerOptions(
    max_to_keep=_KEPT,
    create=False,
    cleanup_tmp_directories=True,
    enable_async_checkpointing=False,  # The engine already writes in a thread of its own.
    multiprocessing_options=_alone(),
  )
  return ocp.CheckpointManager(folder.absolute(), options=options, item_handlers=_handler())


def _load(path: Path) -> dict[str, Any]:
  """Reads one step by its path, so that a damaged one cannot hide the others."""
  import orbax.checkpoint as ocp

  item = path / "default"  # The manager's place for it. Without one, the arrays lie in the step.
  reader = ocp.Checkpointer(_handler(), multiprocessing_options=_alone())
  return dict(reader.restore((item if item.is_dir() else path).absolute()))


def _checksum(leaves: list[np.ndarray]) -> int:
  return zlib.crc32(b"".join(np.asarray(leaf).tobytes() for leaf in leaves))


def save(folder: Path, tree: Any) -> None:
  """Adds a checkpoint, which appears whole or not at all, and drops all but the one before."""
  if jax.process_index():
    return
  leaves = jax.tree.leaves(tree)
  stored = {f"leaf{index}": leaf for index, leaf in enumerate(leaves)}
  stored["stamp"] = np.array([_FORMAT_VERSION, _checksum(leaves)], np.int64)
  try:
    folder.mkdir(parents=True, exist_ok=True)
    with _manager(folder) as manager:
      manager.save((manager.latest_step() or 0) + 1, stored)
  except (OSError, ValueError) as error:
    number = _SYSTEM_ERROR.search(str(error))
    cause = OSError(int(number[1]), os.strerror(int(number[1]))) if number else error
    raise files.cannot_write(folder, cause) from error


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
      stored = _load(path)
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
  steps = [path for path in folder.glob("*") if path.name.isdigit()]
  for path in sorted(steps, key=lambda path: int(path.name), reverse=True):
    leaves = _read(path)
    if leaves is None:
      aside = path.rename(folder / f"damaged-{path.name}-{uuid.uuid4().hex[:6]}")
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
