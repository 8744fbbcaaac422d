"""What a study of medication needs: each patient off and on, and the time on the wall."""

import re

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.io import wall_clock
from gaitjax.report import medication_table, summary, terminal
from tests.support import write_waist_cohort

AXES = ["acc_x", "acc_y", "acc_z"]
COHORT = synthetic_cohort(24, 30, "inertial")
BEGAN = "2024-03-04 23:59:50"


def _result(subject, state, share, scored_s=60.0, reliable=True):
  columns = {"subject": subject, "Medication": state}
  result = {"frozen_share": share, "scored_s": scored_s, "duration_s": 600, "reliable": reliable}
  return result | {"columns": columns, "warnings": []}


def test_the_paired_test_is_scipys_on_each_patients_share_of_the_time():
  off, on = np.random.default_rng(0).uniform(0, [[0.6], [0.3]], (2, 7))
  results = [_result(f"p{at}", "OFF", share) for at, share in enumerate(off)]
  results += [_result(f"p{at}", "on", share) for at, share in enumerate(on)]
  results += [_result("p0", "on", 0.0, 120), _result("p1", "on", 1.0, reliable=False)]
  results += [_result("only off", "off", 0.9), {"file": "x", "error": "unreadable"}]
  on[0] /= 3
  table = medication_table.of_predictions(results)
  assert table.rows[:2] == [["only off", "90.0%", "n/a"], ["p0", f"{off[0]:.1%}", f"{on[0]:.1%}"]]
  test = scipy.stats.ttest_rel(100 * off, 100 * on)
  expected = [100 * (off - on).mean(), 7, 95, *test.confidence_interval()]
  *numbers, p = map(float, re.findall(r"[+-]?\d+\.?\d*", table.note))
  assert numbers == pytest.approx(expected, abs=0.051)
  assert p == pytest.approx(test.pvalue, abs=0.005)
  assert table.cautions == ["Recordings that are left out, as they are not reliable: 1."]


def test_there_is_no_table_unless_someone_has_both_states():
  for results in ([], [_result("a", "on", 0.1), _result("b", "off", 0.2)], [_result("a", "", 0)]):
    assert not medication_table.of_predictions(results).rows


def test_a_stored_run_without_each_patients_states_still_shows_the_difference():
  scores = {"off_minus_on": 0.09, "labelled_off_minus_on": 0.08, "ci": {}}
  rows = summary._episodes({"episodes": scores}).rows
  assert [estimate.value for _, estimate in rows] == [0.09, 0.08]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
  folder = write_waist_cohort(tmp_path_factory.mktemp("study") / "lab", COHORT)
  table = pd.read_csv(folder / "recordings.csv")
  table["subject"] = [f"<b>{at // 2}" for at in range(len(table))]
  table["medication"] = np.resize(["off", "on"], len(table))
  table.drop(columns="freezer").to_csv(folder / "recordings.csv", index=False)
  return folder


@pytest.mark.slow
def test_predict_and_evaluate_give_each_patient_off_and_on(study, example, command, tmp_path):
  table = pd.read_csv(study / "recordings.csv")[:4]
  for name in table.file:
    (tmp_path / name).write_bytes((example / "waist.csv").read_bytes())
  table.to_csv(tmp_path / "recordings.csv", index=False)
  status, output, _ = command("predict", "pretrained", tmp_path, f"--report={tmp_path / 'pages'}")
  assert status == 0
  assert "off and on medication" in output
  page = (tmp_path / "pages/medication.html").read_text()
  assert "<td>&lt;b&gt;0</td>" in page
  assert "not a diagnosis" in page

  assert command("evaluate", "pretrained", study, f"--workdir={tmp_path / 'run'}")[0] == 0
  page = (tmp_path / "run/report.html").read_text()
  assert "On, by the labels" in page
  assert page.count("paired t-test") == 2


@pytest.mark.parametrize(
  ("cell", "start"),
  [
    ("2019-08-06 10:25:50:250", "2019-08-06T10:25:50.250"),
    ("2024-03-04T09:15:02.5+01:00", "2024-03-04T09:15:02.500+01:00"),
    ("2024-03-04T09:15:02Z", "2024-03-04T09:15:02.000+00:00"),
    ("2024/03/04 09:15:02,5 CET", "2024-03-04T09:15:02.500"),
    ("03/04/2024 1:15:02 PM", "13:15:02.000"),
    ("09:15:02.010", "09:15:02.010"),
    ("1700000000000", "2023-11-14T22:13:20.000+00:00"),
    *((cell, "") for cell in ("0:00:00.01", "0 days 01:00:00", "12.5", "05:12.3", "", "25:61:00")),
  ],
)
def test_a_first_stamp_gives_the_start_only_if_it_is_a_time_on_the_wall(cell, start):
  assert wall_clock.of_cell(cell) == start


@pytest.mark.slow
@pytest.mark.parametrize("form", ["csv", "parquet", "frame"])
def test_episodes_get_clock_times_in_any_form(form, example, tmp_path):
  frame = pd.read_csv(example / "waist.csv", comment="#")[AXES]
  frame.insert(0, "time", pd.date_range(BEGAN, periods=len(frame), freq="10ms"))
  path = tmp_path / f"trial.{form}"
  if form != "frame":
    getattr(frame, f"to_{form}")(path, index=False)
  predictor = gaitjax.Predictor("pretrained")
  (result,) = predictor.predict_all({"trial": frame} if form == "frame" else path, events=tmp_path)
  assert result["start_time"] == BEGAN.replace(" ", "T")
  first = result["episodes"][0]
  assert first["start_time"] == f"2024-03-05T00:00:{int(first['start_s']) - 10:02d}"
  assert ", at 2024-03-05 00:00:" in terminal.prediction(result)
  events = pd.read_csv(tmp_path / "trial_events.tsv", sep="\t")
  assert events.clock[0] == first["start_time"]
  if form == "csv":
    assert "detector's own" in " ".join(predictor.predict(path)["warnings"])
    events.iloc[:, :-1].to_csv(tmp_path / "trial_events.tsv", sep="\t", index=False)
    assert predictor.predict(path)["labelled_share"] == pytest.approx(result["frozen_share"], 0.02)


@pytest.mark.slow
def test_a_long_recording_gets_its_diary_and_no_line_for_each_episode(example):
  frame = pd.read_csv(example / "waist.csv", comment="#")[AXES]
  frame = pd.concat([frame] * (370_000 // len(frame) + 1))
  frame.index = pd.date_range("2024-03-04 09:15", periods=len(frame), freq="10ms")
  result = gaitjax.Predictor("pretrained").predict(frame)
  text = terminal.prediction(result)
  assert result["episodes"]
  assert "1 to 2, from 2024-03-04 10:15:00" in text
  assert "Episode:" not in text


@pytest.mark.slow
@pytest.mark.parametrize(
  ("began", "after"),
  [("2024-03-31 00:59:50", "2024-03-31T03:00"), ("2024-10-27 00:59:50", "2024-10-27T02:00")],
)
def test_clock_times_follow_a_change_for_daylight_saving(began, after, example, tmp_path):
  frame = pd.read_csv(example / "waist.csv", comment="#")[AXES]
  utc = pd.date_range(began, periods=len(frame), freq="10ms", tz="UTC")
  local = utc.tz_convert("Europe/Berlin").tz_localize(None)
  frame.assign(time=local).to_csv(tmp_path / "trial.csv", index=False)
  result = gaitjax.Predictor("pretrained").predict(tmp_path / "trial.csv")
  assert result["start_time"] == local[0].isoformat()
  first = result["episodes"][0]
  assert first["start_time"] == f"{after}:{int(first['start_s']) - 10:02d}"


@pytest.mark.slow
def test_the_scored_time_leaves_out_the_time_on_a_table(example):
  worn = pd.read_csv(example / "waist.csv", comment="#")[AXES]
  flat = np.random.default_rng(0).normal([0, 0, 9.81], 0.005, (6000, 3))
  frame = pd.concat([worn, pd.DataFrame(flat, columns=AXES)])
  result = gaitjax.Predictor("pretrained").predict(frame, rate_hz=100)
  assert result["duration_s"] == pytest.approx(len(worn) / 100 + 60)
  assert result["scored_s"] == pytest.approx(len(worn) / 100, abs=5)
