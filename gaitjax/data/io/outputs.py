"""The guard of every file outside a run's folder. It replaces only what gaitjax wrote there.

A hidden file in each folder records the digest of every output. An edited cell, an added column or
a slip in a name therefore costs nothing.
"""

import dataclasses
import hashlib
import json
import os
import re
from pathlib import Path

from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError

RECORD = ".gaitjax-written"
_MOST_BLANK_BYTES = 2**16
_MOST_NAME_BYTES = 255
# Endings that promise a format. Any other says nothing, and is allowed.
_FORMATS = re.compile(
  r"\.(csv|tsv|txt|xlsx?|ods|json|jsonl|parquet|html?|png|jpe?g|svg|pdf|eps|tiff?|gif|tex|bib|md"
  r"|docx?|zip|gz|mat|npy|npz|h5|pkl|sav|dta|xml|ya?ml|toml|py|c3d|cwa|onnx|eaf)"
)
# What a run's folder holds, of which other commands' outputs must take no place.
_OF_A_RUN = (
  "walk_facts.csv",
  "splits.csv",
  "validation.csv",
  "predictions.csv",
  "metrics.json",
  "config.json",
  "report.html",
)


@dataclasses.dataclass(frozen=True)
class Output:
  """A kind of file that gaitjax writes.

  Attributes:
    endings: Those that suit it; any, if there are none.
    way_out: What to do if a file of this kind cannot be written.
  """

  description: str
  endings: tuple[str, ...]
  way_out: str

  def check(self, path: Path, content: bytes | None = None) -> None:
    """Raises unless `path` can be written, and nothing would be lost. It serves before the work."""
    fault = self._fault(path, content)
    if fault:
      raise GaitjaxError(f"{path}: {fault}. {self.way_out}.")

  def write(self, path: Path, content: bytes | str) -> None:
    """Checks again, since the file may have been edited during the work."""
    content = content.encode(errors="replace") if isinstance(content, str) else content
    self.check(path, content)
    if not files.is_stream(path):
      # The record comes first, so that a kill leaves the old file or the new, and both are on it.
      self._add_to_the_record(Path(os.path.realpath(path)), content)
    files.write_whole(path, content)

  def is_untouched(self, path: Path) -> bool:
    """Whether a file is, byte for byte, an output of this kind that was written to this place."""
    target = Path(os.path.realpath(path))
    record = _record_beside(target)
    beginning = self._line(target, "")[: -len(b'"]\n')]
    if beginning not in record or not target.is_file():  # A large recording need not be read.
      return False
    with target.open("rb") as file:
      return self._line(target, hashlib.file_digest(file, "sha256").hexdigest()) in record

  def _line(self, target: Path, sha256: str) -> bytes:
    return f"{json.dumps([target.name, self.description, sha256])}\n".encode()

  def _add_to_the_record(self, target: Path, content: bytes) -> None:
    """Lines are only ever added, so that processes which share a folder need no lock."""
    line = self._line(target, hashlib.sha256(content).hexdigest())
    if line in _record_beside(target):
      return
    try:
      target.parent.mkdir(parents=True, exist_ok=True)
      with target.with_name(RECORD).open("ab") as record:
        record.write(line)
    except OSError as error:
      raise files.cannot_write(target, error) from error

  def _fault(self, path: Path, content: bytes | None) -> str | None:
    fault = _unwritable(path)
    if fault:
      return fault
    if files.is_stream(path):
      return None
    target = Path(os.path.realpath(path))
    ending = path.suffix.lower()
    if self.endings and _FORMATS.fullmatch(ending) and ending not in self.endings:
      return f"{self.description} is written as {' or '.join(self.endings)}, not as {path.suffix}"
    if target.name.lower() in _OF_A_RUN and (target.parent / "config.json").is_file():
      return "this name belongs to the run in that folder, so gaitjax will not write to it"
    if target.stem.lower() == "recordings":
      return "this is the name of a cohort's table, so gaitjax will not write to it"
    if not holds_something(target) or self.is_untouched(target):
      return None
    if content is not None and target.read_bytes() == content:
      return None
    return (
      f"this file exists and is not {self.description} as gaitjax left it, so gaitjax will not "
      "replace it"
    )


def _record_beside(target: Path) -> bytes:
  record = target.with_name(RECORD)
  return record.read_bytes() if record.is_file() else b""


def holds_something(path: Path) -> bool:
  if files.is_stream(path) or not path.is_file():
    return False
  return path.stat().st_size > _MOST_BLANK_BYTES or bool(path.read_bytes().strip())


def _unwritable(path: Path, *, folder: bool = False) -> str | None:
  if any(len(os.fsencode(part)) > _MOST_NAME_BYTES for part in path.parts):
    return "the name is too long for a file"
  if files.is_stream(path) and not folder:
    return None
  target = Path(os.path.realpath(path))
  if target.is_symlink():
    return "this link leads round in a circle"
  if target.exists() and target.is_dir() != folder:
    return "this is a file, not a folder" if folder else "this is a folder, not a file"
  places = target.parents if not folder else (target, *target.parents)
  nearest = next(place for place in places if place.exists())
  if not nearest.is_dir():
    return f"{nearest} is a file, not a folder"
  is_read_only = target.exists() and not os.access(target, os.W_OK)
  if is_read_only or not os.access(nearest, os.W_OK | os.X_OK):
    return "you have no permission to write there"
  return None


def can_write(path: Path) -> bool:
  return not _unwritable(path)


def check_folder(path: Path, way_out: str) -> None:
  fault = _unwritable(path, folder=True)
  if fault:
    raise GaitjaxError(f"{path}: {fault}. {way_out}.")


_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
_PAGES = (".html", ".htm")
_OTHER_EXPORT = "Give --export another folder"
_OTHER_WORKDIR = "Move it away, or choose another --workdir"
SCORES = Output("a table of scores", _TABLES, "Give the table a name of its own: --output=new.csv")
STRIDES = Output(
  "a table of strides", _TABLES, "Give the table a name of its own: --strides=new.csv"
)
EVENTS = Output("a table of events", (".tsv",), "Give --events another folder")
SWEEP_RESULTS = Output("the table of a sweep", (".csv",), _OTHER_WORKDIR)
SWEEP_PAGE = Output("the page of a sweep", _PAGES, _OTHER_WORKDIR)
COMPARISON = Output("a page", _PAGES, "Give the page a name of its own: --output=runs.html")
RECORDING_PAGE = Output("a recording's page", _PAGES, "Give --report another folder")
STUDY_PAGE = Output("a study's page", _PAGES, "Give --report another folder")
PLOT = Output("a plot", (".png",), "Give --plot a name of its own that ends in .png")
NETWORK = Output("an exported network", (".onnx",), "Give it a name of its own: --output=new.onnx")
EXPORTED = Output("an exported file", (), _OTHER_EXPORT)
EXPORTED_OF_A_RUN = Output("an exported file of one of several runs", (), _OTHER_EXPORT)
