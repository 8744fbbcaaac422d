"""Finds, from the data alone, what would put a person on both sides of a split, and other slips."""

import dataclasses
import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import aliases, marks
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import threads
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.errors import GaitjaxError

_MOST_NAMED = 20
_CODES_FOR_MISSING = {"updrs": (99,), "tug_s": (99, 99.9), "age": (0, 99)}


@dataclasses.dataclass(frozen=True)
class Copies:
  """Walks with identical signals."""

  kept: tuple[str, ...]
  dropped: tuple[str, ...]
  reason: str


@dataclasses.dataclass(frozen=True)
class Audit:
  copies: tuple[Copies, ...]
  aliases: tuple[tuple[str, ...], ...]


def audit(
  cohort: Cohort,
  *,
  keep: Collection[str] = (),
  exclude: Collection[str] = (),
  join_aliases: bool = True,
  join_near_ids: bool = True,
  shared_ids: str = "",
  full: bool = True,
) -> tuple[Cohort, Audit]:
  """Drops copies and joins probable aliases in the `group` column.

  Args:
    cohort: As it was read.
    keep: Walks to keep instead of the first of their copies. Subjects that still share a signal
      are joined.
    exclude: Walks or subjects to leave out.
    join_aliases: Whether probable aliases count as one person.
    join_near_ids: The same for IDs that differ only in case, spaces or leading zeros.
    shared_ids: `same` makes one person of an ID that several paths have.
    full: False is the audit of runs before format 4, which knew no cropped copies and no visits,
      and joined aliases that may be chance.
  """
  table = cohort.table
  unknown = {*keep, *exclude} - {*table.walk, *table.subject}
  if unknown:
    raise GaitjaxError(
      f"data.keep or data.exclude names {', '.join(sorted(unknown))}, which the cohort does not "
      "have. Give a file's name without its ending; with data.paths, as STEM/NAME."
    )
  if exclude:
    named = table.walk.isin(exclude) | table.subject.isin(exclude)
    cohort = cohort.where(~named.to_numpy(), f"Left out on request: {', '.join(exclude)}.")
    table = cohort.table
  copies = _copies(cohort, keep)
  is_dropped = table.walk.isin([walk for group in copies.groups for walk in group.dropped])
  is_kept = ~is_dropped.to_numpy()
  people = _people(table, cohort.pooled, join_aliases, join_near_ids, full)
  crops = _cropped_copies(cohort.where(is_kept)) if full else _Links()
  between_paths = _between_paths(table, shared_ids) if cohort.pooled else _Links()
  findings = [
    *copies.findings,
    *people.findings,
    *between_paths.findings,
    *crops.findings,
    *_suspect_cells(table),
    *_doubted(cohort),
  ]
  table = _grouped(table, copies.links + crops.links + people.links + between_paths.links)
  cohort = dataclasses.replace(cohort, table=table).where(is_kept, *findings)
  return cohort, Audit(tuple(copies.groups), people.aliases)


@dataclasses.dataclass
class _Links:
  """Sets of subjects that must share a fold, and the sentences that say why."""

  links: list[set[str]] = dataclasses.field(default_factory=list)
  findings: list[str] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class _CopyLinks(_Links):
  groups: list[Copies] = dataclasses.field(default_factory=list)


@dataclasses.dataclass
class _PeopleLinks(_Links):
  aliases: tuple[tuple[str, ...], ...] = ()


def _copies(cohort: Cohort, keep: Collection[str]) -> _CopyLinks:
  copies = _CopyLinks()
  # Another lab's copy of a recording may lack some of its channels.
  originals = [recording.original for recording in cohort.recordings]
  compared = map(cohort.sensor.essentials, originals) if cohort.pooled else originals
  digests = threads.in_order(lambda recording: recording.digest, compared)
  for _, same in cohort.table.groupby(np.array(list(digests)), sort=False):
    if len(same) == 1:
      continue
    chosen = same[same.walk.isin(keep)]
    kept = chosen if len(chosen) else same.iloc[:1]
    reason = "data.keep names it" if len(chosen) else "it is listed first; data.keep overrules"
    copies.groups.append(Copies(tuple(kept.walk), tuple(same.walk.drop(kept.index)), reason))
    copies.findings.append(
      f"Identical signals: {' = '.join(same.walk)}. Kept {', '.join(kept.walk)} ({reason})."
    )
    # Within a lab a copy is a slip in filing. Between labs, one has the other's participant.
    if _paths(same, cohort.pooled).nunique() > 1:
      copies.links.append(set(same.subject))
      names = ", ".join(same.subject.unique())
      copies.findings.append(f"One person in two labs, by that signal: {names}; kept in one fold.")
    else:
      copies.links.append(set(kept.subject))
  return copies


def removed_copies(findings: Collection[str]) -> int:
  """Counts the walks that `_copies` dropped, from what a stored run has kept of its findings."""
  found = (re.match(r"Identical signals: (.*)\. Kept (.*) \(", finding) for finding in findings)
  return sum(match[1].count(" = ") - match[2].count(", ") for match in found if match)


def _cropped_copies(cohort: Cohort) -> _Links:
  crops = _Links()
  walks = cohort.table.walk.tolist()
  subjects = cohort.table.subject.tolist()
  originals = [recording.original for recording in cohort.recordings]
  for first, second in marks.overlapping(cohort.sensor, originals):
    is_identical = originals[first].digest == originals[second].digest
    if subjects[first] != subjects[second] and not is_identical:
      crops.links.append({subjects[first], subjects[second]})
      crops.findings.append(
        f"{walks[first]} and {walks[second]} share a stretch of signal, as a cropped or resampled "
        f"copy does; {subjects[first]} and {subjects[second]} are kept in one fold."
      )
  return crops


def _between_paths(table: pd.DataFrame, shared_ids: str) -> _Links:
  ids = [aliases.person_id(subject, pooled=True) for subject in table.subject]
  path_counts = _paths(table, pooled=True).groupby(ids).transform("nunique")
  is_shared = (path_counts > 1).to_numpy()
  alike = [set(rows) for _, rows in table.subject[is_shared].groupby(np.array(ids)[is_shared])]
  if not alike or shared_ids == "different":
    return _Links()
  lead = f"{len(alike)} IDs stand in several paths, such as {' and '.join(sorted(alike[0])[:2])}"
  if shared_ids == "same":
    return _Links(alike, [f"{lead}; each is kept in one fold, as data.shared_ids asks."])
  return _Links([], [f"{lead}. They count as different people, unless data.shared_ids=same."])


def some_of(names: Collection[str]) -> str:
  """Lists names, but not so many that the other findings drown."""
  if len(names) <= _MOST_NAMED:
    return ", ".join(names)
  return f"{', '.join(list(names)[:3])} and {len(names) - 3} more"


def _suspect_cells(table: pd.DataFrame) -> list[str]:
  findings = []
  for column, codes in _CODES_FOR_MISSING.items():
    rows = table[table[column].isin(codes)]
    if len(rows):
      findings.append(
        f"{column} is {rows[column].iloc[0]:g} for {some_of(rows.subject.unique())}, which is "
        "often a code for a missing value. It is taken as real; if it is not, empty the cell."
      )
  rows = table[(table.height_m < 1) & ~(table.age < 10)]
  if len(rows):
    findings.append(
      f"The height of {some_of(rows.subject.unique())} is under 1 m. If it is in inches, name the "
      "column height (in)."
    )
  for row in table[(table.diagnosis == "parkinson") & (table.hoehn_yahr == 0)].itertuples():
    findings.append(
      f"{row.file}: subject {row.subject} is a patient at Hoehn and Yahr stage 0, which the task "
      "hoehn_yahr counts as healthy. Leave the cell empty if the stage is not known."
    )
  return findings


def _doubted(cohort: Cohort) -> list[str]:
  """Names the checks' faults and warnings. Where many walks share one, the first stands for all."""
  cases_by_kind: dict[tuple[DoubtKind, bool], list[tuple[str, Doubt]]] = {}
  for walk, recording in zip(cohort.table.walk, cohort.recordings, strict=True):
    for doubt in (*recording.faults, *recording.warnings):
      cases_by_kind.setdefault((doubt.kind, doubt.fatal), []).append((walk, doubt))
  findings = []
  for (_, is_fault), cases in cases_by_kind.items():
    lead = " looks faulty" if is_fault else ""
    lines = [f"{walk}{lead}: {doubt.text}." for walk, doubt in cases]
    others = dict.fromkeys(walk for walk, _ in cases if walk != cases[0][0])
    if others and (len(cases) > _MOST_NAMED or not is_fault):
      lines = [f"{lines[0]} {'So do' if is_fault else 'Likewise'} {some_of(others)}."]
    findings += lines
  return findings


def with_people_joined(table: pd.DataFrame) -> pd.DataFrame:
  """Returns the table with the `group` that `audit` gives it, as far as no signal is needed."""
  return _grouped(table, _people(table, pooled=False, join_aliases=True, join_near_ids=True).links)


def _paths(table: pd.DataFrame, pooled: bool) -> pd.Series:
  """Returns the prefix that each subject has from its path; with one path there is none."""
  return table.subject.map(lambda name: name[: name.index("/") + 1] if pooled else "")


def _people(
  table: pd.DataFrame, pooled: bool, join_aliases: bool, join_near_ids: bool, full: bool = True
) -> _PeopleLinks:
  paths = _paths(table, pooled)
  findings = []
  # Two labs may each have a study of one name.
  studies = (paths + table.study.fillna("")).where(table.study.notna())
  alike = aliases.merged(aliases.by_body(table.assign(study=studies), beyond_chance=full))
  for alias in alike:
    outcome = "kept in one fold" if join_aliases else "NOT joined, as data.join_aliases asks"
    findings.append(f"Probably one person, by body and scores: {', '.join(alias)}; {outcome}.")
  links = [set(alias) for alias in alike if join_aliases]
  near_ids = {
    "IDs that differ only in case, spaces or leading zeros": _near_ids(table, paths),
    "IDs that look like visits of one person": _visits(table, paths) if full else {},
  }
  outcome = "kept in one fold" if join_near_ids else "NOT joined, as data.join_near_ids asks"
  for why, subjects_by_text in near_ids.items():
    findings += [f"{why}: {listed}; {outcome}." for listed in subjects_by_text]
    if join_near_ids:
      links += subjects_by_text.values()
  return _PeopleLinks(links, findings, tuple(alike))


def _near_ids(table: pd.DataFrame, paths: pd.Series) -> dict[str, set[str]]:
  """Returns each set of subjects under the text that lists them."""
  plain_ids = [
    path + aliases.plain_id(subject.removeprefix(path))
    for path, subject in zip(paths, table.subject, strict=True)
  ]
  is_shared = pd.Series(plain_ids).duplicated(keep=False).to_numpy()
  by_plain_id = table.subject[is_shared].groupby(np.array(plain_ids, str)[is_shared], sort=False)
  return {
    ", ".join(map(repr, subjects.unique())): set(subjects)
    for _, subjects in by_plain_id
    if subjects.nunique() > 1
  }


def _visits(table: pd.DataFrame, paths: pd.Series) -> dict[str, set[str]]:
  """The same for visits; but without the sets that `_near_ids` has."""
  same_person = []
  for path, rows in table.groupby(paths):
    # A year in a path's name must not pass for a person's number.
    of_the_path = aliases.visits(rows.assign(subject=rows.subject.str.removeprefix(str(path))))
    same_person += [{f"{path}{subject}" for subject in ids} for ids in of_the_path]
  return {
    ", ".join(subjects): set(subjects)
    for subjects in aliases.merged(same_person)
    if len(set(map(aliases.plain_id, subjects))) > 1
  }


def _grouped(table: pd.DataFrame, links: list[set[str]]) -> pd.DataFrame:
  """Joins the groups of linked subjects. A subject is never in two, whatever a table says."""
  groups: dict[str, set[str]] = {}
  for subject, group in zip(table.subject, table.group, strict=True):
    groups.setdefault(subject, set()).add(group)
  joined = [set().union(*(groups[subject] for subject in link)) for link in links]
  people = aliases.merged([names for names in (*joined, *groups.values()) if len(names) > 1])
  first = {name: names[0] for names in people for name in names}
  return table.assign(group=[first.get(group, group) for group in table.group])
