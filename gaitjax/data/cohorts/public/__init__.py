"""Public sets, read as they are published. Each lists nothing in a folder that is not its own."""

from gaitjax.data.cohorts.entries import Listing
from gaitjax.data.cohorts.public import (
  contest,
  daphnet,
  healthy_lumbar,
  neurodegenerative,
  parkinsons,
  sisfall,
  turning,
)
from gaitjax.data.io.sources import Folder

# Each set's key in report/references.bib.
SETS = {
  contest: "salomon2024",
  daphnet: "bachlin2010",
  healthy_lumbar: "voisard2023",
  neurodegenerative: "gaitndd",
  parkinsons: "gaitpdb",
  sisfall: "sucerquia2017",
  turning: "ribeiro2022",
}


def listed(folder: Folder) -> Listing | None:
  for public_set, key in SETS.items():
    listing: Listing = public_set.listed(folder)
    if listing.entries or listing.faults:
      listing.sources = (key,)
      return listing
  return None
