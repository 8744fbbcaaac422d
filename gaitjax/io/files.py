"""Writes files whole or not at all, and keeps users' text from becoming formulas."""

import contextlib
import io
import json
import logging
import os
import re
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs

from gaitjax.errors import GaitjaxError

# A negative number is no formula.
_FORMULA_START = r"^(?=[=+\-@\t\r'])(?!-\d+(?:\.\d+)?\Z)"
_log = logging.getLogger(__name__)


def cache_dir() -> Path:
  """Returns the folder for what can be made again: `$GAITJAX_CACHE`, or the user's cache."""
  return Path(os.environ.get("GAITJAX_CACHE") or platformdirs.user_cache_dir("gaitjax"))


def write_whole(path: Path, content: bytes | str) -> None:
  """Replaces `path` in one step, so that a fault leaves the old file or none."""
  partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
  try:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
      with partial.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
      partial.replace(path)
    finally:
      partial.unlink(missing_ok=True)
  except OSError as error:
    raise cannot_write(path, error) from error


def read_cached(path: Path) -> dict[str, np.ndarray]:
  """Returns a cache entry's arrays, or none if it is absent or damaged."""
  try:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as entry:
      return dict(entry)
  except (FileNotFoundError, NotADirectoryError):
    pass
  except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
    _log.warning("%s: this cache entry is damaged, so it is made again.", path)
  return {}


def write_cached(path: Path, arrays: dict[str, Any]) -> None:
  content = io.BytesIO()
  np.savez(content, **arrays)
  with contextlib.suppress(GaitjaxError):  # A full or read-only cache costs only time.
    write_whole(path, content.getvalue())


def cannot_write(path: Path, error: Exception) -> GaitjaxError:
  """Words a failed write."""
  cause = getattr(error, "strerror", None) or str(error).splitlines()[0][:200]
  return GaitjaxError(
    f"{path}: cannot be written ({cause}). Free some space or mend the folder's permissions, "
    "then give the same command again; finished work is kept."
  )


def write_json(path: Path, value: Any) -> None:
  """Writes strict JSON: a NaN is an error, not a token."""
  write_whole(path, json.dumps(value, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
  """Reads a JSON object that gaitjax wrote."""
  try:
    value = json.loads(path.read_bytes())
  except (OSError, ValueError) as error:
    raise GaitjaxError(f"{path}: missing or damaged ({error}). Copy it again.") from error
  if not isinstance(value, dict):
    raise GaitjaxError(f"{path}: not written by gaitjax. Name a run folder.")
  return value


def _as_text(cell: str) -> str:
  return re.sub(_FORMULA_START, "'", cell)


def write_csv(path: Path, table: pd.DataFrame) -> None:
  """Writes a table; text that a spreadsheet would evaluate gets a leading apostrophe."""
  safe = table.copy()
  for name in safe.columns:
    if not pd.api.types.is_numeric_dtype(safe[name]):
      safe[name] = safe[name].astype("string").map(_as_text, na_action="ignore")
  safe = safe.rename(columns=_as_text)
  write_whole(path, safe.to_csv(index=False, lineterminator="\n"))


def read_csv(path: Path) -> pd.DataFrame:
  """Reads what `write_csv` wrote, every cell as text."""
  try:
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
  except (OSError, ValueError) as error:
    raise GaitjaxError(f"{path}: missing or damaged ({error}). Copy it again.") from error
  table = table.rename(columns=lambda name: name.removeprefix("'"))
  return table.apply(lambda column: column.str.removeprefix("'"))


def check_version(path: Path, stored: dict[str, Any], newest: int) -> None:
  """Refuses a stored format that this release does not know."""
  version = stored.get("format_version")
  if not isinstance(version, int):
    raise GaitjaxError(f"{path}: not written by gaitjax. Name another folder.")
  if version > newest:
    raise GaitjaxError(
      f"{path}: format version {version}, but this gaitjax reads up to {newest}. Upgrade gaitjax."
    )
