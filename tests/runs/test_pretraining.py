"""A run without labels has no scores, and serves `train.init_from` without a leak."""

import shutil

import chex
import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.report import methods_text
from gaitjax.runs import sweep
from gaitjax.stored import finished_run, saved_model
from tests.support import write_cohort, write_walk

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]
SMALL = {"model.depth": 1, "model.filters": 4, "train.epochs": 2}
NEW_WALKS = [recording.values for recording in synthetic_cohort(40, 20).recordings[-6:]]


def _run(cohort, folder, spec="tcn", **settings):
  small = SMALL if spec == "tcn" else {}
  settings = {key.replace("__", "."): str(value) for key, value in settings.items()}
  config = gaitjax.load_config(spec, small | {"data.path": str(cohort)} | settings)
  return gaitjax.run(config, folder)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
  """One person has no label, and so no fold."""
  folder = write_cohort(tmp_path_factory.mktemp("lab"))
  write_walk(folder / "extra.csv", NEW_WALKS[5])
  table = pd.read_csv(folder / "recordings.csv")
  extra = pd.DataFrame({"file": ["extra.csv"], "subject": ["extra"]})
  pd.concat([table, extra]).to_csv(folder / "recordings.csv", index=False)
  return folder


@pytest.fixture(scope="module")
def scored(lab, tmp_path_factory):
  folder = tmp_path_factory.mktemp("scored")
  _run(lab, folder, "tcn", protocol__folds=2)
  return folder


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
  """A run on people whose table has no column of labels."""
  folder = tmp_path_factory.mktemp("elsewhere")
  names = [f"stranger{number}" for number in range(4)]
  for name, values in zip(names, NEW_WALKS, strict=False):
    write_walk(folder / f"{name}.csv", values)
  table = pd.DataFrame({"file": [f"{name}.csv" for name in names], "subject": names})
  table.to_csv(folder / "recordings.csv", index=False)
  run = tmp_path_factory.mktemp("pretrained")
  return folder, run, _run(folder, run, task="none")


def test_it_keeps_the_weights_with_the_lowest_loss_and_gives_no_score(elsewhere):
  _, run, metrics = elsewhere
  (fold,) = metrics["folds"]
  assert not {"window", "walk", "subject"} & metrics.keys()
  assert "accuracy" not in (run / "metrics.json").read_text()
  losses = fold["curves"]["validation_reconstruction"]
  assert fold["validation_loss"] == pytest.approx(min(losses), abs=1e-4)
  assert losses[0] != losses[1]
  for use in (gaitjax.Predictor, finished_run.read):
    with pytest.raises(GaitjaxError, match="init_from"):
      use(run)


def test_other_people_are_scored_from_its_weights(elsewhere, lab, tmp_path):
  _, run, _ = elsewhere
  metrics = _run(lab, tmp_path, train__init_from=run, train__frozen="^(?!head)", protocol__folds=2)
  assert metrics["subject_disjoint"]
  (first,) = saved_model.load(run).models
  for probed in saved_model.load(tmp_path).models:
    changed = [path for path in first if not np.array_equal(first[path], probed[path])]
    assert sorted(path.split("/")[-2] for path in changed) == ["head", "head"]
  text = methods_text.forms(finished_run.read(tmp_path))["methods.txt"]
  assert "pretrained without labels by masked reconstruction" in text


def test_a_balanced_draw_needs_no_labels(lab, tmp_path):
  _run(lab, tmp_path, task="none", train__balance="people")
  assert len(saved_model.load(tmp_path).models) == 1


def test_people_whom_it_has_seen_are_not_scored(lab, tmp_path):
  _run(lab, tmp_path / "first", task="none")
  with pytest.raises(GaitjaxError, match=r"every person.*protocol\.like"):
    _run(lab, tmp_path / "second", train__init_from=tmp_path / "first")
  with pytest.raises(GaitjaxError, match="no test folds"):
    _run(lab, tmp_path / "second", protocol__like=tmp_path / "first")


def test_on_the_scored_cohort_a_fold_never_meets_its_test_people(lab, scored, tmp_path):
  _run(lab, tmp_path / "first", task="none", protocol__like=scored)
  metrics = _run(lab, tmp_path / "second", train__init_from=tmp_path / "first")
  assert metrics["subject_disjoint"]
  tested = [
    pd.read_csv(folder / "splits.csv").query("role == 'test'")[["fold", "walk"]].to_numpy().tolist()
    for folder in (scored, tmp_path / "second")
  ]
  assert tested[0] == tested[1]

  changed = shutil.copytree(lab, tmp_path / "lab")
  walk = next(walk for fold, walk in tested[0] if fold == 0)
  write_walk(changed / f"{walk}.csv", NEW_WALKS[4])
  _run(changed, tmp_path / "changed", task="none", protocol__like=scored)
  before, after = (saved_model.load(tmp_path / name).models for name in ("first", "changed"))
  chex.assert_trees_all_equal(before[0], after[0])


def test_it_can_be_swept(elsewhere, tmp_path):
  lines = ['config = "tcn"', 'task = "none"', "[grid]", "train.learning_rate = [0.001, 0.01]"]
  (tmp_path / "rates.toml").write_text("\n".join(lines))
  outcome = sweep.sweep(tmp_path / "rates.toml", tmp_path, SMALL | {"data.path": str(elsewhere[0])})
  assert pd.read_csv(outcome.table).validation_loss.nunique() == 2
  assert not (outcome.failures or outcome.pages)


@pytest.mark.parametrize(
  ("settings", "message"),
  [
    ({"protocol__name": "window"}, "people whom it does not train on"),
    ({"protocol__only_folds": "0"}, "only_folds"),
    ({"train__objective": "adversarial"}, "adversarial"),
    ({"train__monitor": "walk_loss"}, "needs labels"),
    ({"spec": "stride"}, "task"),
  ],
)
def test_what_needs_labels_is_refused(settings, message, tmp_path):
  with pytest.raises(GaitjaxError, match=message):
    _run(tmp_path, tmp_path / "run", task="none", **settings)
