"""The folds of an earlier run of the same cohort, for `protocol.like` and `train.init_from`."""

import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import protocols
from gaitjax.stored import identity, run_folder

_ROLES = {"train": protocols.TRAIN, "validation": protocols.VALIDATION, "test": protocols.TEST}


@dataclasses.dataclass(frozen=True)
class TakenFolds:
  """`splits` has a `fold`, a `role` and a `walk` in each row."""

  folder: Path
  splits: pd.DataFrame

  @property
  def digest(self) -> str:
    return identity.digest(sorted(self.splits.to_numpy().tolist()))

  def narrow(self, cohort: Cohort) -> Cohort:
    """Returns the walks that have a fold."""
    has_a_fold = cohort.table.walk.isin(self.splits.walk).to_numpy()
    if not has_a_fold.any():
      raise GaitjaxError(
        f"{self.folder}: has none of this cohort's walks, so its folds cannot be taken. Name a run "
        "of the same cohort in protocol.like."
      )
    others = ", ".join(cohort.table.walk[~has_a_fold])
    findings = [f"Left out, having no fold in {self.folder.name}: {others}."] if others else []
    return cohort.where(has_a_fold, *findings, f"The folds are those of {self.folder.name}.")

  def folds(self, cohort: Cohort, protocol: protocols.Protocol) -> list[protocols.Fold]:
    table = cohort.table
    of_walks = []
    for fold, rows in self.splits.groupby(self.splits.fold.astype(int)):
      roles = table.walk.map(rows.set_index("walk").role.map(_ROLES))
      is_divided = roles.groupby(table.group).transform("nunique") > 1
      if is_divided.any():
        raise GaitjaxError(
          f"{self.folder}: its fold {fold} divides {table.group[is_divided].iloc[0]}, who is one "
          "person in this cohort. Run it again on the cohort as it is now."
        )
      # Whom its `protocol.train_share` has left out of a fold, this run may train on.
      of_walks.append(roles.groupby(table.group).transform("first").fillna(protocols.TRAIN))
    return protocols.from_roles(np.array(of_walks, np.int8), protocol)


def of_run(folder: Path, config: ConfigDict) -> TakenFolds:
  """Refuses folds that are leaky, or that are not of the kind that the config asks for."""
  stored = run_folder.read_config(folder)
  if not (folder / "splits.csv").is_file() or stored.get(run_folder.EVALUATED):
    raise GaitjaxError(f"{folder}: has no folds to take. Name the folder of a training run.")
  theirs = protocols.Protocol(**stored["protocol"])
  if theirs.leaks or theirs.validation_split != "subject":
    raise GaitjaxError(
      f"{folder}: has people on both sides of a split, so its folds cannot be taken over. Name a "
      "run with folds by person."
    )
  for key in ("name", "repeats"):
    if config.protocol[key] != getattr(theirs, key):
      raise GaitjaxError(
        f"The folds of {folder} must be taken over as they are. Set "
        f"--config.protocol.{key}={getattr(theirs, key)}."
      )
  splits = files.read_csv(folder / "splits.csv")[["fold", "role", "walk"]]
  if "test" not in set(splits.role):
    raise GaitjaxError(f"{folder}: has no test folds to take. Name a run with labels.")
  if (folder / run_folder.VALIDATION).is_file():  # `splits.csv` may list these as trained on.
    validated = files.read_csv(folder / run_folder.VALIDATION)[["fold", "walk"]]
    splits = pd.concat([splits, validated.assign(role="validation")])
  return TakenFolds(folder, splits.drop_duplicates(["fold", "walk"], keep="last"))
