"""`data.unlabelled`: further walks to train on, and whom of the scored people they belong to."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.cohorts import aliases, audit, columns, faulty, pooling
from gaitjax.data.cohorts import load as cohorts
from gaitjax.data.cohorts.cohort import Cohort, read_cohort
from gaitjax.data.settings import DataSettings
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Method
from gaitjax.stored import identity


@dataclasses.dataclass(frozen=True)
class Unlabelled:
  """Walks that are never scored.

  Attributes:
    cohort: Its `group` is a person among both these walks and the scored ones.
    group_of_scored: That person for each subject of the scored cohort.
  """

  cohort: Cohort
  group_of_scored: dict[str, str]

  @property
  def digest(self) -> str:
    signals = [recording.original.digest for recording in self.cohort.recordings]
    return identity.digest([signals, self.cohort.table.to_csv()])

  def facts(self, known: dict[str, Any]) -> dict[str, Any]:
    """Returns the keys of `metrics.json` that it adds to. A later run must know these IDs too."""
    table = self.cohort.table
    ids = {aliases.person_id(subject, pooled=True) for subject in table.subject}
    ids |= set(known["inherited"]["ids"])
    are_scored = table.group.isin(set(self.group_of_scored.values()))
    finding = (
      f"Unlabelled: {len(table)} walks of {table.group.nunique()} people, of whom "
      f"{table.group[are_scored].nunique()} are also in the cohort."
    )
    return {
      "inherited": known["inherited"] | {"ids": sorted(ids)},
      "audit": [*known["audit"], finding, *self.cohort.findings],
      "skipped": [*known["skipped"], *self.cohort.faults],
    }

  def people_of(self, scored: pd.DataFrame) -> np.ndarray:
    """Returns each walk's person, by the name that the scored table has for them if it has one."""
    names = dict(zip(scored.subject.map(self.group_of_scored), scored.group, strict=True))
    return np.array([names.get(group, group) for group in self.cohort.table.group])

  def open_to(self, validated: pd.DataFrame, tested: pd.DataFrame, protocol: str) -> np.ndarray:
    """Marks the walks that a fold may train on, given its validation and its test walks."""
    table = self.cohort.table
    held_out = pd.concat([validated.subject, tested.subject]).map(self.group_of_scored)
    is_open = ~table.group.isin(held_out)
    if protocol in ("study", columns.LAB) and protocol in table:  # The test site must be new.
      is_open &= ~table[protocol].isin(tested[protocol])
    return is_open.to_numpy()


def read(config: ConfigDict, method: Method, scored: Cohort) -> Unlabelled | None:
  """Takes the scored cohort as it was read: a walk that is dropped later may still link two IDs."""
  data = settings.read(DataSettings, config.data)
  if not data.unlabelled:
    return None
  _refuse_what_cannot_use_them(config)
  parts = []
  for number, path in enumerate(data.unlabelled, 1):
    part = read_cohort(Path(path).expanduser(), scored.sensor, data.hints(), any_diagnosis=True)
    parts.append(pooling.under(f"unlabelled {number}", part))
  added = pooling.joined(parts)
  if not added.recordings:
    raise GaitjaxError("\n  ".join(["data.unlabelled has no readable recording.", *added.faults]))
  scored = _with_people_found(scored, data)
  ours = scored if scored.pooled else pooling.under("scored", scored)
  _require_known_ids(ours, added, data.shared_ids)
  groups = _with_people_found(pooling.joined([ours, added]), data).table.group.to_numpy(str)
  of_scored, of_added = np.split(groups, [len(scored.table)])
  added = dataclasses.replace(added, table=added.table.assign(group=of_added), findings=())
  is_faulty = faulty.marked(added) & data.skip_faulty
  if is_faulty.any():
    added = added.where(
      ~is_faulty, f"Left out as faulty: {audit.some_of(added.table.walk[is_faulty])}."
    )
  added = cohorts.usable(added, data, method.admit)
  if not added.recordings:
    raise GaitjaxError("All of data.unlabelled is faulty. See each fault with gaitjax inspect.")
  return Unlabelled(added, dict(zip(scored.table.subject, of_scored.tolist(), strict=True)))


def _refuse_what_cannot_use_them(config: ConfigDict) -> None:
  if config.kind != "neural" or config.task == "freezing" or config.window.single_signal:
    raise GaitjaxError(
      "data.unlabelled needs a network that reads whole windows, such as tcn, and a task other "
      "than freezing. Leave it unset."
    )
  if config.train.augment == "mixup":
    raise GaitjaxError("mixup needs a label for every example. Leave it out, or data.unlabelled.")


def _with_people_found(cohort: Cohort, data: DataSettings) -> Cohort:
  """No walk is dropped, so a copy joins its subjects."""
  keep = tuple(cohort.table.walk)
  return cohorts.audited(cohort, dataclasses.replace(data, keep=keep, exclude=()))


def _require_known_ids(scored: Cohort, added: Cohort, shared_ids: str) -> None:
  ours, theirs = (
    {aliases.person_id(name, pooled=True): name.partition("/")[2] for name in part.table.subject}
    for part in (scored, added)
  )
  shared = [name for plain, name in theirs.items() if plain in ours]
  if shared and not shared_ids:
    raise GaitjaxError(
      f"data.unlabelled has the IDs {audit.some_of(shared)}, which the cohort has too. If they are "
      "the same people, give --config.data.shared_ids=same. If two labs just use the same IDs, "
      "give --config.data.shared_ids=different."
    )
