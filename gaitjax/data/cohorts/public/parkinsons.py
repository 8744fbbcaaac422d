"""PhysioNet's Gait in Parkinson's Disease."""

import re

from gaitjax.data.cohorts import headings, labels
from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.cohorts.public.checksums import checksums
from gaitjax.data.io.cells import plain_name
from gaitjax.data.io.records import Record, read_records
from gaitjax.data.io.sources import Folder
from gaitjax.errors import GaitjaxError

PHYSIONET_WALK = re.compile(r"(([a-z]{2})(co|pt)\d+)_(\d+)", re.IGNORECASE)
_MOTOR_UPDRS = "UPDRSM"
_SEXES = {"1": "male", "2": "female"}
DEMOGRAPHICS_NAMES = tuple(f"demographics.{suffix}" for suffix in ("txt", "csv", "xls", "xlsx"))


def _recognise_demographic(heading: str) -> str | None:
  name = plain_name(heading)
  if re.fullmatch(r"speed\d+", name):
    return f"speed{int(name[5:])}"
  return "subject" if name == "id" else headings.recognise(name)


def listed(folder: Folder) -> Listing:
  if not any(PHYSIONET_WALK.fullmatch(source.stem) for source in folder.tables().values()):
    return Listing()
  listing = Listing()
  sums = checksums(folder)
  people: dict[str, Record] = {}
  for key in folder.named(*DEMOGRAPHICS_NAMES)[:1]:
    as_written = read_records(folder.files[key], _recognise_demographic, ("subject",))
    records, _ = labels.standardised(as_written)
    people = {record.cells["subject"].lower(): record for record in records}
  for key, source in folder.tables().items():
    match = PHYSIONET_WALK.fullmatch(source.stem)
    if not match:
      continue
    subject, study, group, number = match.groups()
    person = people.get(subject.lower(), Record(source.name, {}))
    cells = {name: cell for name, cell in person.cells.items() if not name.startswith("speed")}
    cells |= {"file": key, "subject": subject, "study": study, "diagnosis": group}
    cells["speed_mps"] = person.cells.get(f"speed{int(number)}", "")
    cells["gender"] = _SEXES.get(
      cells.get("gender", "").removesuffix(".0"), cells.get("gender", "")
    )
    try:
      row = labels.parse(Record(person.where, cells))
      carried = {name: cell for name, cell in person.others if name == _MOTOR_UPDRS}
      listing.entries.append(Entry(source.name, source, row, sums.get(key), carried=carried))
    except GaitjaxError as error:
      listing.faults.append(str(error))
  absent = [key for key in sums.keys() - folder.files.keys() if PHYSIONET_WALK.search(key)]
  if absent:
    listing.notes.append(
      f"{len(absent)} walks in SHA256SUMS.txt are absent, such as {min(absent)}."
    )
  recorded = {str(entry.row["subject"]).lower() for entry in listing.entries}
  unrecorded = [
    person.cells["subject"] for name, person in people.items() if name and name not in recorded
  ]
  if unrecorded:
    and_more = f" and {len(unrecorded) - 5} more" if len(unrecorded) > 5 else ""
    listing.notes.append(
      f"In the demographics but never recorded: {', '.join(unrecorded[:5])}{and_more}."
    )
  return listing
