"""An output replaces only an earlier output of its kind, so a slip in a name costs no data."""

import dataclasses
import os
import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from gaitjax.errors import GaitjaxError
from gaitjax.io import delimited, lines, sources

_HEAD_BYTES = 2**16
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
  """A kind of file that gaitjax writes, how such a file begins, and the endings that suit it."""

  description: str
  beginning: bytes
  endings: tuple[str, ...]

  def is_one(self, head: bytes) -> bool:
    return bool(re.match(self.beginning, head, re.DOTALL))

  def check(self, path: Path, way_out: str) -> None:
    """Raises unless `path` can be written, and holds nothing or an output of this kind."""
    fault = self._fault(path)
    if fault:
      raise GaitjaxError(f"{path}: {fault}. {way_out}.")

  def check_table(self, path: Path, way_out: str, is_written: Callable[[str], bool]) -> None:
    """As `check`. It also raises for a column that would not be written again, as a user's own."""
    self.check(path, way_out)
    if not holds_something(path):
      return
    header = lines.first_lines(sources.file_source(path))[0]
    (names,) = delimited.rows([header], "\t" if "\t" in header else ",")
    added = [name for name in names if not is_written(name.removeprefix("'"))]
    if added:
      raise GaitjaxError(
        f"{path}: has the column {added[0]!r}, which would be lost, so gaitjax will not replace "
        f"it. {way_out}."
      )

  def _fault(self, path: Path) -> str | None:
    fault = _unwritable(path)
    if fault:
      return fault
    if is_stream(path):
      return None
    target = Path(os.path.realpath(path))
    if _FORMATS.fullmatch(path.suffix.lower()) and path.suffix.lower() not in self.endings:
      return f"{self.description} is written as {' or '.join(self.endings)}, not as {path.suffix}"
    if target.name.lower() in _OF_A_RUN and (target.parent / "config.json").is_file():
      return "this name belongs to the run in that folder, so gaitjax will not write to it"
    if target.stem.lower() == "recordings":
      return "this is the name of a cohort's table, so gaitjax will not write to it"
    if holds_something(target) and not self.is_one(_head(target)):
      return f"this file exists and is not {self.description}, so gaitjax will not replace it"
    return None


def is_stream(path: Path) -> bool:
  """Whether `path` is a pipe or a device, or one of this process's own open files."""
  is_descriptor = re.fullmatch(
    r"/(dev/(std(out|err)|fd/\d+)|proc/self/fd/\d+)", os.path.abspath(path)
  )
  return bool(is_descriptor) or (path.exists() and not (path.is_file() or path.is_dir()))


def holds_something(path: Path) -> bool:
  return not is_stream(path) and path.is_file() and bool(_head(path))


def _head(path: Path) -> bytes:
  """Returns nothing for a blank file, and the comment that marks a workbook of ours."""
  with path.open("rb") as file:
    head = file.read(_HEAD_BYTES)
  if zipfile.is_zipfile(path):
    with zipfile.ZipFile(path) as archive:
      return b"workbook " + archive.comment
  return head if head.strip() or len(head) == _HEAD_BYTES else b""


def _unwritable(path: Path, *, folder: bool = False) -> str | None:
  if any(len(os.fsencode(part)) > _MOST_NAME_BYTES for part in path.parts):
    return "the name is too long for a file"
  if is_stream(path) and not folder:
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


def check_folder(path: Path, way_out: str) -> None:
  fault = _unwritable(path, folder=True)
  if fault:
    raise GaitjaxError(f"{path}: {fault}. {way_out}.")


_TABLES = (".csv", ".tsv", ".txt", ".xlsx")
SCORES = Output(
  "a table of scores",
  rb"file[,\t]([^\n]*[,\t])?error[,\t]notice\n|workbook gaitjax scores$",
  _TABLES,
)
STRIDES = Output(
  "a table of strides", rb"file[,\t]foot[,\t]heel_strike_s[,\t]|workbook gaitjax strides$", _TABLES
)
EVENTS = Output("a table of events", rb"onset\tduration\t", (".tsv",))
SWEEP_RESULTS = Output("the table of a sweep", rb"run,variant,seed,[^\n]*,command\n", (".csv",))
PAGE = Output(
  "a page", rb"<!doctype html>\n.*For research only: this is not a diag", (".html", ".htm")
)
# A plot of ours is known by its width and resolution, and by having no other facts before them.
PLOT = Output(
  "a plot", rb"\x89PNG\r\n.{10}\x00\x00\x04\xb0.{13}\x00\x00\x00\x09pHYs\x00\x00\x12\x74", (".png",)
)
# An ONNX file begins with its version and its producer.
NETWORK = Output("an exported network", rb"\x08.\x12\x07gaitjax", (".onnx",))
