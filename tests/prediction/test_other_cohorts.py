"""A run in another laboratory: the pretrained models, a local reference, and `evaluate`."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.evaluation.reference import Reference
from tests import support

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def other_lab(tmp_path_factory):
  """Totals in volts, of 28 people; two of the patients have another disease."""
  folder = tmp_path_factory.mktemp("other")
  cohort = synthetic_cohort(28, 25)
  table = cohort.table.assign(file=cohort.table.walk + ".csv")[["file", "subject", "diagnosis"]]
  table.loc[table.subject.isin(["synthetic001", "synthetic005"]), "diagnosis"] = "MSA"
  for name, walk in zip(table.file, cohort.recordings, strict=True):
    rows = [["time", "left (V)", "right (V)"], *support.cells(walk.values[:, 16:] ** 0.7)]
    (folder / name).write_text(support.text(rows))
  table.to_csv(folder / "recordings.csv", index=False)
  return folder


def test_pretrained_picks_the_model_that_suits_the_file_and_names_it(lab, other_lab, command):
  files = (lab / "visit 0.csv", other_lab / "synthetic000_01.csv")
  ours, theirs = map(json.loads, command("predict", "pretrained", *files, "--json")[1].splitlines())
  assert ours["pretrained"] == "stride"
  assert theirs["pretrained"] == "stride:totals"
  assert theirs["reliable"] is False
  assert "--reference" in theirs["warnings"][0]
  assert command("predict", "pretrained", *files)[1].count("not a diagnosis") == 2


def test_a_folder_named_pretrained_wins(lab, trained, tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)
  shutil.copytree(trained / "model", "pretrained")
  assert gaitjax.Predictor("pretrained").predict(lab / "visit 0.csv")["method"] == "lpgnet"


def test_a_score_is_placed_among_the_other_healthy_people():
  reference = Reference("mine", [*"aabcdefgh"], [0.1, 0.9, 0.2, 0.3, 0.4, 0.6, 0.7, 0.8, 0.95])
  assert reference.place(np.array([0.15, 0.85]), "new") == (1, 7 / 8, 8)
  assert reference.place(np.array([0.25, 0.75]), "new") == (0, 6 / 8, 8)
  assert reference.place(np.array([0.05, 0.25, 0.7]), "h") == (2, 1, 7)
  with pytest.raises(gaitjax.GaitjaxError, match="mine: 4 healthy walkers are too few"):
    Reference("mine", [*"abcde"], [0.1] * 5).place(np.ones(2), "a")


def test_evaluate_scores_what_predict_gives_and_keeps_other_diseases_out(
  other_lab, command, tmp_path
):
  for name, more in (("plain", ["--no-local-reference"]), ("local", [])):
    assert (
      command("evaluate", "pretrained", other_lab, f"--workdir={tmp_path / name}", *more)[0] == 0
    )
  plain, local = (
    json.loads((tmp_path / n / "metrics.json").read_text()) for n in ("plain", "local")
  )
  rows = pd.read_csv(tmp_path / "local/predictions.csv").set_index("walk")
  known = rows[rows.label != "msa"].groupby(["subject", "label"], as_index=False).p_parkinson.mean()
  assert plain["subject"]["count"] == 26
  assert plain["others"]["msa"]["subjects"] == 2
  assert local["subject"]["auc"] == plain["subject"]["auc"]
  assert local["subject"]["auc"] == pytest.approx(roc_auc_score(known.label, known.p_parkinson))
  assert local["subject"]["specificity"] == pytest.approx(10 / 12)
  assert "msa, 2 subjects" in (tmp_path / "local/report.html").read_text()
  for result in gaitjax.Predictor("pretrained", reference=other_lab).predict_all([other_lab]):
    row = rows.loc[result["file"].rpartition("/")[2].removesuffix(".csv")]
    assert result["predicted"] == row.predicted
    assert result["reliable"] == row.reliable
    assert result["probabilities"]["parkinson"] == pytest.approx(row.p_parkinson)


def test_evaluate_leaves_out_whoever_was_trained_on_and_overwrites_no_run(
  lab, trained, command, tmp_path
):
  wider = tmp_path / "wider"
  wider.mkdir()
  support.write_cohort(wider, people=21)
  support.write_walk(wider / "visit 0.csv", synthetic_cohort(1, 21).recordings[0].values)
  metrics = json.loads(command("evaluate", trained, wider, f"--workdir={tmp_path}/a", "--json")[1])
  assert metrics["cohort"]["people"] == 7
  assert "having been trained on: synthetic000," in metrics["audit"][-1]
  assert "no walk is left" in command("evaluate", trained, lab, f"--workdir={tmp_path}/b")[2]
  assert "holds a run" in command("evaluate", trained, wider, f"--workdir={trained}")[2]
