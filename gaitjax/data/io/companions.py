"""Recordings that take several files or sheets: which is the main one, and what goes with it."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import PurePath, PureWindowsPath
from typing import TypeVar

from gaitjax.data.io.sources import Source

# A phone app's files, by their name in lower-case letters. The first that is there is the main one.
_MAIN_ROLES = {
  "accelerometer": "accelerometer",
  "acceleration": "accelerometer",
  "totalacceleration": "total",
  "rawdata": "accelerometer",
  "linearacceleration": "linear",
  "linearaccelerometer": "linear",
}
EVENTS = "_events"
SIDECAR = "sidecar"
_EVENTS_ENDINGS = (".tsv", ".txt", ".csv", ".xlsx")
_BIDS_LEVEL = re.compile(r"motion|(ses|sub)-.+")
_Path = TypeVar("_Path", bound=PurePath)
_ROLES = _MAIN_ROLES | {name: name for name in ("gyroscope", "gravity", "metadata")}


def _letters(name: str) -> str:
  return re.sub(r"[^a-z0-9]", "", name.lower())


def is_export(source: Source) -> bool:
  return _letters(source.stem) in _MAIN_ROLES


def main_of(parts: Mapping[str, Source]) -> Source | None:
  """Picks the accelerations among a folder's files or a workbook's sheets, given by name."""
  named = {_letters(name): source for name, source in parts.items()}
  return next((named[name] for name in _MAIN_ROLES if name in named), None)


def by_role(parts: Mapping[str, Source]) -> dict[str, Source]:
  named = {_letters(name): source for name, source in parts.items()}
  return {_ROLES[name]: source for name, source in named.items() if name in _ROLES}


def name_of(source: Source) -> str:
  """A phone's export is named after its folder, since all name their files alike."""
  folder = PureWindowsPath(source.name).parent.stem if is_export(source) else ""
  return folder or source.stem


def named_after(source: Source) -> dict[str, str]:
  """Returns the names that a recording's tables of events would have, by their role."""
  stems = [source.stem, name_of(source)]
  names = {}
  if source.stem.endswith("_motion"):
    of_the_system = source.stem.removesuffix("_motion")
    stems += [of_the_system, re.sub("_tracksys-[^_]*", "", of_the_system)]
  for stem, ending in itertools.product(stems, _EVENTS_ENDINGS):
    names[f"{EVENTS} {stem}{ending}"] = f"{stem}{EVENTS}{ending}"
  return names


def bids_folders(source: Source, path: _Path) -> list[_Path]:
  """Returns the folder of a BIDS file at `path`, and those above it up to the data set's root."""
  if not source.stem.endswith("_motion"):
    return []
  folders = [path.parent]
  while _BIDS_LEVEL.fullmatch(folders[-1].name):
    folders.append(folders[-1].parent)
  return folders


def with_inherited(
  source: Source, found: Mapping[str, Source], levels: Iterable[Collection[Source]]
) -> dict[str, Source]:
  """Adds the BIDS files that apply to a recording: those whose entities are all among its own.

  `levels` has the files of each of its `bids_folders`. The nearest table counts, and every sidecar.
  """
  entities = set(source.stem.split("_"))
  others = dict(found)
  for level in levels:
    for file in sorted(level, key=lambda file: -file.file_name.count("_")):
      *its_entities, suffix = file.file_name.split("_")
      if not entities.issuperset(its_entities):
        continue
      if suffix == "motion.json":
        others[f"{SIDECAR} {len(others)}"] = file
      elif suffix == "channels.tsv":
        others.setdefault("channels", file)
      elif suffix == "events.tsv" and not any(role.startswith(EVENTS) for role in others):
        others[EVENTS] = file
  return others


def of(source: Source, beside: Collection[Source]) -> dict[str, Source]:
  """Returns what belongs with a file: an export's by role, a WFDB header's by file name."""
  if is_export(source):
    return by_role(
      {neighbour.stem: neighbour for neighbour in beside if neighbour.name != source.name}
    )
  if source.file_name.lower().endswith(".hea"):
    listed = set(re.findall(r"^\S+", source.head().decode("latin-1"), re.MULTILINE))
    return {neighbour.file_name: neighbour for neighbour in beside if neighbour.file_name in listed}
  return {}
