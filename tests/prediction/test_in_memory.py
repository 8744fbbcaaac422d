"""Frames and arrays go wherever files do, with the same checks."""

import pickle
import typing

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import results
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.stored import run_folder
from tests import support

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

WALK = synthetic_cohort(16, 20).recordings[-1].values
FRAME = pd.DataFrame(WALK, columns=support.HEADER[1:])
TIME_S = np.arange(len(WALK)) / 100


@pytest.fixture(scope="module")
def predictor():
  return gaitjax.Predictor("pretrained")


@pytest.fixture(scope="module")
def from_file(predictor, tmp_path_factory):
  return predictor.predict(support.write_walk(tmp_path_factory.mktemp("walk") / "a.txt", WALK))


def _unnamed(result):
  return {key: value for key, value in result.items() if key not in ("file", "columns")}


FORMS = {
  "an array": (WALK, 100),
  "an array by columns": (np.asfortranarray(WALK, float), 100),
  "an array with its clock": (np.c_[TIME_S, WALK], None),
  "an array without totals": (WALK[:, :16], 100),
  "a frame without names": (pd.DataFrame(WALK), 100),
  "a frame": (FRAME, 100),
  "columns in another order": (FRAME.iloc[:, ::-1], 100),
  "a clock in ms": (FRAME.assign(**{"Time (ms)": TIME_S * 1000}), None),
  "an index of seconds": (FRAME.set_axis(TIME_S), None),
  "an index of durations": (FRAME.set_axis(pd.to_timedelta(TIME_S, unit="s")), None),
  "an index of dates": (FRAME.set_axis(pd.date_range("2024", periods=2000, freq="10ms")), None),
  "a column of dates": (FRAME.assign(time=pd.date_range("2024", periods=2000, freq="10ms")), None),
  "a column of text": (FRAME.assign(note="left, then right"), 100),
  "nullable numbers": (FRAME.astype("Float32"), 100),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_scores_as_the_file_does_and_is_left_as_it_was(form, predictor, from_file):
  data, rate_hz = FORMS[form]
  before = pickle.dumps(data)
  result = predictor.predict(data, rate_hz=rate_hz)
  assert result["probabilities"] == pytest.approx(from_file["probabilities"], abs=1e-4)
  assert result["warnings"] == from_file["warnings"]
  assert gaitjax.gait_parameters(data, rate_hz=rate_hz) == result["gait"]
  assert np.array_equal(pickle.loads(before), data)


@pytest.mark.parametrize(
  ("data", "rate_hz", "message"),
  [
    (WALK, None, "array: no time column"),
    (WALK.T, 100, r"array: has the shape \(18, 2000\)"),
    (WALK[:, 0], 100, r"has the shape \(2000,\)"),
    (WALK[:0], 100, "has the shape"),
    (WALK[:, :5], 100, "cannot tell what these 5 columns"),
    (WALK / 100, 100, "cannot be a person walking"),
    (FRAME.drop(columns="L3"), 100, "data frame: the header has no column for L3"),
    (FRAME.assign(L2=FRAME.L2.mask(FRAME.index == 998, np.inf)), 100, "line 1000, column 2"),
    (FRAME.assign(L2=FRAME.L2.mask(FRAME.index == 998, 2e4)), 100, "line 1000: L2 is 20000"),
    (FRAME.set_axis(TIME_S), 50, "its clock runs at 100 Hz"),
    (None, 100, "of the type NoneType"),
  ],
)
def test_bad_data_gets_a_files_message(data, rate_hz, message, predictor):
  with pytest.raises(gaitjax.GaitjaxError, match=message):
    predictor.predict(data, rate_hz=rate_hz)


def test_a_sensor_fault_is_named_in_an_array(predictor):
  result = predictor.predict(WALK[:, :16] * (np.arange(16) != 3), rate_hz=100)
  assert result["reliable"] is False
  assert "L4 is dead" in result["causes"][0]


def test_predict_all_takes_one_recording_or_many(predictor, lab):
  def names(recordings):
    return [
      result["file"]
      for result in predictor.predict_all(recordings, rate_hz=100)
      if "gait" in result
    ]

  path = lab / "visit 0.csv"
  assert names(path) == names(str(path)) == [str(path)]
  assert names(FRAME) == ["data frame"]
  assert names(WALK) == ["array"]
  assert names([WALK, None, path, FRAME]) == ["array 0", str(path), "data frame 3"]
  assert names({"mine": WALK}) == ["mine"]
  assert names(np.stack([WALK] * 2)) == ["array 0", "array 1"]


def test_a_cohorts_frames_keep_what_only_their_files_could_show(predictor, tmp_path):
  def turned(_, table):
    return table.rename(columns={"acc_x": "acc_z", "acc_z": "acc_x"})

  clinic = support.write_waist_cohort(tmp_path / "a", synthetic_cohort(2, 30, "inertial"), turned)
  listed = pd.read_csv(clinic / "recordings.csv").assign(placement="leg", rate_hz=128)
  listed.to_csv(clinic / "recordings.csv", index=False)
  signals = gaitjax.load_cohort(clinic).signals
  files, frames = (list(predictor.predict_all(recordings)) for recordings in (clinic, signals))
  assert list(map(_unnamed, frames)) == list(map(_unnamed, files))
  frame = signals["synthetic001"]
  assert set(frame.freeze) == {0, 1}
  for changed in (frame.iloc[:1500], frame.filter(like="acc"), frame.reset_index()):
    assert "placement is leg" in predictor.predict(changed)["causes"][0]


def test_a_changed_frame_is_checked_again(predictor, lab):
  frame = gaitjax.load_cohort(lab).signals["visit 0"]
  with pytest.raises(gaitjax.GaitjaxError, match=r"visit 0.*cannot be a person"):
    predictor.predict(frame / 100)


@pytest.mark.parametrize("as_arrays", [False, True])
def test_a_cohort_in_memory_gives_the_run_of_its_folder(as_arrays, lab, tmp_path):
  config = gaitjax.load_config("stride_features:demo", {"data.path": lab})
  table, signals = gaitjax.load_cohort(lab)
  if as_arrays:
    table = table.drop(columns=["file", "group"]).rename(columns={"gender": "Sex"})
    signals = [frame.reset_index().to_numpy() for frame in signals.values()]
  gaitjax.run(config, tmp_path / "files")
  gaitjax.run(config, tmp_path / "memory", cohort=(table, signals))
  for name in ("predictions.csv", "splits.csv"):
    assert (tmp_path / "memory" / name).read_text() == (tmp_path / "files" / name).read_text()
  files, memory = (run_folder.read_config(tmp_path / name) for name in ("files", "memory"))
  assert memory["data_fingerprint"] == files["data_fingerprint"]
  assert memory["data"]["path"] == "(a cohort in memory)"


def test_a_cohort_in_memory_is_audited_and_its_groups_are_kept(lab, tmp_path):
  table, signals = gaitjax.load_cohort(lab)
  table.loc[table.subject.isin(["synthetic001", "synthetic003"]), "group"] = "twins"
  signals["visit 1"] = signals["visit 0"]
  metrics = gaitjax.run(
    gaitjax.load_config("stride_features:demo"), tmp_path, cohort=(table, signals)
  )
  assert metrics["synthetic"] is False
  assert metrics["cohort"]["people"] == 13
  assert "Identical signals: visit 0 = visit 1" in " ".join(metrics["audit"])
  assert pd.read_csv(tmp_path / "predictions.csv").query("group == 'twins'").fold.nunique() == 1


@pytest.mark.parametrize(
  ("spoil", "message"),
  [
    (lambda table, signals: (table.drop(columns="subject"), signals), "no column named 'subject'"),
    (lambda table, signals: (table.assign(diagnosis=1), signals), "row 0: diagnosis is '1'"),
    (lambda table, signals: (table.assign(subject="a"), signals), "has the diagnosis"),
    (lambda table, signals: (table.assign(walk="visit 0"), signals), "is already listed"),
    (lambda table, signals: (table, {}), "the signals have no 'visit 0'"),
    (lambda table, signals: (table, [WALK]), "but there are 1 signals"),
    (lambda table, signals: table, r"as \(table, signals\)"),
  ],
)
def test_a_bad_table_is_refused_before_any_work(spoil, message, lab, tmp_path):
  with pytest.raises(gaitjax.GaitjaxError, match=message):
    cohort = spoil(*gaitjax.load_cohort(lab))
    gaitjax.run(gaitjax.load_config("stride_features"), tmp_path / "run", cohort=cohort)
  assert not (tmp_path / "run").exists()


def test_results_have_the_keys_of_their_types(predictor, from_file, trained):
  waist = synthetic_cohort(1, 15, "inertial").recordings[0].values[:, :3]
  metrics = run_folder.read_metrics(trained)
  for found, kind in (
    (from_file, gaitjax.Prediction),
    (predictor.predict(pd.DataFrame(waist, columns=list("xyz")), rate_hz=100), gaitjax.Prediction),
    (next(predictor.predict_all(WALK[:500], rate_hz=100)), gaitjax.Failure),
    (from_file["folds"], results.FoldVotes),
    (metrics, gaitjax.Metrics),
    (metrics["subject"], results.Level),
  ):
    assert kind.__required_keys__ <= found.keys() <= typing.get_type_hints(kind).keys()
