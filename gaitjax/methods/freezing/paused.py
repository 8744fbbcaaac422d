"""A fold's recordings with pauses put in. Walks and pauses are both of its training people."""

import numpy as np
import pandas as pd

from gaitjax.data.sensors.inertial.channels import MOMENT_ROWS
from gaitjax.inputs.features import motion, movements, pauses
from gaitjax.methods.base import Job
from gaitjax.methods.freezing import crops, moments
from gaitjax.methods.freezing.crops import Crops, LabelledStretch
from gaitjax.methods.freezing.moments import Inputs, Stretch
from gaitjax.methods.freezing.pooled_settings import Pooled
from gaitjax.tasks.targets import NO_LABEL

_RECORDINGS = 300
_MOST_MOMENTS = 100
_LEAST_MOVING_MOMENTS = 12
_MOVING_MPS2 = 0.4
# The share of the walks that are from labs in which nobody freezes.
_CALM_SHARE = 0.6


def crops_of(inputs: Inputs, job: Job, options: Pooled) -> Crops | None:
  """Returns None unless the fold has a lab in which nobody freezes, to take movement from."""
  if not options.paused_share:
    return None
  assert job.moment_labels is not None
  example_of_row, is_frozen = inputs.by_row(job.moment_labels)
  table = _training_stretches(inputs, job, example_of_row)
  real = movements.of([stretch.values[:, :3] for stretch in table.stretch[~table.lab_freezes]])
  table = table[table.stretch.map(_moves)]
  if table.empty or not real.chores:
    return None

  rng = np.random.default_rng(job.random_state)
  chances = crops.chances(table[["person", "lab"]], table.lab_freezes.to_numpy(), _CALM_SHARE)
  chosen = table.iloc[rng.choice(len(table), _RECORDINGS, p=chances)]
  blocks = []
  for stretch in chosen.stretch:
    values, rows = _part_of(stretch, rng)
    is_free = (example_of_row[rows] >= 0) & ~is_frozen[rows]
    values, origins = pauses.put_into(values, is_free, real, rng)
    rows = rows[origins]
    # The noise comes last, or a change in it would give a pause away.
    values, origins = crops.varied(values, options.noise_mps2, rng)
    rows = rows[origins]
    states = np.where(example_of_row[rows] < 0, NO_LABEL, moments.states(values, is_frozen[rows]))
    blocks.append([LabelledStretch(motion.of_stretch(values, options.families), states)])
  return crops.of_blocks(blocks, chosen.example.tolist(), options.crop_moments)


def _training_stretches(inputs: Inputs, job: Job, example_of_row: np.ndarray) -> pd.DataFrame:
  assert job.moment_labels is not None and job.labs is not None
  is_trained = job.train | job.validation
  freezing_labs = job.labs[is_trained & job.moment_labels.any(axis=1)]
  example = example_of_row[[stretch.first for stretch in inputs.stretches]]
  table = pd.DataFrame({"example": example, "person": job.people[example]})
  table["lab"] = job.labs[example]
  table["lab_freezes"] = table.lab.isin(freezing_labs)
  table["stretch"] = pd.Series(inputs.stretches)
  return table[is_trained[example]]


def _moves(stretch: Stretch) -> bool:
  return bool((motion.activity_mps2(stretch.values) > _MOVING_MPS2).sum() >= _LEAST_MOVING_MOMENTS)


def _part_of(stretch: Stretch, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
  """Returns the accelerations of some whole moments, and their rows among the features."""
  count = len(stretch.values) // MOMENT_ROWS
  first = int(rng.integers(max(count - _MOST_MOMENTS, 0) + 1))
  stop = min(first + _MOST_MOMENTS, count)
  values = stretch.values[first * MOMENT_ROWS : stop * MOMENT_ROWS, :3]
  return values, stretch.first + np.arange(first, stop)
