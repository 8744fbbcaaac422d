"""`gaitjax score`: anyone's predictions become a run."""

import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gaitjax
from gaitjax.report import comparison
from gaitjax.stored.run_folder import read_metrics
from tests.support import snapshot

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]


@pytest.fixture
def mine(trained, tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)
  return pd.read_csv(trained / "predictions.csv")[["walk", "p_parkinson", "p_control"]][::-1]


def test_other_predictions_are_scored_marked_and_compared(mine, trained, command, tmp_path):
  mine["p_control"] = (mine.index * 0.37 % 1).round(3)
  mine["p_parkinson"] = 1 - mine.p_control
  mine.to_csv("<b>mine.csv", sep=";", decimal=",", encoding="utf-16")
  for _ in range(2):
    status, output, _ = command("score", "<b>mine.csv", f"--like={trained}", "--workdir=own")
    assert status == 0
    assert "cannot vouch" in output
  labels = pd.read_csv(trained / "predictions.csv").label
  metrics = read_metrics(tmp_path / "own")
  page = (tmp_path / "own/report.html").read_text()
  assert metrics["walk"]["auc"] == pytest.approx(roc_auc_score(labels, mine.p_parkinson[::-1]))
  assert "cannot vouch" in page
  assert "<b>" not in page
  assert "No person is on" not in page
  output = command("report", trained, "own")[1]
  assert all(part in output for part in ("own [not verified]", "minus the first", "cannot vouch"))
  assert "no model" in command("predict", "own", "walk.csv")[2]


@pytest.mark.parametrize(
  ("spec", "settings"),
  [
    ("sensor_means:bayes,demo", {"protocol.repeats": 2}),
    ("fog_features:band_powers,demo", {"data.labels": "episodes"}),
  ],
)
def test_a_runs_own_predictions_give_its_own_scores(spec, settings, command, tmp_path):
  run = tmp_path / "run"
  scored = tmp_path / "own"
  expected = gaitjax.run(gaitjax.load_config(spec, settings), run)
  assert command("score", run / "predictions.csv", "--like", run, "--workdir", scored)[0] == 0
  level = "subject" if expected["subject"] else "window"
  for key in ("auc", "accuracy", "count", "confusion"):
    assert read_metrics(scored)[level][key] == expected[level][key]
  assert comparison.compare([run, scored], paired=True)[1]["difference"]["auc"] == 0


@pytest.mark.parametrize(
  ("spoil", "message"),
  [
    (lambda mine: mine[1:], "lacks 1 of the 19 rows"),
    (lambda mine: pd.concat([mine, mine[:1]]), "line 21: walk 'visit 18' is already listed"),
    (lambda mine: mine.replace("visit 18", "visit 99"), "did not test walk 'visit 99'"),
    (lambda mine: mine.assign(p_control=mine.p_control * 0.9), "not to 1"),
    (lambda mine: mine.assign(p_control=1.5, p_parkinson=-0.5), "line 2: p_control is '1.5'"),
    (lambda mine: mine.assign(p_control=None), "Write a probability"),
    (lambda mine: mine.drop(columns="p_control"), "no column named 'p_control'"),
    (lambda mine: mine.assign(fold=0), "Predict on that run's folds"),
  ],
)
def test_predictions_that_do_not_fit_the_run_are_refused(
  spoil, message, mine, trained, command, tmp_path
):
  spoil(mine).to_csv("mine.csv", index=False)
  status, _, errors = command("score", "mine.csv", f"--like={trained}", "--workdir=own")
  assert status == 1, errors
  assert message in errors, errors
  assert not ((tmp_path / "own").exists()), errors


def test_it_replaces_neither_a_run_nor_its_own_input(mine, trained, command, tmp_path):
  mine.to_csv("mine.csv", index=False)
  assert command("score", "mine.csv", f"--like={trained}", "--workdir=own")[0] == 0
  folder_before = snapshot(tmp_path)
  run_before = snapshot(trained)
  assert command("score", "mine.csv", f"--like={trained}", f"--workdir={trained}")[0] == 1
  assert command("score", "own/predictions.csv", f"--like={trained}", "--workdir=own")[0] == 1
  assert snapshot(tmp_path) == folder_before
  assert snapshot(trained) == run_before
