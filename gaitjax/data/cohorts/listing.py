"""Lists a cohort's recordings with their labels, from `recordings.csv` or a public set's layout."""

import collections
import contextlib
import dataclasses
import os
import posixpath
import re
from pathlib import Path, PurePath

from gaitjax.data.cohorts import columns, headings, labels, public
from gaitjax.data.cohorts.entries import Entry, Listing, companions_in, entry_in
from gaitjax.data.io import companions, lines, sources
from gaitjax.data.io.records import read_records
from gaitjax.data.io.sources import Folder, Source
from gaitjax.errors import GaitjaxError

TABLE_NAMES = tuple(
  f"recordings.{suffix}" for suffix in ("csv", "tsv", "txt", "xlsx", "xls", "csv.gz")
)
# Endings that nobody takes for a recording's, or that are read through another file.
_NO_SIGNALS = (
  ".html",
  ".png",
  ".jpg",
  ".svg",
  ".pdf",
  ".md",
  ".json",
  ".let",
  ".rit",
  ".hea-",
  ".ts",
)
# What lies beside recordings, and is none.
_METADATA = re.compile(
  r"(demographics|format|sha256sums|readme|licen[cs]e|subject-description|pdfeinfo|gait_report.*"
  r"|participants|([^_]+-[^_]+_)+(channels|events|scans|sessions))(\.\w+)?",
  re.IGNORECASE,
)
# How our tables of scores, of strides, of a sweep and of events begin.
_OUR_TABLES = re.compile(
  rb"file[,\t]([^\n]*[,\t])?error[,\t]notice\n|file[,\t]foot[,\t]heel_strike_s[,\t]"
  rb"|workbook gaitjax (scores|strides)$|run,variant,seed,[^\n]*,command\n|onset\tduration\t"
)
_MOST_TABLE_BYTES = 2**17
_TITLE_LINES = 5
_NAMES_FILES = re.compile(
  r'(^|[,;\t])"?file[ _]?(name|path)?"?[,;\t]|[,;\t]"?file[ _]?(name)?"?$', re.I
)


def is_cohort(folder: Folder) -> bool:
  """Whether it is meant as one, even if its table has another name."""
  return bool(folder.named(*TABLE_NAMES) or public.listed(folder) or _misnamed_tables(folder))


def list_recordings(folder: Folder, *, any_diagnosis: bool = False) -> Listing:
  """Lists a cohort; a bad row becomes a fault, so that all can be reported at once."""
  tables = folder.named(*TABLE_NAMES)
  if tables:
    if len(tables) > 1 and tables[1].count("/") == tables[0].count("/"):
      raise GaitjaxError(f"{folder.path}: holds both {tables[0]} and {tables[1]}. Keep one.")
    listing = _from_table(folder, tables[0], ("file", "subject"), any_diagnosis)
  else:
    published = public.listed(folder)
    advice = list(_misnamed_tables(folder).values())
    if advice and not published:
      raise GaitjaxError(advice[0])
    if not published:
      raise GaitjaxError(
        f"{folder.path}: no recordings found. Expected a recordings.csv with the columns file and "
        "subject, or a public set's files, such as GaCo01_01.txt, park1.hea or S01R01.txt."
      )
    listing = published
    listing.notes += advice
    listing.entries = [
      dataclasses.replace(entry, others=entry.others or companions_in(folder, entry.source))
      for entry in published.entries
    ]
  refuse_contradictions(listing)
  return listing


def _misnamed_tables(folder: Folder) -> dict[str, str]:
  """Says what to rename, by the name of each small table with a column of files."""
  advice = {}
  for source in folder.tables().values():
    if source.size_bytes > _MOST_TABLE_BYTES or _is_our_table(source):
      continue
    with contextlib.suppress(GaitjaxError):
      if any(map(_NAMES_FILES.search, lines.first_lines(source)[:_TITLE_LINES])):
        advice[source.name] = (
          f"{source.name} looks like the cohort's table, but is not used. Rename it to "
          f"recordings{PurePath(source.file_name).suffix}, and name its columns file, subject and "
          "diagnosis."
        )
  return advice


def list_for_prediction(path: Path) -> Listing:
  """Lists a file, or a folder's recordings: those of its `recordings.csv`, or else all."""
  if not sources.is_folder(path):
    return _single_file(path)
  folder = sources.open_folder(path)
  tables = folder.named(*TABLE_NAMES)
  if not tables:
    return _without_a_table(folder)
  listed = _from_table(folder, tables[0], ("file",), any_diagnosis=True)
  unlisted = [source for source in _loose(folder) if source.file_name.lower() not in TABLE_NAMES]
  return _with_skipped(listed, unlisted, f"{tables[0]} does not list them")


def _files_in(folder: Path) -> list[Source]:
  return [sources.file_source(file) for file in folder.iterdir() if file.is_file()]


def _single_file(path: Path) -> Listing:
  header = path.with_suffix(".hea") if path.name else path
  is_wfdb_signal = header.is_file() and path.suffix.lower() in (".let", ".rit", ".dat")
  source = sources.file_source(header if is_wfdb_signal else path)
  beside = []
  if companions.is_export(source) or source.path.suffix.lower() == ".hea":
    beside = _files_in(path.parent)
  others = companions.of(source, beside)
  for role, name in companions.named_after(source).items():
    if os.path.isfile(path.with_name(name)):  # Unlike pathlib, it takes a name that is too long.
      others[role] = sources.file_source(path.with_name(name))
  levels = companions.bids_folders(source, path.absolute())
  others = companions.with_inherited(source, others, map(_files_in, levels))
  return Listing([Entry("", source, public.turning.row_of(source), others=others)])


def _without_a_table(folder: Folder) -> Listing:
  """Lists all recordings. Those of a public set get what the set says of them."""
  published = {entry.source.name: entry for entry in (public.listed(folder) or Listing()).entries}
  entries = []
  for source in _loose(folder):
    entry = entry_in(folder, source, {})
    if source.name in published:
      known = published[source.name]
      entry = dataclasses.replace(entry, row=known.row, carried=known.carried)
    entries.append(entry)
  if not entries:
    raise GaitjaxError(
      f"{folder.path}: holds no recording ({', '.join(sources.RECORDING_SUFFIXES)}). "
      "Check the path."
    )
  known_endings = folder.tables()
  unknown_files = [
    source
    for key, source in folder.files.items()
    if key not in known_endings
    and not key.lower().endswith(_NO_SIGNALS)
    and not _METADATA.fullmatch(source.file_name)
  ]
  companion_names = {source.name for entry in entries for source in entry.others.values()}
  misnamed = _misnamed_tables(folder)
  no_recordings = companion_names | misnamed.keys()
  listed = Listing([entry for entry in entries if entry.source.name not in no_recordings])
  listed.skipped += misnamed.values()
  why = "their endings are no recording's; to read one, name it"
  return _with_skipped(listed, unknown_files, why)


def _with_skipped(listed: Listing, candidates: list[Source], why: str) -> Listing:
  used = set()
  for entry in listed.entries:
    used |= {source.name for source in (entry.source, *entry.others.values())}
  names = [source.name for source in candidates if source.name not in used]
  if names:
    listed.skipped.append(f"Skipped, as {why}: {', '.join(names)}.")
  return listed


def _is_our_table(source: Source) -> bool:
  try:
    head = source.head()
    if head.startswith(b"PK"):
      with source.open() as file:
        head = b"workbook " + sources.open_zip(source.name, file).comment
  except GaitjaxError:  # Reading it will say what is wrong.
    return False
  return bool(_OUR_TABLES.match(head))


def _loose(folder: Folder) -> list[Source]:
  """Returns a folder's files, but of a phone's export, with its subfolders, the main one alone."""
  tables = {
    key: source
    for key, source in folder.tables().items()
    if not (
      _METADATA.fullmatch(source.file_name)
      or _is_our_table(source)
      or public.contest.is_about_the_set(folder, source.file_name)
    )
  }
  exports = {}
  for key, source in tables.items():
    if companions.is_export(source):
      beside = {neighbour.stem: neighbour for neighbour in folder.beside_file(source).values()}
      exports[posixpath.dirname(key)] = companions.main_of(beside)
  return [
    source
    for key, source in tables.items()
    if exports.get(posixpath.dirname(key).removesuffix("meta").rstrip("/"), source) is source
  ]


def _from_table(
  folder: Folder, key: str, required: tuple[str, ...], any_diagnosis: bool
) -> Listing:
  listing = Listing()
  as_written = read_records(folder.files[key], headings.recognise, required)
  records, listing.notes = labels.standardised(as_written)
  for record in records:
    try:
      row = labels.parse(record, any_diagnosis=any_diagnosis)
    except GaitjaxError as error:
      listing.faults.append(str(error))
      continue
    try:
      source = folder.beside(key, str(row["file"]), companions.main_of)
      entry = entry_in(folder, source, row, record.where)
      listing.entries.append(dataclasses.replace(entry, carried=columns.named(record.others)))
    except GaitjaxError as error:
      listing.faults.append(f"{record.where}: {error}")
  if not listing.entries and not listing.faults:
    raise GaitjaxError(f"{folder.files[key].name}: lists no recording. Add a row for each.")
  listing.entries = _told_apart(listing.entries)
  return listing


def _told_apart(entries: list[Entry]) -> list[Entry]:
  """Names different files of one name by their paths, with the ending if it takes that."""
  files_of_walk = collections.defaultdict(set)
  for entry in entries:
    files_of_walk[entry.walk].add(entry.source.name)
  named = []
  for entry in entries:
    namesakes = files_of_walk[entry.walk]
    if len(namesakes) > 1:
      name = posixpath.normpath(str(entry.row["file"]).replace("\\", "/"))
      if len({posixpath.splitext(file)[0] for file in namesakes}) == len(namesakes):
        name = posixpath.splitext(name)[0]
      entry = dataclasses.replace(entry, name=name)
    named.append(entry)
  return named


def refuse_contradictions(listing: Listing) -> None:
  """Turns into faults a walk that is listed twice and a subject whose labels disagree."""
  walks: dict[str, Entry] = {}
  stated: dict[tuple[labels.Cell, str], Entry] = {}
  doubtful = set()
  for entry in listing.entries:
    subject = entry.row["subject"]
    first = walks.setdefault(entry.walk, entry)
    if first is not entry:
      listing.faults.append(
        f"{entry.where}: the walk {entry.walk!r} is already listed ({first.where}). "
        "Remove one of the rows."
      )
      continue
    for column in ("diagnosis", "freezer"):
      if column in entry.row:
        first = stated.setdefault((subject, column), entry)
        if first.row[column] != entry.row[column]:
          doubtful.add(subject)
          listing.faults.append(
            f"{entry.where}: subject {subject!r} has the {column} {entry.row[column]} here and "
            f"{first.row[column]} at {first.where}. Correct one of them."
          )
    if entry.row.get("diagnosis") == "control" and entry.row.get("hoehn_yahr"):
      doubtful.add(subject)
      listing.faults.append(
        f"{entry.where}: subject {subject!r} is a control at Hoehn and Yahr stage "
        f"{entry.row['hoehn_yahr']}. Correct the diagnosis or the stage."
      )
  listing.entries = [entry for entry in walks.values() if entry.row["subject"] not in doubtful]
