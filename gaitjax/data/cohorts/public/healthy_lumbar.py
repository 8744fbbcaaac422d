"""Healthy people who stand, walk and turn, with a lumbar sensor (Voisard et al. 2023)."""

import re

from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.cohorts.labels import Cell
from gaitjax.data.io.sources import Folder

_TRIAL = re.compile(r"(\d+)-\d+_lb")
_HEALTHY: dict[str, Cell] = {"diagnosis": "control", "never_frozen": True}


def listed(folder: Folder) -> Listing:
  listing = Listing()
  for key, source in folder.tables().items():
    match = _TRIAL.fullmatch(source.stem)
    if match:
      row = {"file": key, "subject": match[1], **_HEALTHY}
      listing.entries.append(Entry(source.name, source, row))
  return listing
