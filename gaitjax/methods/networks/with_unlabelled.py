"""Puts the windows of `data.unlabelled` behind the labelled ones, and gives each fold its own."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.methods import members
from gaitjax.methods.base import Job, UnlabelledExamples
from gaitjax.methods.networks import draws
from gaitjax.tasks.targets import Targets
from gaitjax.training.batch import Column, Data
from gaitjax.training.engine import Replica


def added(
  data: Data, replicas: Sequence[Replica], jobs: Sequence[Job], targets: Targets
) -> tuple[Data, list[Replica]]:
  by_job = [job.unlabelled for job in jobs if job.unlabelled]
  examples, people, _ = by_job[0]  # The jobs differ only in which of them they train on.
  signals, starts = examples.inputs.windows.joined()
  if signals.shape[1] != data.signals.shape[1]:
    raise GaitjaxError("data.unlabelled gives other channels than the cohort. Leave it unset.")
  walks = np.r_[data.walks, examples.walk + data.walks.max() + 1]
  joined = members.data(
    signals=np.concatenate([data.signals, signals]),
    starts=np.r_[data.starts, starts + len(data.signals)],
    labels=np.r_[data.labels, np.full(len(starts), targets.no_label)],
    targets=targets,
    walks=walks,
    people=np.r_[jobs[0].people, people],
  )
  pairs = zip(replicas, by_job, strict=True)
  return joined, [
    _widened(replica, its, len(data.starts), walks.max() + 1) for replica, its in pairs
  ]


def _widened(replica: Replica, its: UnlabelledExamples, first: int, walks: int) -> Replica:
  """`first` is the index of the first unlabelled window, and `walks` counts those of both kinds."""
  chosen = np.flatnonzero(its.train)
  train = np.r_[replica.train, first + chosen]
  chances = replica.weights
  if chances is not None and len(chosen):
    one_class = np.zeros(len(chosen), int)
    theirs = draws.balanced(its.examples.walk[chosen], its.people[chosen], one_class)
    chances = np.r_[chances * len(replica.train), theirs * len(chosen)] / len(train)
  columns = {}
  for name, column in replica.columns.items():
    columns[name] = Column(*(np.pad(part, (0, walks - len(part))) for part in column))
  return dataclasses.replace(replica, train=train, weights=chances, columns=columns)
