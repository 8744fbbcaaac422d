"""Public sets, read as they are published. Each lists nothing in a folder that is not its own."""

from gaitjax.cohorts.entries import Listing
from gaitjax.cohorts.public import (
  contest,
  daphnet,
  healthy_lumbar,
  neurodegenerative,
  parkinsons,
  sisfall,
  turning,
)
from gaitjax.io.sources import Folder

SETS = (contest, daphnet, healthy_lumbar, neurodegenerative, parkinsons, sisfall, turning)


def listed(folder: Folder) -> Listing | None:
  for public_set in SETS:
    listing = public_set.listed(folder)
    if listing.entries or listing.faults:
      return listing
  return None
