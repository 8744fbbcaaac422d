"""What runs that train together share: the audited cohort, the method and its examples."""

import dataclasses
import functools
import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import methods
from gaitjax.data.cohorts import audit, columns, marks
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.cohorts.memory import InMemory
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.settings import IN_MEMORY
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import protocols
from gaitjax.methods import table_columns
from gaitjax.methods.base import Examples, Job, Method, UnlabelledExamples, Variation
from gaitjax.methods.checks import stretches
from gaitjax.methods.checks.outliers import Usual
from gaitjax.runs import adapting, published, taken_folds, unlabelled
from gaitjax.runs.taken_folds import TakenFolds
from gaitjax.runs.unlabelled import Unlabelled
from gaitjax.stored import facts, identity, saved_model
from gaitjax.stored.identity import Identity
from gaitjax.tasks import load, windows
from gaitjax.tasks.labels import Labels, WindowLabels

_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Prepared:
  """A cohort that is ready to be split and fitted.

  Attributes:
    usual: What later recordings are held against.
    first: The run that gives the first weights, if `train.init_from` names one.
    taken: The folds of another run, if this one does not draw its own.
  """

  cohort: Cohort
  labels: Labels
  protocol: protocols.Protocol
  method: Method
  examples: Examples
  usual: Usual
  first: adapting.FirstRun | None
  taken: TakenFolds | None = None
  unlabelled: Unlabelled | None = None

  @property
  def synthetic(self) -> bool:
    is_made_up = any(recording.synthetic for recording in self._recordings)
    return is_made_up or bool(self.first and self.first.scorer.saved.synthetic)

  @property
  def _recordings(self) -> tuple[Recording, ...]:
    """All that may be trained on."""
    return self.cohort.recordings + (self.unlabelled.cohort.recordings if self.unlabelled else ())

  @functools.cached_property
  def _unlabelled_examples(self) -> Examples:
    assert self.unlabelled
    return self.method.prepare(self.unlabelled.cohort.recordings, pd.DataFrame())

  def unlabelled_for(self, masks: protocols.Masks) -> UnlabelledExamples | None:
    if not self.unlabelled:
      return None
    table = self.cohort.table
    validated = table.iloc[np.unique(self.examples.walk[masks.validation])]
    tested = table.iloc[np.unique(self.examples.walk[masks.test])]
    is_open = self.unlabelled.open_to(validated, tested, self.protocol.name)
    examples = self._unlabelled_examples
    people = self.unlabelled.people_of(table)
    return UnlabelledExamples(examples, people[examples.walk], is_open[examples.walk])

  @property
  def of_examples(self) -> np.ndarray:
    return self.labels.of_examples(self.examples.walk)

  @property
  def people(self) -> np.ndarray:
    return self.cohort.table.group.to_numpy(str)[self.examples.walk]

  @property
  def controls(self) -> np.ndarray:
    return self.labels.controls(self.cohort.table, self.examples.walk)

  def job(
    self,
    config: ConfigDict,
    fold: int,
    train: np.ndarray,
    validation: np.ndarray,
    checkpoints: Path | None = None,
  ) -> Job:
    moments = self.labels.of_moments if isinstance(self.labels, WindowLabels) else None
    labs = columns.lab_of_each(self.cohort.table)[self.examples.walk]
    table = self.cohort.table
    is_training = np.isin(range(len(table)), self.examples.walk[train])
    is_seen = np.isin(range(len(table)), self.examples.walk[train | validation])
    return Job(
      run=Variation.of(config),
      fold=fold,
      train=train,
      validation=validation,
      people=self.people,
      checkpoints=checkpoints,
      moment_labels=moments,
      labs=labs,
      controls=self.controls,
      is_by_window=self.protocol.name in ("window", "within_walk"),
      columns=table_columns.for_an_objective(table, config.data.columns, is_training, is_seen),
    )

  def training_facts(self) -> saved_model.TrainingFacts:
    cohort = self.cohort
    cohort_range, control_range = saved_model.gait_ranges(cohort, self.labels)
    digests = set(self.first.scorer.saved.digests if self.first else ())
    for recording in self._recordings:
      digests |= cohort.sensor.digests(recording.original)
    known = marks.of(cohort.sensor, map(windows.uncut, self._recordings))
    if self.first and self.first.scorer.saved.marks is not None:
      known = marks.united([known, self.first.scorer.saved.marks])
    return {
      "cohort_range": cohort_range,
      "control_range": control_range,
      "digests": sorted(digests),
      "marks": known,
      "devices": cohort.distinct("format"),
      "placements": cohort.distinct("placement"),
      "typical": self.usual.typical,
      "lab_profiles": list(self.usual.lab_profiles),
      "stretch_profiles": self._stretch_profiles(),
      "scores_all_movement": not self.labels.task.by_walk,
    }

  def _stretch_profiles(self) -> list[dict[str, Any]]:
    """An adapted detector still knows the labs that it came from."""
    if not self.method.checks.judges_stretches:
      return []
    table = self.cohort.table
    ours = stretches.fit(
      self.cohort.recordings, table.group.to_numpy(str), columns.lab_of_each(table)
    )
    if not self.first:
      return ours
    theirs = self.first.scorer.saved.stretch_profiles
    return [*theirs, *ours] if theirs else []


@dataclasses.dataclass(frozen=True)
class Audited:
  """A cohort that has been read, which is enough to tell whether a run is finished."""

  cohort: Cohort
  labels: Labels
  first: adapting.FirstRun | None
  taken: TakenFolds | None
  unlabelled: Unlabelled | None

  def identity_of(self, config: ConfigDict) -> Identity:
    fingerprint = self.labels.fingerprint(self.cohort, by_lab=config.protocol.name == "lab")
    sources = {}
    if self.first:
      sources["the start weights"] = identity.of_weights(self.first.scorer.saved.folder)
    if config.protocol.like and self.taken:
      sources["the folds of protocol.like"] = self.taken.digest
    if self.unlabelled:
      sources["the walks of data.unlabelled"] = self.unlabelled.digest
    other_data = identity.of_other_data(self.cohort, self.labels)
    return Identity.of_config(config).on(fingerprint, data=other_data, sources=sources)


def read_and_audit(config: ConfigDict, given: InMemory | None = None) -> Audited:
  method = methods.before_the_labels(config)
  first = adapting.first_run(config, method.sensor.name)
  like = config.protocol.like
  taken = taken_folds.of_run(Path(like).expanduser(), config) if like else None

  def narrow(cohort: Cohort) -> Cohort:
    cohort = first.narrow(cohort) if first else cohort
    return taken.narrow(cohort) if taken else cohort

  as_read = load.read(config, method.sensor, given)
  cohort, labels = load.labelled(config, as_read, method.admit, narrow)
  if first and first.taken and taken and first.taken.digest != taken.digest:
    raise GaitjaxError(
      f"{first.folder} was run on this cohort, so each fold must go on from its own, and "
      f"{like} has other folds. Leave protocol.like out."
    )
  taken = taken or (first.taken if first else None)
  return Audited(cohort, labels, first, taken, unlabelled.read(config, method, as_read))


def announced(config: ConfigDict, audited: Audited) -> tuple[Prepared, dict[str, Any]]:
  """Also logs and returns the part of `metrics.json` that is known before any training."""
  method = methods.before_the_labels(config)
  cohort = audited.cohort
  labels = audited.labels
  first = audited.first
  of_cohort = method.checks.of_cohort if len(columns.labs(cohort.table)) > 1 else None
  mismatch = of_cohort(cohort.recordings) if of_cohort else None
  # Or a test lab's recordings would decide what the other labs are trained on.
  if mismatch and (cohort.pooled or config.data.path == IN_MEMORY):
    raise GaitjaxError(mismatch)
  prepared = prepare(config, cohort, labels, first)
  prepared = dataclasses.replace(prepared, taken=audited.taken, unlabelled=audited.unlabelled)
  protocol = prepared.protocol
  warnings = _class_warnings(protocol, cohort, labels)
  if mismatch:
    warnings.append(mismatch)
  known = facts.of(config, prepared.cohort, labels, protocol.name, protocol.leaks)
  known |= {"warnings": warnings, "published": published.claims(config)}
  known["synthetic"] = prepared.synthetic
  if first:
    known |= first.facts()
  if audited.unlabelled:
    known |= audited.unlabelled.facts(known)
  if protocol.leaks:
    known["subject_disjoint"] = False
  _announce(known)
  return prepared, known


def prepare(
  config: ConfigDict, cohort: Cohort, labels: Labels, first: adapting.FirstRun | None
) -> Prepared:
  for heading in config.data.columns:  # A fault must show before a folder is made.
    columns.find(cohort.table, heading, "data.columns")
  method = methods.build(config, labels.targets)
  method.set_up_training(first.start(labels) if first else None)
  # Only later predictions are held against this check, so it may see all the folds.
  outliers = method.checks.outliers
  traits = list(map(outliers.traits_of, cohort.recordings))
  people = cohort.table.group.to_numpy(str)
  usual, is_unlike = outliers.fit(traits, people, columns.lab_of_each(cohort.table))
  if is_unlike.any():
    finding = f"Least like the others, and kept: {audit.some_of(cohort.table.walk[is_unlike])}."
    cohort = dataclasses.replace(cohort, findings=(*cohort.findings, finding))
  examples = method.prepare(cohort.recordings, columns.for_a_method(cohort.table, method.columns))
  return Prepared(cohort, labels, _protocol(config, cohort, labels), method, examples, usual, first)


def _protocol(config: ConfigDict, cohort: Cohort, labels: Labels) -> protocols.Protocol:
  of_people = labels.strata(cohort.table) if labels.task.by_walk else None
  people = cohort.table.group.to_numpy(str)
  return protocols.settled(protocols.Protocol(**config.protocol), people, of_people)


def _class_warnings(protocol: protocols.Protocol, cohort: Cohort, labels: Labels) -> list[str]:
  if not labels.task.has_labels:
    return []
  people = cohort.table.group.to_numpy(str)
  if not isinstance(labels, WindowLabels):
    notes = protocols.rare_classes(people, labels.of_walks, labels.classes, protocol)
    if not (labels.has_healthy or labels.task.target):
      first = labels.classes[0]
      notes.append(f"There are no controls; what is fitted on them takes class {first}.")
    return notes
  owners = np.repeat(people, [len(recording.segments) for recording in cohort.recordings])
  kinds = pd.Series(labels.of_windows).groupby(owners).nunique()
  alike = audit.some_of(kinds.index[kinds < 2])
  return (
    [f"Some people have no AUC of their own, as their windows are of one class: {alike}."]
    if alike
    else []
  )


def _announce(known: dict[str, Any]) -> None:
  notes = " (SYNTHETIC)" if known["synthetic"] else ""
  if known["leaks"]:
    notes += " (LEAKY)"
  question = f"on {known.get('target', known['task'])}, {protocols.DESCRIPTIONS[known['protocol']]}"
  _log.info(
    "%s %s: %d walks of %d people%s.",
    known["method"],
    "without labels" if known["task"] == "none" else question,
    known["cohort"]["walks"],
    known["cohort"]["people"],
    notes,
  )
  for finding in known["audit"]:
    _log.info("Audit: %s", finding)
  for warning in known["warnings"]:
    _log.warning("%s", warning)
  for fault in known["skipped"]:
    _log.warning("Skipped %s", fault)
