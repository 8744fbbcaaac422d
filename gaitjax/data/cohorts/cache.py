"""Parses a recording once: the result is kept under a name made from the file's content."""

import hashlib
import json
from collections.abc import Callable

from gaitjax.data.io import files
from gaitjax.data.io.sources import Source
from gaitjax.data.sensors.recording import Recording

# Raise this when a reader's result changes, so that older entries are passed over.
_READER_VERSION = 11


def cached(source: Source, settings: object, read: Callable[[], Recording]) -> Recording:
  """Returns `read()`, which must depend on the file's content and `settings` alone."""
  key = hashlib.sha256(repr((_READER_VERSION, source.content_key(), settings)).encode())
  path = files.cache_dir() / "recordings" / f"{key.hexdigest()[:32]}.npz"
  entry = files.read_cached(path)
  if entry.keys() == {"values", "rest"}:
    return Recording.described(source.name, entry["values"], json.loads(str(entry["rest"])))
  recording = read()
  rest = json.dumps(recording.description())
  files.write_cached(path, {"values": recording.values, "rest": rest})
  return recording
