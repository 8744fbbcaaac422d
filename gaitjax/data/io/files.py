"""Writes files whole or not at all, and keeps users' text from becoming formulas."""

import contextlib
import errno
import io
import itertools
import json
import logging
import os
import re
import shutil
import sys
import threading
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs

from gaitjax.errors import GaitjaxError, printable

# NumPy reads an array's header with `ast`, which some Pythons (3.11.7) fail at in two threads.
_ONE_PARSER = threading.Lock()
# A negative number is no formula.
_FORMULA_START = r"^(?=[=+\-@\t\r'])(?!-\d+(?:\.\d+)?\Z)"
_WAYS_OUT: dict[int | None, str] = {
  **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space"),
  **dict.fromkeys(
    (errno.EACCES, errno.EPERM), "Check the permissions, and that no program has it open"
  ),
  **dict.fromkeys((errno.EROFS, errno.ENOTDIR, errno.EISDIR, errno.EEXIST), "Choose another place"),
  errno.ENAMETOOLONG: "Choose a shorter name",
}
_log = logging.getLogger(__name__)


def cache_dir() -> Path:
  """Returns the folder for what can be made again: `$GAITJAX_CACHE`, or the user's cache."""
  return Path(os.environ.get("GAITJAX_CACHE") or platformdirs.user_cache_dir("gaitjax"))


def is_stream(path: Path) -> bool:
  """Whether `path` is a pipe or a device, or one of this process's own open files."""
  is_descriptor = re.fullmatch(
    r"/(dev/(std(out|err)|fd/\d+)|proc/self/fd/\d+)", os.path.abspath(path)
  )
  return bool(is_descriptor) or (path.exists() and not (path.is_file() or path.is_dir()))


def write_whole(path: Path, content: bytes | str, *, durable: bool = True) -> None:
  """Replaces `path` in one step, so that a fault leaves the old file or none.

  A link, a pipe or a device is written through. `durable` waits until the disk has it.
  """
  content = content.encode(errors="replace") if isinstance(content, str) else content
  try:
    if is_stream(path):
      sys.stdout.flush()
      with path.open("ab") as file:
        file.write(content)
      return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:40]}.{uuid.uuid4().hex[:8]}.partial")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
      with partial.open("wb") as file:
        file.write(content)
        file.flush()
        if durable:
          os.fsync(file.fileno())
      if target.is_file():
        shutil.copymode(target, partial)
      partial.replace(target)
    finally:
      partial.unlink(missing_ok=True)
  except BrokenPipeError:
    raise
  except OSError as error:
    raise cannot_write(path, error) from error


def read_arrays(path: Path) -> dict[str, np.ndarray]:
  with _ONE_PARSER, path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
    return dict(arrays)


def read_cached(path: Path) -> dict[str, np.ndarray]:
  """Returns a cache entry's arrays, or none if it is absent or damaged."""
  try:
    return read_arrays(path)
  except (FileNotFoundError, NotADirectoryError):
    pass
  except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
    _log.warning("%s: this cache entry is damaged, so it is made again.", path)
  return {}


def write_cached(path: Path, arrays: dict[str, Any]) -> None:
  content = io.BytesIO()
  np.savez(content, **arrays)
  with contextlib.suppress(GaitjaxError):  # A full or read-only cache costs only time.
    write_whole(path, content.getvalue(), durable=False)


def cannot_write(path: Path, error: Exception) -> GaitjaxError:
  """Words a failed write."""
  cause = getattr(error, "strerror", None) or str(error).splitlines()[0][:200]
  way_out = _WAYS_OUT.get(getattr(error, "errno", None), "Free some space or check the path")
  return GaitjaxError(
    f"{path}: cannot be written ({cause}). {way_out}, then give the same command again; finished "
    "work is kept."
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
  write_whole(path, csv_text(table))


def table_bytes(table: pd.DataFrame, ending: str, name: str) -> bytes:
  """Returns a user's table in the format that an ending names. `name` marks a workbook as ours."""
  if ending.lower() != ".xlsx":
    return csv_text(table, "\t" if ending.lower() == ".tsv" else ",").encode(errors="replace")
  import openpyxl

  book = openpyxl.Workbook()
  content = io.BytesIO()
  book.active.title = name
  rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
  for row in [list(table.columns), *rows]:
    book.active.append([printable(cell) if isinstance(cell, str) else cell for cell in row])
  for cell in itertools.chain.from_iterable(book.active):
    if isinstance(cell.value, str):
      cell.data_type = "s"  # Text stays text, even after an equals sign.
  book.save(content)
  with zipfile.ZipFile(content, "a") as archive:
    archive.comment = f"gaitjax {name}".encode()
  return content.getvalue()


def csv_text(table: pd.DataFrame, separator: str = ",") -> str:
  """Text that a spreadsheet would evaluate gets a leading apostrophe."""
  safe = table.copy()
  for name in safe.columns:
    if not pd.api.types.is_numeric_dtype(safe[name]):
      safe[name] = safe[name].astype("string").map(_as_text, na_action="ignore")
  safe = safe.rename(columns=_as_text)
  return safe.to_csv(index=False, sep=separator, lineterminator="\n")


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
