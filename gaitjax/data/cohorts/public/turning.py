"""Patients who turn on the spot, with a sensor on a leg (Ribeiro De Souza et al. 2022)."""

import contextlib
import re

from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.cohorts.labels import Cell
from gaitjax.data.io import lines
from gaitjax.data.io.sources import Folder, Source
from gaitjax.errors import GaitjaxError

_TRIAL = re.compile(r"(SUB\d\d)_(\d|standing)")


def row_of(source: Source) -> dict[str, Cell]:
  """Returns what is known of one of the set's files, even apart from the others; else nothing."""
  match = _TRIAL.fullmatch(source.stem)
  if match:
    with contextlib.suppress(GaitjaxError):  # Reading it will say what is wrong.
      if not "".join(lines.first_lines(source)[:1]).startswith("Frame #"):
        return {}
    person: dict[str, Cell] = {"subject": match[1], "diagnosis": "parkinson"}
    return person | {"placement": "leg", "never_frozen": match[2] == "standing"}
  return {}


def listed(folder: Folder) -> Listing:
  listing = Listing()
  for key, source in folder.tables().items():
    row = row_of(source)
    if row:
      listing.entries.append(Entry(source.name, source, row | {"file": key}))
  return listing
