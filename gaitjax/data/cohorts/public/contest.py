"""The tDCS and DeFOG sets of the 2023 freezing contest (Salomon et al. 2024)."""

import dataclasses
import re

from gaitjax.data.cohorts import labels
from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.io.cells import by_plain_name
from gaitjax.data.io.records import Record, read_records
from gaitjax.data.io.sources import Folder
from gaitjax.errors import GaitjaxError

_TABLES = ("tdcsfog_metadata.csv", "defog_metadata.csv")
_ABOUT = r"(\w+_metadata|subjects|events|tasks|sample_submission)\.csv"
_CARRIED = ("visit", "test", "medication")
_OF_TRIALS = {name: name for name in ("id", "subject", *_CARRIED)}
_OF_PEOPLE = {"subject": "subject", "age": "age", "sex": "gender"}


def is_about_the_set(folder: Folder, file_name: str) -> bool:
  """Whether a file is one of the contest's tables of people, trials and events."""
  return bool(re.fullmatch(_ABOUT, file_name) and folder.named(*_TABLES))


def listed(folder: Folder) -> Listing:
  listing = Listing()
  people = {}
  tables = folder.named(*_TABLES)
  if not tables:
    return listing
  for key in folder.named("subjects.csv")[:1]:
    as_written = read_records(folder.files[key], by_plain_name(_OF_PEOPLE.get), ("subject",))
    records, _ = labels.standardised(as_written)
    people = {record.cells["subject"]: record for record in reversed(records)}
  # The contest's test/ has copies of some trials without their labels; train/ sorts after it.
  keys = {source.stem: key for key, source in folder.tables().items()}
  for table in tables:
    for trial in read_records(
      folder.files[table], by_plain_name(_OF_TRIALS.get), ("id", "subject")
    ):
      key = keys.get(trial.cells["id"], "")
      if key:
        person = people.get(trial.cells["subject"], Record(trial.where, {}))
        known = {"file": key, "subject": trial.cells["subject"], "diagnosis": "parkinson"}
        try:
          row = labels.parse(dataclasses.replace(person, cells=person.cells | known))
        except GaitjaxError as error:
          listing.faults.append(str(error))
          continue
        carried = {name: trial.cells[name] for name in _CARRIED if name in trial.cells}
        listing.entries.append(Entry(trial.where, folder.files[key], row, carried=carried))
  return listing
