"""Daphnet Freezing of Gait (Bächlin et al. 2010)."""

import re

from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.io.sources import Folder

_RUN = re.compile(r"(s\d\d)r\d\d", re.IGNORECASE)


def listed(folder: Folder) -> Listing:
  listing = Listing()
  for key, source in folder.tables().items():
    match = _RUN.fullmatch(source.stem)
    if match:
      listing.entries.append(Entry(source.name, source, {"file": key, "subject": match[1]}))
  return listing
