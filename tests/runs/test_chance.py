"""A run that knows nothing says so, and repeats add no people."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax.evaluation import chance
from gaitjax.stored import finished_run
from tests.support import write_cohort

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
  folder = write_cohort(tmp_path_factory.mktemp("clinic"), people=28)
  table = pd.read_csv(folder / "recordings.csv").drop(columns="study")
  noise = np.random.default_rng(0).normal(size=28)[pd.factorize(table.subject)[0]]
  table.assign(noise=noise, coin=noise > 0).to_csv(folder / "recordings.csv", index=False)
  return folder


def _run(clinic, folder, **more):
  settings = {"data.path": clinic, "protocol.folds": 4} | more
  return gaitjax.run(gaitjax.load_config("stride_features", settings), folder)


@pytest.mark.parametrize(
  ("settings", "cause"),
  [
    ({}, ""),
    ({"task": "classification", "data.target": "coin"}, "not shown to beat chance"),
    ({"task": "regression", "data.target": "noise"}, "always saying the mean"),
    ({"protocol.name": "walk"}, "only a leaky score"),
  ],
)
def test_an_answer_is_reliable_only_if_its_run_beats_chance(settings, cause, clinic, tmp_path):
  _run(clinic, tmp_path, **settings)
  result = gaitjax.Predictor(tmp_path / "model").predict(clinic / "visit 1.csv")
  assert result["reliable"] == (not cause)
  assert cause in " ".join(result["causes"])


def test_a_grade_must_beat_chance_among_the_patients():
  good = {"auc": 0.9, "ci": {"auc": [0.8, 1]}}
  patients = {"rank_correlation": 0.1, "ci": {"rank_correlation": [-0.1, 0.3], "kappa": [0.1, 0.3]}}
  assert "patients alone" in chance.doubt(
    {"leaks": [], "subject": good, "patients_alone": patients}
  )


@pytest.mark.parametrize("question", [{}, {"task": "regression", "data.target": "noise"}])
def test_repeats_add_no_people_and_a_stored_run_gets_todays_intervals(question, clinic, tmp_path):
  new = _run(clinic, tmp_path / "new", **question, **{"protocol.repeats": 3})
  assert [new[level]["count"] for level in ("subject", "walk")] == [28, new["cohort"]["walks"]]
  old = json.loads(json.dumps(new))
  del old["allowance"]
  old["subject"] |= {"count": 84, "ci": dict.fromkeys(old["subject"]["ci"], (0, 0.01))}
  folder = shutil.copytree(tmp_path / "new", tmp_path / "old")
  (folder / "metrics.json").write_text(json.dumps(old))
  renewed = finished_run.read(folder).metrics["subject"]
  assert renewed["count"] == 28
  for name, bounds in new["subject"]["ci"].items():
    assert renewed["ci"][name] == pytest.approx(bounds)
