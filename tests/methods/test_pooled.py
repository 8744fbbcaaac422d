"""The detector for several labs, and adapting it to another."""

import chex
import jax
import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.methods.checks import lab_profiles
from gaitjax.methods.freezing import crops, paused
from gaitjax.methods.freezing.pooled_settings import Pooled
from gaitjax.models.context import LongContext
from gaitjax.report import comparison
from gaitjax.runs import parts, prepared
from gaitjax.stored import run_folder, saved_model
from tests.support import as_flags, write_waist_cohort

pytestmark = pytest.mark.usefixtures("no_figures")

COHORT = synthetic_cohort(18, 45, "inertial")
QUICK = {
  "protocol.folds": 3,
  "train.epochs": 12,
  "episodes.members": 1,
  "episodes.crop_moments": 32,
  "model.levels": 3,
}


def _train(folder, **settings):
  return gaitjax.run(gaitjax.load_config("fog_pooled:demo", QUICK | settings), folder)


def _with_a_chore(table):
  """The wearer sways on the spot for the last 8 s, which gives the pauses their movement."""
  table = table.drop(columns="freeze")
  axes = ["acc_x", "acc_y", "acc_z"]
  sway = 0.6 * np.sin(np.arange(800) / 15)[:, None] * [0, 1, 0]
  sway += np.random.default_rng(0).normal(0, 0.02, sway.shape)
  table.loc[table.index[-800:], axes] = (table[axes].mean().to_numpy() + sway).astype("f")
  return table


def _labs(root, change=lambda name, table: table):
  """The second lab has no gyroscope, and the third has healthy people with no labels."""
  person = np.arange(18)
  write_waist_cohort(root / "a", COHORT.where(person < 6), change)
  second = COHORT.where((person >= 6) & (person < 10))
  write_waist_cohort(root / "b", second, lambda n, t: change(n, t).filter(regex="acc|freeze"))
  healthy = COHORT.where(np.isin(person, [10, 12]))
  write_waist_cohort(root / "c", healthy, lambda n, t: _with_a_chore(change(n, t)))
  listed = pd.read_csv(root / "c/recordings.csv").assign(diagnosis="control")
  listed.to_csv(root / "c/recordings.csv", index=False)
  return [root / name for name in "abc"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
  root = tmp_path_factory.mktemp("pooled")
  return root / "run", _train(root / "run", **{"data.paths": _labs(root)})


def test_no_tap_reaches_into_another_recording_or_beyond_the_reach():
  rng = np.random.default_rng(0)
  network = LongContext(3, width=4, levels=3)
  stretches = [rng.normal(size=(count, 5)).astype("f") for count in (9, 30, 4)]
  variables = jax.jit(network.init, static_argnames="train")(
    jax.random.key(0), crops.numbered(stretches)[None], train=False
  )

  def logits(*stretches):
    return np.array(network.apply(variables, crops.numbered(stretches)[None], train=False)[0])

  np.testing.assert_allclose(logits(*stretches)[9:39], logits(stretches[1]), atol=1e-5)
  changed = abs(logits(stretches[1] + (np.arange(30) == 15)[:, None]) - logits(stretches[1])).max(
    axis=1
  )
  assert np.flatnonzero(changed > 1e-6)[[0, -1]].tolist() == [
    15 - network.reach,
    15 + network.reach,
  ]


def test_labs_and_people_get_their_stated_shares_of_the_draws():
  person = np.array([*"a" * 16, *"bcdef"])
  lab = np.array(["big"] * 19 + ["small", "healthy"])
  chances = crops.chances(
    pd.DataFrame({"person": person, "lab": lab}), np.isin(person, ["b", "e"]), 0.25
  )
  shares = pd.Series(chances).groupby(person).sum()
  np.testing.assert_allclose(shares, [0.2, 0.1, 0.1, 0.1, 0.25, 0.25])


def test_a_recording_need_only_be_like_one_lab_and_most_new_people_are():
  rng = np.random.default_rng(0)
  labs = np.repeat(["a", "b"], 300)
  mixing = rng.normal(size=(5, 5))
  known, new = rng.normal(size=(2, 600, 1, 5)) @ mixing + 20 * (labs == "b")[:, None, None]
  profiles = lab_profiles.fit([*known[:-1], None], np.arange(600), labs)
  assert 0.02 < np.mean([lab_profiles.unlike_all(profiles, traits) for traits in new]) < 0.1
  assert lab_profiles.unlike_all(profiles, np.full((1, 5), 10))


@pytest.mark.slow
def test_it_learns_from_all_labs_and_its_saved_model_agrees(run):
  folder, metrics = run
  scores = metrics["episodes"]
  healthy = metrics["by_lab"]["c"]["episodes"]
  assert scores["sample_f1"] > 0.8
  assert scores["found"] > 0.8
  assert healthy["calm_share"] == 0
  rows = pd.read_csv(folder / "predictions.csv").query("walk == 'a/synthetic001'")
  result = gaitjax.Predictor(folder).predict(folder.parent / "a/synthetic001.csv", rate_hz=100)
  of_its_fold = result["folds"]["probabilities"][rows.fold.iloc[0]]
  assert of_its_fold[1] == pytest.approx(rows.p_freeze.mean(), abs=1e-4)
  spans_s = [(span["start_s"], span["end_s"]) for span in result["episodes"]]
  np.testing.assert_allclose(spans_s, [(4, 11), (34, 41)], atol=1.5)
  assert "predicted" not in result
  assert result["probabilities"]["freeze"] < 0.5


@pytest.mark.slow
def test_the_test_fold_changes_nothing_that_is_fitted(run, tmp_path):
  def spoil(name, table):
    return table.assign(acc_y=table.acc_y * 3, freeze=1 - table.freeze) if name in tested else table

  tested = set(pd.read_csv(run[0] / "predictions.csv").query("fold == 0").walk.str[2:])
  _train(tmp_path / "run", **{"data.paths": _labs(tmp_path, spoil)})
  before, after = (saved_model.load(folder).models for folder in (run[0], tmp_path / "run"))
  chex.assert_trees_all_equal(after[0], before[0])
  assert any(not np.array_equal(after[1][name], array) for name, array in before[1].items())


@pytest.mark.slow
def test_pauses_are_made_of_a_folds_training_people_alone(tmp_path):
  config = gaitjax.load_config("fog_pooled:demo", {"data.paths": _labs(tmp_path)})
  ready, _ = prepared.announced(config, prepared.read_and_audit(config))
  options = Pooled()
  is_healthy = np.char.startswith(ready.people, "c/")
  nobody = np.zeros_like(is_healthy)

  def made(is_trained):
    return paused.crops_of(ready.examples.inputs, ready.job(config, 0, is_trained, nobody), options)

  is_trained = ~np.char.startswith(ready.people, "a/")
  assert is_trained[made(is_trained).example].all()
  assert made(~is_healthy) is None


@pytest.mark.slow
def test_adapting_starts_from_the_weights_and_never_tests_someone_they_know(run, tmp_path):
  clinic = write_waist_cohort(
    tmp_path / "d", COHORT.where(np.isin(np.arange(18), [1, *range(13, 18)]))
  )
  settings = {"data.path": clinic, "train.init_from": run[0], "adapt.learning_rate": 1e-9}
  metrics = _train(tmp_path / "run", **settings)
  assert "having been trained on: synthetic001." in " ".join(metrics["audit"])
  assert "synthetic001" not in metrics["patients"]
  first, adapted = (saved_model.load(folder) for folder in (run[0], tmp_path / "run"))
  chex.assert_trees_all_close(adapted.models[1], first.models[0], atol=1e-6)
  assert set(first.digests) < set(adapted.digests)
  assert adapted.config.train.init_from == "run"


@pytest.mark.slow
def test_adapting_shows_what_evaluate_and_report_would(run, command, tmp_path):
  clinic = write_waist_cohort(tmp_path / "d", COHORT.where(np.arange(18) >= 13))
  settings = QUICK | {"data.path": clinic, "train.init_from": run[0], "episodes.threshold": 0.9}
  train = ("train", "--config=fog_pooled:demo", *as_flags(settings))
  status, output, _ = command(*train, f"--workdir={tmp_path / 'run'}")
  assert status == 0
  assert "What adapting has gained" in output
  assert "What adapting has gained" in (tmp_path / "run/report.html").read_text()
  assert command("evaluate", run[0], clinic, f"--workdir={tmp_path / 'before'}")[0] == 0
  before, after = comparison.compare([tmp_path / "before", tmp_path / "run"], paired=True)
  gain = run_folder.read_metrics(tmp_path / "run")["before_adapting"]
  assert gain["difference"]["sample_f1"] != 0
  for name in ("auc", "sample_f1", "person_icc"):
    assert gain["before"][name] == pytest.approx(before["scores"][name], abs=1e-4)
    assert gain["difference"][name] == pytest.approx(after["difference"][name], abs=1e-4)

  for name, folds in (("first", "0,1"), ("last", "2")):
    _train(tmp_path / name, **settings | {"protocol.only_folds": folds})
  joined = parts.join([tmp_path / "first", tmp_path / "last"], tmp_path / "joined")
  assert joined["before_adapting"]["before"] == gain["before"]


@pytest.mark.slow
@pytest.mark.parametrize(
  ("settings", "message"),
  [
    ({}, "was trained on every person"),
    ({"data.path": "", "model.width": 8}, "same network and features"),
    ({"protocol.name": "window"}, "needs a split by person"),
    ({"train.init_from": "absent"}, "absent: holds no model.json"),
  ],
)
def test_what_cannot_be_adapted_says_why(settings, message, run, tmp_path):
  given = {"data.path": run[0].parent / "a", "train.init_from": run[0]}
  with pytest.raises(gaitjax.GaitjaxError, match=message):
    _train(tmp_path, **given | settings)
