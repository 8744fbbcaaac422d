"""PhysioNet's Gait in Neurodegenerative Disease (Hausdorff et al. 1997 and 2000)."""

import posixpath
import re

from gaitjax.data.cohorts import labels
from gaitjax.data.cohorts.entries import Listing, entry_in
from gaitjax.data.cohorts.public.checksums import checksums
from gaitjax.data.io import lines
from gaitjax.data.io.records import Record
from gaitjax.data.io.sources import Folder
from gaitjax.errors import GaitjaxError

_RECORD = re.compile(r"((control|park|hunt|als)\d+)\.hea")
_DIAGNOSES = {"control": "control", "park": "parkinson", "hunt": "huntington", "als": "als"}
# After the ID and the group. The last is a stage for Parkinson's alone.
_COLUMNS = ("age", "height_m", "weight_kg", "gender", "speed_mps", "hoehn_yahr")


def listed(folder: Folder) -> Listing:
  listing = Listing()
  people = {}
  sums = checksums(folder)
  for key in folder.named("subject-description.txt")[:1]:
    for number, line in enumerate(lines.all_lines(folder.files[key]), 1):
      subject, _, *cells = [*line.split(), "", ""]
      known = {
        column: cell for column, cell in zip(_COLUMNS, cells, strict=False) if cell != "MISSING"
      }
      people[subject] = Record(f"{folder.files[key].name}, line {number}", known)
  for key, source in folder.files.items():
    match = _RECORD.fullmatch(posixpath.basename(key))
    if match:
      subject, group = match.groups()
      person = people.get(subject, Record(source.name, {}))
      known = person.cells | {"file": key, "subject": subject, "diagnosis": _DIAGNOSES[group]}
      if group != "park":
        known.pop("hoehn_yahr", None)
      try:
        row = labels.parse(Record(person.where, known))
        listing.entries.append(entry_in(folder, source, row, source.name, sums.get(key)))
      except GaitjaxError as error:
        listing.faults.append(str(error))
  return listing
