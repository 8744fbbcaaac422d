"""Healthy people's daily activities, at the waist (Sucerquia, López and Vargas-Bonilla 2017)."""

import re

from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.cohorts.labels import Cell
from gaitjax.data.io.sources import Folder

# The trials that begin with F are falls, and are left out.
_TRIAL = re.compile(r"(D\d\d)_(S[AE]\d\d)_R\d\d")
_HEALTHY: dict[str, Cell] = {"diagnosis": "control", "never_frozen": True}


def listed(folder: Folder) -> Listing:
  listing = Listing()
  for key, source in folder.tables().items():
    match = _TRIAL.fullmatch(source.stem)
    if match:
      activity, subject = match.groups()
      row = {"file": key, "subject": subject, **_HEALTHY}
      listing.entries.append(Entry(source.name, source, row, carried={"activity": activity}))
  return listing
