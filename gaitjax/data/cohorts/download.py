"""Downloads a public set's zip with pooch, and keeps only what is whole."""

import contextlib
import logging
from pathlib import Path

import filelock
import pooch

from gaitjax.data.cohorts.public.checksums import checksums
from gaitjax.data.io import sources
from gaitjax.errors import GaitjaxError

_RETRIES = 3
_log = logging.getLogger(__name__)


def verified(url: str, target: Path) -> Path:
  """The zip gets the name `target` only once its files have passed their checksums."""
  target.parent.mkdir(parents=True, exist_ok=True)
  unchecked = target.with_name(f".{target.name}.unchecked")
  with filelock.FileLock(target.with_name(f".{target.name}.lock")):
    if target.exists():  # Another process was quicker.
      return target
    _log.info("Downloading %s to %s", url, target)
    pooch.get_logger().setLevel(logging.WARNING)
    fetcher = pooch.create(
      target.parent,
      base_url="",
      registry={unchecked.name: None},
      urls={unchecked.name: url},
      retry_if_failed=_RETRIES,
    )
    try:
      fetcher.fetch(unchecked.name, progressbar=True)
      _check(unchecked)
      return unchecked.replace(target)
    finally:
      unchecked.unlink(missing_ok=True)


def _check(path: Path) -> None:
  """The publisher may pack the zip anew, so each file is checked instead of the zip."""
  with contextlib.closing(sources.open_folder(path)) as folder:  # Windows renames no open file.
    sums = checksums(folder)
    if not sums:
      raise GaitjaxError("the zip holds no SHA256SUMS.txt")
    for key, digest in sums.items():
      if key not in folder.files or folder.files[key].sha256() != digest:
        raise GaitjaxError(f"{key} is missing or differs from its checksum")
