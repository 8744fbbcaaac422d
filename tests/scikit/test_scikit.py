"""gaitjax inside scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict
from sklearn.utils import estimator_checks

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from tests.support import HEADER, exhaustive

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]
pytestmark.append(pytest.mark.filterwarnings("ignore:.*is not reliable"))

QUICK = "sensor_means:bayes"


@pytest.fixture(scope="module")
def walks(lab):
  table, signals = gaitjax.load_cohort(lab)
  return table, list(signals.values())


@pytest.mark.parametrize(
  ("task", "protocol", "seed"),
  [("diagnosis", "subject", 0), ("hoehn_yahr", "subject", 3), ("diagnosis", "study", 0)],
)
def test_person_folds_are_a_runs_own(task, protocol, seed, walks, tmp_path):
  table = walks[0].drop(columns="group")
  table.loc[2, ["diagnosis", "hoehn_yahr"]] = None
  table["subject"] = table.subject.replace("synthetic002", "Synthetic 4")
  settings = {"task": task, "seed": seed, "protocol.name": protocol, "protocol.folds": 3}
  gaitjax.run(gaitjax.load_config(f"{QUICK},demo", settings), tmp_path, cohort=(table, walks[1]))
  splits = pd.read_csv(tmp_path / "splits.csv").groupby("fold")
  folds = gaitjax.PersonFolds(
    table.set_axis(table.index + 9), task, seed, protocol=protocol, folds=3
  )
  assert folds.get_n_splits() == len(splits)
  for (train, test), (_, roles) in zip(folds.split(walks[1]), splits, strict=True):
    assert set(table.walk[test]) == set(roles.walk[roles.role == "test"])
    assert set(table.walk[train]) == set(roles.walk[roles.role != "test"])


def test_person_folds_refuse_a_leaky_protocol_and_other_rows(walks):
  with pytest.raises(gaitjax.GaitjaxError, match="Choose from: subject, loso"):
    gaitjax.PersonFolds(walks[0], protocol="walk").get_n_splits()
  with pytest.raises(ValueError, match="X has 3 rows"):
    gaitjax.PersonFolds(walks[0]).split(np.zeros((3, 2)))


def test_the_classifier_on_those_folds_predicts_what_the_run_does(walks, tmp_path):
  table, frames = walks
  gaitjax.run(gaitjax.load_config("stride_features:demo"), tmp_path, cohort=walks)
  chances = cross_val_predict(
    gaitjax.GaitClassifier("stride_features"),
    frames,
    table.diagnosis,
    cv=gaitjax.PersonFolds(table, folds=4),
    params={"groups": table.group},
    method="predict_proba",
  )
  expected = pd.read_csv(tmp_path / "predictions.csv")[["p_control", "p_parkinson"]]
  np.testing.assert_allclose(chances, expected, atol=1e-6)


def test_groups_are_routed_to_it_in_a_search(walks):
  table, frames = walks
  grid = {"config": [QUICK, "stride_features"]}
  with sklearn.config_context(enable_metadata_routing=True):
    search = GridSearchCV(gaitjax.GaitClassifier(), grid, cv=GroupKFold(2), error_score="raise")
    assert search.fit(frames, table.diagnosis, groups=table.group).best_score_ > 0.6


def test_a_search_without_routing_is_told_to_turn_it_on(walks):
  table, frames = walks
  search = GridSearchCV(
    gaitjax.GaitClassifier(), {"config": [QUICK]}, cv=GroupKFold(2), error_score="raise"
  )
  with pytest.raises(gaitjax.GaitjaxError, match="enable_metadata_routing=True"):
    search.fit(frames, table.diagnosis, groups=table.group)


def test_half_stages_are_classes_and_other_numbers_are_not(walks):
  table, frames = walks
  stages = np.where(table.diagnosis == "control", 0, 2.5)
  model = gaitjax.GaitClassifier(QUICK).fit(frames, stages, table.group)
  assert model.classes_.tolist() == [0, 2.5]
  assert model.score(frames, stages) > 0.8
  with pytest.raises(gaitjax.GaitjaxError, match="use GaitRegressor"):
    model.fit(frames, table.speed_mps, table.group)


@pytest.mark.parametrize("estimator", [gaitjax.GaitClassifier, gaitjax.GaitRegressor])
@pytest.mark.parametrize("form", [list, "string", "Int64", "Float64", "category", object])
def test_a_missing_label_gets_a_message(estimator, form, walks):
  table, frames = walks
  labels = [pd.NA, *(np.arange(len(frames) - 1) % 2).tolist()]
  with pytest.raises(gaitjax.GaitjaxError, match="is missing"):
    estimator(QUICK).fit(
      frames, labels if form is list else pd.Series(labels, dtype=form), table.group
    )


@pytest.mark.parametrize(
  "spec", ["stride", *exhaustive("lpgnet:demo", "lpgnet:released,demo"), "kinematic:svm"]
)
def test_any_force_config_learns_and_the_columns_follow_the_sorted_labels(spec):
  cohort = synthetic_cohort(21, 45)
  arrays = np.stack([recording.values for recording in cohort.recordings])
  labels = cohort.table.diagnosis.map({"control": "healthy", "parkinson": "PD"}).to_numpy(str)
  shorter = {"window.hop_rows": 200} if "lpgnet" in spec else {}
  model = gaitjax.GaitClassifier(spec, shorter, rate_hz=100)
  model.fit(arrays[:19], labels[:19], groups=cohort.table.group[:19])
  chances = pickle.loads(pickle.dumps(model)).predict_proba(arrays[19:])
  assert model.classes_.tolist() == ["PD", "healthy"]
  assert model.model_.classes == ["healthy", "PD"]
  assert roc_auc_score(labels[19:] == "PD", chances[:, 0]) > 0.7


@pytest.mark.parametrize(
  ("spec", "settings"),
  [
    ("fog_features:band_powers", {}),
    ("fog_episodes:band_powers", {"episodes.members": 2, "episodes.views": 0, "train.epochs": 40}),
  ],
)
def test_a_config_for_the_waist_learns_from_labelled_clips(spec, settings):
  cohort = synthetic_cohort(24, 30, "inertial")
  header = ["x", "y", "z"]
  # The bouts in which the freezers freeze, and the same of the others.
  first = np.arange(24) // 2 % 2 * 1500 + 400
  clips = [
    pd.DataFrame(recording.values[at : at + 700, :3], columns=header)
    for recording, at in zip(cohort.recordings, first, strict=True)
  ]
  frozen = cohort.table.freezer.to_numpy(bool)
  model = gaitjax.GaitClassifier(spec, settings, 100).fit(clips[:16], frozen[:16], range(16))
  assert roc_auc_score(frozen[16:], model.predict_proba(clips[16:])[:, 1]) > 0.9


def test_it_refuses_to_fit_without_groups_and_warns_of_a_broken_recording(walks):
  table, frames = walks
  model = gaitjax.GaitClassifier(QUICK)
  with pytest.raises(gaitjax.GaitjaxError, match="needs groups"):
    model.fit(frames, table.diagnosis)
  with pytest.raises(ValueError, match="19 recordings, 3 labels"):
    model.fit(frames, table.diagnosis[:3], table.group)
  with pytest.raises(NotFittedError):
    model.predict(frames)
  with pytest.warns(UserWarning, match="visit 0 is not reliable.*L4 is dead"):
    model.fit(frames, table.diagnosis, table.group).predict([frames[0].assign(L4=0)])


WALK = pd.DataFrame(synthetic_cohort(1, 9).recordings[0].values[:, :16], columns=HEADER[1:17])


class _OnRows(gaitjax.GaitClassifier):
  """scikit-learn's checks make tables of numbers. Each row becomes a walk, and a person."""

  def __sklearn_tags__(self):
    tags = super().__sklearn_tags__()
    tags.input_tags.two_d_array = True
    tags.input_tags.three_d_array = False
    return tags

  def _walks(self, X):
    gains = 1 + np.arctan(np.asarray(X, float) / 4) / 4
    return [WALK * np.resize(row, 16) for row in gains]

  def fit(self, X, y):
    return super().fit(self._walks(X), y, np.arange(len(np.asarray(X))))

  def predict_proba(self, X):
    return super().predict_proba(self._walks(X))


# The other checks are of how an estimator validates a table of features, which this takes none of.
@pytest.mark.parametrize(
  "check",
  [
    "check_estimator_cloneable",
    "check_estimator_repr",
    "check_estimator_tags_renamed",
    "check_valid_tag_types",
    "check_mixin_order",
    "check_no_attributes_set_in_init",
    "check_do_not_raise_errors_in_init_or_set_params",
    "check_parameters_default_constructible",
    "check_get_params_invariance",
    "check_set_params",
    "check_estimators_unfitted",
  ],
)
def test_it_passes_scikit_learns_checks_of_the_interface(check):
  getattr(estimator_checks, check)("GaitClassifier", gaitjax.GaitClassifier())


@pytest.mark.parametrize(
  "check",
  [
    "check_estimators_pickle",
    *exhaustive(
      "check_estimators_fit_returns_self",
      "check_estimators_overwrite_params",
      "check_dont_overwrite_parameters",
      "check_dict_unchanged",
      "check_pipeline_consistency",
      "check_fit_score_takes_y",
      "check_fit_check_is_fitted",
      "check_classifiers_one_label",
      "check_classifiers_regression_target",
      "check_methods_sample_order_invariance",
      "check_methods_subset_invariance",
      "check_supervised_y_2d",
      "check_supervised_y_no_nan",
      "check_requires_y_none",
    ),
  ],
)
def test_it_passes_scikit_learns_checks_of_fitting(check):
  getattr(estimator_checks, check)("GaitClassifier", _OnRows(QUICK, rate_hz=100))
