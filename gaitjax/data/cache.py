"""Parses a recording once: the result is kept under a name made from the file's content."""

import contextlib
import hashlib
import io
import json
import logging
import zipfile
from collections.abc import Callable

import numpy as np

from gaitjax import files
from gaitjax.data.recording import Recording, Segment
from gaitjax.data.sources import Source
from gaitjax.errors import GaitjaxError

# Raise this when a reader's result changes, so that older entries are passed over.
_READER_VERSION = 1
_log = logging.getLogger(__name__)


def cached(source: Source, settings: object, read: Callable[[], Recording]) -> Recording:
  """Returns `read()`, which must depend on the file's content and `settings` alone."""
  key = hashlib.sha256(repr((_READER_VERSION, source.content_key(), settings)).encode())
  path = files.cache_dir() / "recordings" / f"{key.hexdigest()[:32]}.npz"
  try:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as entry:
      channels, rate_hz, source_rate_hz, segments, notes = json.loads(str(entry["facts"]))
      spans = tuple(Segment(*segment) for segment in segments)
      return Recording(
        source.name, entry["values"], tuple(channels), rate_hz, source_rate_hz, spans, tuple(notes)
      )
  except (FileNotFoundError, NotADirectoryError):
    pass
  except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
    _log.warning("%s: this cache entry is damaged, so %s is read again.", path, source.name)
  r = read()
  facts = json.dumps([r.channels, r.rate_hz, r.source_rate_hz, r.segments, r.notes])
  content = io.BytesIO()
  np.savez(content, values=r.values, facts=facts)
  with contextlib.suppress(GaitjaxError):  # A full or read-only cache costs only time.
    files.write_whole(path, content.getvalue())
  return r
