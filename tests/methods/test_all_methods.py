"""Every force-sensor method goes through the same tests. A new one needs a row in `METHODS`."""

import dataclasses
import functools

import chex
import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import methods
from gaitjax.data.cohorts.labels import BODY_COLUMNS
from gaitjax.evaluation import protocols
from gaitjax.methods.base import Job, Variation
from gaitjax.methods.classical.whole_walks import Classical
from gaitjax.stored import saved_model
from gaitjax.tasks.load import load
from gaitjax.tasks.targets import Classes
from gaitjax.training import devices
from tests import support

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

METHODS = [
  "convformer:",
  "lpgnet:",
  "lpgnet:robust",
  *support.exhaustive("convnet:", "lpgnet:no_residual", "lpgnet:baseline", "lstm:", "cnn_lstm:"),
  *support.exhaustive("dcnn1d:", "dcnn1d:robust", "dcnn2d:", "dcnn2d:500", "stride:totals"),
  *support.exhaustive("inception:", "tcn:", "sensor_graph:"),
  "stride:",
  "stride_features:",
  *(
    f"{name}:{kind}"
    for name in ("sensor_means", "kinematic")
    for kind in ("tree", "svm", "bagging", "bayes")
  ),
  *(f"lbp:{kind}" for kind in ("mlp", "bayes", "kernel_bayes", "forest")),
]
# Each network is trained twice here, so it gets less than its demo's work.
SHORTER = {
  "convformer": {"window.hop_rows": 300},
  "convnet": {"window.hop_rows": 300},
  "cnn_lstm": {"window.hop_rows": 300},
  "lpgnet": {"window.hop_rows": 200, "train.epochs": 8},
  "lstm": {"train.epochs": 3},
  "dcnn1d": {"train.epochs": 3},
  "dcnn2d": {"train.epochs": 20},
}


@dataclasses.dataclass
class Run:
  config: object
  folder: object
  metrics: dict

  @functools.cached_property
  def data(self):
    return load(self.config, support.FORCE)

  @functools.cached_property
  def predictions(self):
    return pd.read_csv(self.folder / "predictions.csv")

  def fit_again(self, recordings, table, of_walks):
    """Fits the run's own folds on other data."""
    cohort, labels = self.data
    durations_s = np.array([recording.duration_s for recording in cohort.recordings])
    protocol = protocols.Protocol(**self.config.protocol)
    folds = protocols.make_folds(
      cohort.table, labels.of_walks, durations_s, protocol, self.config.seed
    )
    method = methods.build(self.config, Classes(2))
    examples = method.prepare(recordings, table[list(BODY_COLUMNS)])
    people = table.group.to_numpy(str)[examples.walk]
    jobs = [
      Job(
        Variation.of(self.config), f.index, *f.masks(examples.walk, examples.centre_s)[:2], people
      )
      for f in folds
    ]
    with devices.stated_precision():  # As in the run, whose compiled programs then serve.
      return [fitted.model for fitted in method.fit(examples, of_walks[examples.walk], jobs)]


@pytest.fixture(scope="module", params=METHODS)
def run(request, tmp_path_factory):
  shorter = SHORTER.get(request.param.partition(":")[0], {})
  config = gaitjax.load_config(
    f"{request.param},demo", {"task": "diagnosis", "protocol.folds": 2} | shorter
  )
  folder = tmp_path_factory.mktemp("run")
  with pytest.MonkeyPatch.context() as patch:
    support.skip_rendering(patch)
    return Run(config, folder, gaitjax.run(config, folder))


def test_the_table_has_every_force_config():
  specs = (getattr(case, "values", [case])[0] for case in METHODS)
  assert {spec.split(":")[0] for spec in specs} | {"covariates"} == {
    p.stem for p in (support.ROOT / "configs").glob("*.py") if not p.stem.startswith("fog_")
  }


@pytest.mark.parametrize("preset", ["", "cpu"])
@pytest.mark.parametrize("spec", METHODS)
def test_only_the_demo_is_synthetic_or_has_fewer_folds(spec, preset):
  config = gaitjax.load_config(f"{spec},{preset}")
  assert config.data.synthetic is False
  assert config.protocol.name == "subject"
  assert config.protocol.folds == 10


def test_it_learns_the_synthetic_cohort(run):
  assert run.metrics["synthetic"]
  assert run.metrics["subject"]["auc"] > 0.65  # Two standard errors above chance, for 49 people.
  assert sorted(run.predictions.walk) == sorted(run.data[0].table.walk)


@pytest.mark.parametrize("spec", [*support.exhaustive("lpgnet:demo"), "kinematic:bagging,demo"])
def test_the_same_seed_gives_the_same_predictions(spec, tmp_path):
  """That every method fits the same model again is part of the last test here."""
  folders = [tmp_path / "first", tmp_path / "again"]
  settings = {"task": "diagnosis", "protocol.folds": 2} | SHORTER.get(spec.split(":")[0], {})
  for folder in folders:
    gaitjax.run(gaitjax.load_config(spec, settings), folder)
  assert len({(folder / "predictions.csv").read_bytes() for folder in folders}) == 1


def test_the_saved_model_predicts_what_the_run_predicted(run, tmp_path):
  cohort = run.data[0]
  row = run.predictions.iloc[5]
  index = cohort.table.index[cohort.table.walk == row.walk]
  support.write_walk(tmp_path / "new.txt", cohort.recordings[index[0]].values)
  cohort.table.loc[index, list(BODY_COLUMNS)].assign(file="new.txt").to_csv(
    tmp_path / "recordings.csv"
  )
  (result,) = gaitjax.Predictor(run.folder / "model").predict_all([tmp_path])
  assert result["folds"]["probabilities"][row.fold] == pytest.approx(
    [row.p_control, row.p_parkinson], abs=1e-5
  )


def test_the_test_fold_changes_nothing_that_is_fitted(run):
  cohort, labels = run.data
  tested = cohort.table.walk.isin(run.predictions.walk[run.predictions.fold == 0]).to_numpy()
  recordings = [
    dataclasses.replace(r, values=r.values[::-1] * 1.5 + 3) if changed else r
    for r, changed in zip(cohort.recordings, tested, strict=True)
  ]
  table = cohort.table.copy()
  table.loc[tested, ["age", "speed_mps"]] *= 0.5
  models = run.fit_again(recordings, table, np.where(tested, 1 - labels.of_walks, labels.of_walks))
  before = saved_model.load(run.folder).models
  chex.assert_trees_all_equal(models[0], before[0])
  assert any(not np.array_equal(models[1][name], before[1][name]) for name in before[1])


def test_the_stored_model_holds_no_walks_features_and_no_name(run):
  """A model's size may grow with its walks, as a tree's does. But no row of it may be a walk's."""
  cohort, _ = run.data
  text = (run.folder / "model/model.json").read_text()
  assert not any(name in text for name in cohort.table.subject)
  method = methods.build(run.config, Classes(2))
  if not isinstance(method, Classical):
    walk_counts = pd.read_csv(run.folder / "splits.csv").query("role != 'test'").groupby("fold")
    for model, count in zip(saved_model.load(run.folder).models, walk_counts.size(), strict=True):
      assert not [name for name, array in model.items() if array.shape[:1] == (count,)]
    return
  rows = method.prepare(cohort.recordings, cohort.table[list(BODY_COLUMNS)]).inputs
  for model in saved_model.load(run.folder).models:
    features = method._features(model, rows)
    scaled = (features - model["mean"]) / model["spread"]
    for array in model.values():
      if array.ndim == 2 and array.shape[1] == features.shape[1]:
        assert np.isclose(array[:, None], scaled).all(axis=2).sum() == 0
        assert np.isin(array.round(6), scaled[scaled != 0].round(6)).mean() < 0.01
