"""One of the runs that train together: its folder and its folds."""

import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import protocols, thresholds, votes
from gaitjax.methods.base import Fitted, HeldOut, Job
from gaitjax.runs.prepared import Prepared
from gaitjax.stored import run_folder
from gaitjax.stored.identity import Identity
from gaitjax.tasks import scoring, validation


@dataclasses.dataclass(frozen=True)
class Plan:
  """`folds` are those to train; `masks` has every fold's training, validation and test examples."""

  prepared: Prepared
  config: ConfigDict
  folder: Path
  folds: list[protocols.Fold]
  masks: list[protocols.Masks]

  def claim(self, stack: contextlib.ExitStack, identity: Identity) -> bool:
    """Holds the folder for as long as `stack`, and returns whether there is work left in it."""
    if not stack.enter_context(run_folder.claim(self.folder, identity)):
      return False
    files.write_csv(self.folder / "splits.csv", self._splits())
    run_folder.write_walk_facts(self.folder, self.prepared.cohort)
    run_folder.keep_code(self.folder, self.config)
    return True

  def jobs(self) -> list[Job]:
    checkpoints = self.folder / "checkpoints"
    jobs = []
    for fold in self.folds:
      masks = self.masks[fold.index]
      job = self.prepared.job(self.config, fold.index, masks.train, masks.validation, checkpoints)
      jobs.append(dataclasses.replace(job, unlabelled=self.prepared.unlabelled_for(masks)))
    return jobs

  def test(self, fitted: Sequence[Fitted]) -> list[scoring.FoldPredictions]:
    examples = self.prepared.examples
    wanted = [np.flatnonzero(self.masks[fold.index].test) for fold in self.folds]
    by_fold = self.prepared.method.predict(examples, [result.model for result in fitted], wanted)
    return [
      scoring.FoldPredictions(
        fold.index, fold.repeat, indices, examples.walk[indices], **vars(predicted)
      )
      for fold, indices, predicted in zip(self.folds, wanted, by_fold, strict=True)
    ]

  def with_validation_answers(self, fitted: Sequence[Fitted]) -> list[Fitted]:
    """Adds the answers for people in neither training nor the test, where walks have labels."""
    prepared = self.prepared
    is_by_person = prepared.protocol.validation_split == "subject" and not prepared.protocol.leaks
    if not (is_by_person and prepared.labels.task.by_walk):
      return list(fitted)
    return [
      dataclasses.replace(result, details=result.details | self._details(result, validated))
      for result, validated in zip(fitted, self._validated(fitted), strict=True)
    ]

  def _details(self, fitted: Fitted, validated: HeldOut) -> dict[str, Any]:
    table = self.prepared.cohort.table
    walks, means, _ = self._by_walk(validated)
    answers = dict(zip(table.walk.iloc[walks], means.tolist(), strict=True))
    details: dict[str, Any] = {validation.ANSWERS: answers}
    if self.prepared.labels.task.has_threshold:  # It gains from all the people that there are.
      walks, means, _ = self._by_walk(fitted.held_out or validated)
      subjects = table.subject.to_numpy(str)[walks]
      labels = self.prepared.labels.of_walks[walks]
      details["validation_scores"] = thresholds.validation_scores(subjects, labels, means)
    return details

  def _by_walk(self, held_out: HeldOut) -> votes.Pooled:
    walk = self.prepared.examples.walk[held_out.examples]
    return votes.pool(walk, held_out.probabilities, "mean")

  def _validated(self, fitted: Sequence[Fitted]) -> list[HeldOut]:
    by_the_method = [result.validation for result in fitted if result.validation]
    if by_the_method:
      return by_the_method
    method = self.prepared.method
    examples = self.prepared.examples
    jobs = self.jobs()
    if method.fits_validation:  # Its models have seen the validation people.
      without = [dataclasses.replace(job, validation=job.validation & False) for job in jobs]
      try:
        fitted = method.fit(examples, self.prepared.of_examples, without)
      except GaitjaxError:  # They are needed to fit at all, so nothing can be chosen on them.
        return [HeldOut(np.arange(0), np.empty((0, method.targets.outputs)))] * len(jobs)
    wanted = [np.flatnonzero(job.validation) for job in jobs]
    by_fold = method.predict(examples, [result.model for result in fitted], wanted)
    return [HeldOut(indices, fold.votes) for indices, fold in zip(wanted, by_fold, strict=True)]

  def _splits(self) -> pd.DataFrame:
    """Says who trained: a method that stops nothing early trains on its validation people too."""
    rows = []
    for fold, masks in enumerate(self.masks):
      roles = masks._asdict()
      if self.prepared.method.fits_validation:
        roles["train"] = masks.train | roles.pop("validation")
      for role, mask in roles.items():
        rows += [(fold, role, walk) for walk in np.unique(self.prepared.examples.walk[mask])]
    return run_folder.splits_table(self.prepared.cohort.table, rows)


def masks_of(prepared: Prepared, config: ConfigDict, fold: protocols.Fold) -> protocols.Masks:
  examples = prepared.examples
  usable = examples.usable(config.data.sensors)
  return protocols.Masks(*(mask & usable for mask in fold.masks(examples.walk, examples.centre_s)))


def split(prepared: Prepared, config: ConfigDict, folder: Path) -> Plan:
  cohort = prepared.cohort
  strata = prepared.labels.strata(cohort.table)
  seed = protocols.seed_of_folds(config)
  if prepared.taken:
    folds = prepared.taken.folds(cohort, prepared.protocol)
  elif prepared.labels.task.has_labels:
    folds = protocols.make_folds(cohort.table, strata, cohort.durations_s, prepared.protocol, seed)
  else:
    durations_s = cohort.durations_s
    folds = [protocols.without_a_test(cohort.table, strata, durations_s, prepared.protocol, seed)]
  masks = [masks_of(prepared, config, fold) for fold in folds]
  if config.protocol.train_share < 1:
    of_examples = strata[prepared.examples.walk]
    for fold, (train, _, _) in enumerate(masks):
      rng = np.random.default_rng([seed, fold])
      share = config.protocol.train_share
      train[train] = protocols.some_people(prepared.people[train], of_examples[train], share, rng)
  if prepared.protocol.train_on_test_controls:
    for train, _, test in masks:
      train |= test & prepared.controls
  _refuse_empty(masks, prepared)
  chosen = sorted(set(map(int, prepared.protocol.only_folds))) or list(range(len(folds)))
  if chosen[-1] >= len(folds):
    raise GaitjaxError(
      f"protocol.only_folds names fold {chosen[-1]}. Choose from 0 to {len(folds) - 1}."
    )
  return Plan(prepared, config, folder, [folds[index] for index in chosen], masks)


def _refuse_empty(masks: Sequence[protocols.Masks], prepared: Prepared) -> None:
  protocol = prepared.protocol
  has_labels = prepared.labels.task.has_labels
  may_be_empty = {
    "training": False,
    "validation": prepared.method.fits_validation and prepared.taken is not None,
    "test": not has_labels,
  }
  for fold, roles in enumerate(masks):
    for role, mask in zip(("training", "validation", "test"), roles, strict=True):
      if not (mask.any() or may_be_empty[role]):
        raise GaitjaxError(
          f"With {protocols.DESCRIPTIONS[protocol.name]}, fold {fold} has nothing for {role}. Add "
          "people or longer walks, or give --config.protocol.folds or protocol.validation_share "
          f"a {'lower' if role == 'test' else 'higher'} value."
        )
    fitted = roles.train | roles.validation if prepared.method.fits_validation else roles.train
    if has_labels and len(np.unique(prepared.of_examples[fitted])) < 2:
      raise GaitjaxError(
        f"With {protocols.DESCRIPTIONS[protocol.name]}, fold {fold} would be trained on one class "
        "only. Add people, or set another protocol.name or a higher protocol.train_share."
      )
