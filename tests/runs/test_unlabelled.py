"""`data.unlabelled` trains, and never with a fold's test or validation people."""

import shutil

import chex
import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.runs import plan, prepared
from gaitjax.stored import saved_model
from tests.support import write_cohort, write_walk

pytestmark = pytest.mark.usefixtures("no_figures")
NEW_WALKS = [recording.values for recording in synthetic_cohort(40, 20).recordings[-6:]]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
  return write_cohort(tmp_path_factory.mktemp("lab"))


def _write(folder, walks):
  folder.mkdir(exist_ok=True)
  for subject, values in walks.items():
    write_walk(folder / f"{subject}.csv", values)
  files = [f"{subject}.csv" for subject in walks]
  pd.DataFrame({"file": files, "subject": list(walks)}).to_csv(
    folder / "recordings.csv", index=False
  )
  return folder


def _config(lab, folder, spec="tcn:", **more):
  settings = {"data.path": str(lab), "data.unlabelled": (str(folder),), "protocol.folds": 2}
  settings |= {"model.depth": 1, "model.filters": 4, "train.epochs": 1, "train.objective": "masked"}
  return gaitjax.load_config(spec, settings | {"data.shared_ids": "same"} | more)


def _plan(config, folder):
  return plan.split(prepared.announced(config, prepared.read_and_audit(config))[0], config, folder)


def _trained_subjects(its_plan, fold):
  examples = its_plan.prepared.examples
  return set(its_plan.prepared.cohort.table.subject[examples.walk[its_plan.masks[fold].train]])


@pytest.mark.parametrize("sign", ["an ID", "a copy", "a cropped copy"])
def test_a_scored_persons_walk_goes_only_to_the_folds_that_train_on_them(sign, lab, tmp_path):
  cohort = synthetic_cohort(14, 20)
  firsts = cohort.table.drop_duplicates("subject").subject[:5]
  walks = {"stranger": NEW_WALKS[5]}
  for place, (row, subject) in enumerate(firsts.items()):
    values = cohort.recordings[row].values
    of_sign = {"an ID": NEW_WALKS[place], "a copy": values, "a cropped copy": values[300:]}
    walks[subject if sign == "an ID" else f"other{place}"] = of_sign[sign]
  its_plan = _plan(_config(lab, _write(tmp_path / "more", walks)), tmp_path)
  for job in its_plan.jobs():
    expected = [True, *firsts.isin(_trained_subjects(its_plan, job.fold))]
    assert not all(expected)
    assert job.unlabelled.train.tolist() == np.take(expected, job.unlabelled.examples.walk).tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
  ("spec", "more"),
  [("tcn:", {}), ("tcn:robust", {"train.draws": 256, "task": "regression", "data.target": "age"})],
)
def test_a_test_persons_unlabelled_walk_changes_nothing_in_their_fold(spec, more, lab, tmp_path):
  config = _config(lab, _write(tmp_path / "more", {"stranger": NEW_WALKS[0]}), spec, **more)
  subject = min(
    _trained_subjects(_plan(config, tmp_path), 1)
  )  # Of two folds, the other tests them.
  models = []
  for name, values in (("first", NEW_WALKS[1]), ("changed", NEW_WALKS[2][:1500])):
    _write(tmp_path / "more", {subject: values, "stranger": NEW_WALKS[0]})
    metrics = gaitjax.run(config, tmp_path / name)
    models.append(saved_model.load(tmp_path / name).models)
  chex.assert_trees_all_equal(models[0][0], models[1][0])
  assert any(not np.array_equal(models[0][1][name], models[1][1][name]) for name in models[0][1])
  assert metrics["cohort"]["subjects"] == 14
  assert str(tmp_path) not in (tmp_path / "first/model/model.json").read_text()
  assert "stranger" in metrics["inherited"]["ids"]
  with pytest.raises(GaitjaxError, match="unlabelled"):
    gaitjax.run(config, tmp_path / "first")
  result = gaitjax.Predictor(tmp_path / "first").predict(tmp_path / "more/stranger.csv")
  assert any("in the training set" in warning for warning in result["warnings"])


def test_an_id_on_both_sides_must_be_explained(lab, tmp_path):
  folder = shutil.copytree(lab, tmp_path / "more")
  with pytest.raises(GaitjaxError, match="shared_ids=same"):
    prepared.read_and_audit(_config(lab, folder, **{"data.shared_ids": ""}))


def test_a_method_that_cannot_use_them_refuses(lab):
  config = gaitjax.load_config("stride", {"data.path": str(lab), "data.unlabelled": (str(lab),)})
  with pytest.raises(GaitjaxError, match="needs a network"):
    prepared.read_and_audit(config)


def test_a_site_that_is_tested_gives_no_unlabelled_walk(lab, tmp_path):
  sites = shutil.copytree(lab, tmp_path / "lab")
  table = pd.read_csv(sites / "recordings.csv")
  is_north = table.subject.isin(table.subject.unique()[np.arange(14) % 4 < 2])
  table.assign(study=np.where(is_north, "north", "south")).to_csv(
    sites / "recordings.csv", index=False
  )
  folder = _write(tmp_path / "more", dict(zip("xyz", NEW_WALKS, strict=False)))
  listed = pd.read_csv(folder / "recordings.csv").assign(study=["north", "south", "east"])
  listed.to_csv(folder / "recordings.csv", index=False)
  jobs = _plan(_config(sites, folder, **{"protocol.name": "study"}), tmp_path).jobs()
  trained = [set(job.unlabelled.examples.walk[job.unlabelled.train]) for job in jobs]
  assert trained == [{1, 2}, {0, 2}]
