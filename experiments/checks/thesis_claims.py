"""Tests causes for Balaji 2021's claims: `python -m experiments.checks.thesis_claims ZIP`."""

import sys
from collections.abc import Callable

import numpy as np
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier

from experiments import records
from experiments.checks import controls
from gaitjax import load_config, tasks
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.cohorts.labels import BODY_COLUMNS
from gaitjax.data.sensors.force.channels import SENSORS
from gaitjax.data.sensors.force.kind import KIND as FORCE
from gaitjax.inputs.features import kinematic
from gaitjax.methods.classical import classifiers
from gaitjax.methods.classical.whole_walks import Classical
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.load import load

SPECS = [
  f"{features}:{classifier}"
  for features in ("sensor_means", "kinematic")
  for classifier in ("tree", "svm", "bagging", "bayes")
]
_TESTED_FRAMES = 4000


def first_walks(path: str) -> tuple[Cohort, Labels]:
  """Returns the thesis's table: one walk for each subject, with aliases as people of their own."""
  config = load_config(
    "kinematic", {"data.path": path, "data.join_aliases": False, "data.repair": False}
  )
  cohort = load(config, FORCE)[0]
  return tasks.TASKS[config.task].label(cohort.where(~cohort.table.subject.duplicated().to_numpy()))


def with_the_stage(spec: str, cohort: Cohort, labels: Labels) -> controls.Learner:
  """Gives the classifier the answer as one more feature."""
  config = load_config(spec)
  classes = len(labels.classes)
  rows = Classical(config, labels.targets).prepare(
    cohort.recordings, cohort.table[list(BODY_COLUMNS)]
  )

  def one(train: np.ndarray, test: np.ndarray) -> np.ndarray:
    if config.features == "kinematic":
      of_gait = kinematic.apply(
        kinematic.fit(rows.inputs[train], labels.of_walks[train]), rows.inputs
      )
    else:
      of_gait = rows.inputs[:, : len(SENSORS)]
    features = np.c_[of_gait, cohort.table.hoehn_yahr.fillna(0)]
    model = classifiers.fit(config.classifier, features[train], labels.of_walks[train], seed=0)
    return classifiers.apply(config.classifier.name, model, features[test], classes)

  return lambda trains, tests: list(map(one, trains, tests))


def nearest_frame_accuracy(
  cohort: Cohort, labels: Labels, flatten: Callable[[np.ndarray], np.ndarray]
) -> float:
  """Cuts the flattened walks as the 1D DCNN does, and splits the frames 80:20, which leaks."""
  window = load_config("dcnn1d").window
  frames = []
  for recording in cohort.recordings:
    start, end = (round(s * recording.rate_hz) for s in (window.trim_start_s, window.trim_end_s))
    values = recording.values[start:-end]
    whole = values[: len(values) // window.rows * window.rows]
    frames.append(flatten(whole).reshape(-1, window.rows))
  of_frames = np.repeat(labels.of_walks, [len(of_walk) for of_walk in frames])
  train, test, known, true = train_test_split(
    np.concatenate(frames), of_frames, test_size=0.2, random_state=0
  )
  nearest = KNeighborsClassifier(1).fit(train, known)
  return float(nearest.score(test[:_TESTED_FRAMES], true[:_TESTED_FRAMES]))


def main(path: str) -> None:
  cohort, labels = first_walks(path)
  for spec in SPECS:
    config = load_config(spec)
    plain = controls.whole_walk_method(config, cohort, labels)
    repeats = config.protocol.repeats
    for name, learner, leak in (
      ("as stated", plain, ""),
      ("training walks", plain, "the training walks are scored"),
      ("stage as a feature", with_the_stage(spec, cohort, labels), "the answer is a feature"),
    ):
      seen = name == "training walks"
      scores = controls.cross_validate(
        cohort, labels, learner, repeats=1 if seen else repeats, on_training=seen
      )
      records.keep("thesis_claims", f"{spec}, {name}", scores | {"leaks": [leak] * bool(leak)})
  cohort, labels = load(load_config("dcnn1d", {"data.path": path, "data.repair": False}), FORCE)
  for name, flatten in (("one signal", np.transpose), ("signals interleaved", np.ravel)):
    accuracy = nearest_frame_accuracy(cohort, labels, flatten)
    records.keep("nearest_frames", name, {"accuracy": accuracy, "leaks": ["frames are split"]})


if __name__ == "__main__":
  main(*sys.argv[1:])
