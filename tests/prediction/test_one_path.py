"""A signal gets the same gait, faults, probabilities and episodes, whichever way it comes in."""

import json
import shutil
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax.data.cohorts import memory
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.io import lines, samples, spool
from gaitjax.data.sensors import pieces
from gaitjax.data.sensors.force.channels import SENSORS
from gaitjax.data.sensors.inertial import wear
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.signal.filters import resample
from tests.support import INERTIAL, MAIN_MODEL_ALONE, exhaustive

WORN = synthetic_cohort(2, 600, "inertial").recordings[-1].values[:, :6]
NAMES = ["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]
WALKS = synthetic_cohort(12, 40)


@pytest.fixture(scope="module")
def predictor():
  return gaitjax.Predictor("pretrained")


def _frame(values, rate_hz=100, names=NAMES):
  time_s = pd.Index(np.arange(len(values)) / rate_hz, name="time")
  return pd.DataFrame(values, time_s, list(names[: values.shape[1]]), dtype=float).round(4)


def _on_a_table(rows, rng):
  return rng.normal([0, 0, 9.81, 0, 0, 0], 0.01, (rows, 6))


def _worn_with_mishaps(rng):
  """Ten minutes at some rate, with a rest on a table, gaps, blank cells and a silent gyroscope."""
  rate_hz = rng.choice([100, 128, 99.85, 50])
  values = WORN.copy()
  start = rng.integers(len(values) - 9000)
  values[start : start + 6000] = _on_a_table(6000, rng)
  frame = _frame(resample(values, 100, round(rate_hz)), rate_hz)
  for columns, most_rows in (([0], 10), ([1], 300), ([3, 4, 5], 9000)):
    start = rng.integers(len(frame))
    frame.iloc[start : start + rng.integers(most_rows), columns] = np.nan
  start = rng.integers(len(frame))
  return frame.drop(frame.index[start : start + rng.integers(4000)])


def _walk_with_mishaps(rng, walk=None):
  """A walk whose sensors drift; perhaps with a gap, and perhaps with a dead sensor."""
  force_n = WALKS.recordings[rng.integers(12) if walk is None else walk].values[:, :16]
  force_n = force_n + np.outer(np.linspace(*rng.uniform(2, 8, 2), len(force_n)), np.ones(16))
  if rng.random() < 0.3:
    force_n[:, rng.integers(16)] = 0
  frame = _frame(force_n, names=SENSORS)
  return frame.drop(frame.index[2000 : 2000 + rng.choice([0, 150])])


def _assert_same(result, expected):
  for key in ("reliable", "causes", "warnings", "predicted", "episodes", "timeline"):
    assert result.get(key) == expected.get(key), key
  for key in ("probabilities", "gait", "frozen_share"):
    assert result.get(key, 0) == pytest.approx(expected.get(key, 0), rel=1e-5), key


@pytest.mark.parametrize(
  ("make", "seed"),
  [
    *((_walk_with_mishaps, seed) for seed in range(4)),
    pytest.param(_worn_with_mishaps, 0, marks=pytest.mark.slow),
    *exhaustive(*((_worn_with_mishaps, seed) for seed in (1, 2, 3))),
  ],
)
def test_every_way_in_gives_the_same_result(make, seed, predictor, command, tmp_path, monkeypatch):
  rng = np.random.default_rng(seed)
  frame = make(rng)
  frame.to_csv(tmp_path / "a.csv")
  (tmp_path / "recordings.csv").write_text("file,subject\na.csv,A\n")
  expected = predictor.predict(tmp_path / "a.csv")
  assert expected["warnings"]
  assert expected["gait"]

  monkeypatch.setattr(pieces, "PIECE_ROWS", int(rng.integers(9000, 30_000)))
  monkeypatch.setattr(lines, "_BLOCK_CHARS", int(rng.integers(2**14, 2**18)))
  monkeypatch.setattr(spool, "MOST_BYTES_IN_MEMORY", 2**10)
  (pooled,) = predictor.predict_all(tmp_path, pool="subject")
  _assert_same(pooled, expected)
  _assert_same(predictor.predict(frame), expected)
  _assert_same(predictor.predict(gaitjax.load_cohort(tmp_path, keep=["a"]).signals["a"]), expected)
  inspected = json.loads(command("inspect", tmp_path / "a.csv", "--json")[1])
  assert gaitjax.gait_parameters(frame) == pytest.approx(inspected["gait"])
  if not expected.get("episodes"):  # A prediction's gait leaves those out.
    assert inspected["gait"] == pytest.approx(expected["gait"])
  of_the_recording = [text for text in expected["warnings"] if text in inspected["notes"]]
  assert sorted(of_the_recording) == sorted(inspected["notes"])


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
  ("spec", "settings", "outcome"),
  [
    ("stride", MAIN_MODEL_ALONE | {"stride.members": 2}, "was taken off"),
    ("stride_features", {}, "was taken off"),
    ("stride_features", {"data.repair": False}, "drift"),
    ("sensor_means:svm", {"protocol.repeats": 1, "task": "diagnosis"}, "was taken off"),
  ],
)
def test_a_walks_cross_validated_score_is_what_predict_gives(spec, settings, outcome, tmp_path):
  rng = np.random.default_rng(0)
  table = WALKS.table[["subject", "diagnosis"]].assign(file=WALKS.table.walk + ".csv")
  table.to_csv(tmp_path / "recordings.csv", index=False)
  for walk, name in enumerate(table.file):
    _walk_with_mishaps(rng, walk).to_csv(tmp_path / name)
  settings = settings | {"data.path": tmp_path, "protocol.folds": 2}
  metrics = gaitjax.run(gaitjax.load_config(spec, settings), tmp_path / "run")
  assert outcome in " ".join(metrics["audit"])
  predictor = gaitjax.Predictor(tmp_path / "run")
  for row in pd.read_csv(tmp_path / "run/predictions.csv").itertuples():
    result = predictor.predict(tmp_path / f"{row.walk}.csv")
    assert result["folds"]["probabilities"][row.fold][1] == pytest.approx(row.p_parkinson, abs=1e-5)
    warnings = " ".join(result["warnings"])
    assert outcome in warnings or "is dead" in warnings
    assert ("was taken off" in warnings) <= (outcome == "was taken off")
    assert "was in the training set" in warnings


def test_passes_are_repaired_before_they_are_judged(predictor):
  passes = [_frame(walk.values[:1200, :16] + 9, names=SENSORS) for walk in WALKS.recordings[:1]]
  passes.append(_frame(WALKS.recordings[0].values[1500:2700, :16] + 9, names=SENSORS))
  (result,) = predictor.predict_all(passes, pool="")
  assert "drift or are offset" not in " ".join(result["warnings"])
  assert "left out" not in " ".join(result["warnings"])
  clean_n = gaitjax.gait_parameters(WALKS.recordings[0].values, rate_hz=100)["load_n"]
  assert result["gait"]["load_n"] == pytest.approx(clean_n, rel=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_the_chunks_that_a_file_is_read_in_change_no_count(seed, monkeypatch):
  rng = np.random.default_rng(seed)
  frame = _frame(WORN)
  frame.iloc[9950:10_100, 0] = np.nan  # Across the first border.
  for start in rng.choice(np.arange(11_500, 59_000, 1000), 6, replace=False):
    frame.iloc[start : start + rng.choice([5, 80]), :3] = rng.choice([np.nan, 0])
  whole = memory.one_entry(frame).read(INERTIAL, Hints())
  monkeypatch.setattr(samples, "CHUNK_ROWS", 10_000)
  chunked = memory.one_entry(frame).read(INERTIAL, Hints())
  assert chunked.notes == whole.notes
  np.testing.assert_allclose(chunked.segments, whole.segments)
  np.testing.assert_allclose(chunked.values, whole.values, atol=2e-3)


@pytest.mark.parametrize("chunk_rows", [50_000, 10**6])
@pytest.mark.parametrize("rate_hz", [99.85, 100.15, 49.98, 128])
def test_a_clock_that_runs_a_little_off_moves_no_event(rate_hz, chunk_rows, monkeypatch):
  monkeypatch.setattr(samples, "CHUNK_ROWS", chunk_rows)
  time_s = np.arange(round(3000 * rate_hz)) / rate_hz
  values = np.random.default_rng(0).normal([9.81, 0, 0], 0.02, (len(time_s), 3))
  values[:, 1] += 5 * np.exp(-((time_s - 2990) ** 2) / 0.02)
  recording = memory.one_entry(_frame(values, rate_hz)).read(INERTIAL, Hints())
  assert len(recording.segments) == 1
  assert recording.clock_s(recording.values[:, 1].argmax()) == pytest.approx(2990, abs=0.22)


def test_a_wrong_rate_is_named_however_long_the_recording(monkeypatch):
  monkeypatch.setattr(samples, "CHUNK_ROWS", 10_000)
  recording = memory.one_entry(WORN).read(INERTIAL, Hints(rate_hz=200))
  assert "check the rate" in recording.faults[0].text


@pytest.mark.slow
def test_hours_on_a_table_change_no_probability(predictor):
  table = _on_a_table(300_000, np.random.default_rng(0))
  worn = predictor.predict(_frame(WORN))
  then_off = predictor.predict(_frame(np.r_[WORN, table]))
  assert then_off["probabilities"] == pytest.approx(worn["probabilities"], abs=1e-3)
  assert then_off["frozen_share"] == pytest.approx(worn["frozen_share"], abs=1e-3)
  assert then_off["timeline"][-1]["end_s"] == 3600


def test_an_exports_other_files_keep_up_with_the_chunks(tmp_path, monkeypatch):
  _frame(WORN[:, :3], names="xyz").to_csv(tmp_path / "Accelerometer.csv")
  gyroscope = _frame(WORN[:35_000, 3:], names="xyz")
  gyroscope.set_axis(gyroscope.index + 0.004).to_csv(tmp_path / "Gyroscope.csv")
  whole = memory.one_entry(tmp_path).read(INERTIAL, Hints())
  monkeypatch.setattr(samples, "CHUNK_ROWS", 10_000)
  chunked = memory.one_entry(tmp_path).read(INERTIAL, Hints())
  assert len(whole.values) == len(WORN)
  np.testing.assert_allclose(chunked.values, whole.values, atol=2e-3)


def test_a_longer_recording_takes_hardly_more_memory(tmp_path, monkeypatch):
  monkeypatch.setattr(lines, "_BLOCK_CHARS", 2**17)
  monkeypatch.setattr(samples, "CHUNK_ROWS", 20_000)
  monkeypatch.setattr(pieces, "PIECE_ROWS", 10_000)
  monkeypatch.setattr(spool, "MOST_BYTES_IN_MEMORY", 2**10)
  monkeypatch.setattr("gaitjax.data.io.sources.SMALL_FILE_BYTES", 0)
  peaks = []
  for times in (1, 1, 4):
    _frame(np.tile(WORN[:, :3], (times, 1))).to_csv(tmp_path / "a.csv")
    tracemalloc.start()
    wear.unworn(memory.one_entry(tmp_path / "a.csv").read(INERTIAL, Hints()))
    peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
  assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_the_mark_of_synthetic_data_survives_every_way_in(example, lab, predictor, tmp_path):
  labs = {"data.paths": f"{lab},{shutil.copytree(example / 'cohort', tmp_path / 'lab (2)')}"}
  config = gaitjax.load_config("stride_features", labs | {"protocol.folds": 2})
  assert gaitjax.run(config, tmp_path / "labs")["synthetic"]
  table, signals = gaitjax.load_cohort(example / "cohort")
  cropped = [frame.iloc[100:] for frame in signals.values()]
  assert gaitjax.run(config, tmp_path / "memory", cohort=(table, cropped))["synthetic"]
  model = gaitjax.GaitClassifier("stride_features").fit(cropped, table.diagnosis, table.group)
  with pytest.warns(UserWarning, match="trained on synthetic data"):
    model.predict(cropped[:1])
  (tmp_path / "wide.csv").write_text((example / "walk.csv").read_text(), "utf-16")
  results = [*predictor.predict_all([cropped[0], tmp_path / "wide.csv"])]
  results += predictor.predict_all(example / "passes", pool="subject")
  assert all("SYNTHETIC" in " ".join(result["warnings"]) for result in results)
