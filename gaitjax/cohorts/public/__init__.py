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
  found = (own.listed(folder) for own in SETS)
  return next((listing for listing in found if listing.entries or listing.faults), None)
