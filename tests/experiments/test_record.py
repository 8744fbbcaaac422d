"""What is copied into experiments/results/ is what the runs measured."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gaitjax
from experiments import predictions, record, records
from gaitjax.runs import sweep
from gaitjax.stored import run_folder

pytestmark = pytest.mark.slow

SWEEP = """
task = "diagnosis"
data.synthetic_people = 12
data.synthetic_walk_s = 20.0
[grid]
config = ["sensor_means:tree,demo", "sensor_means:bayes,demo"]
seed = [0, 1]
"""


def test_seeds_are_averaged_and_paired_with_the_baseline_of_their_own_folds(tmp_path, monkeypatch):
  monkeypatch.setattr(records, "FOLDER", tmp_path)
  path = tmp_path / "mine.toml"
  runs = tmp_path / "runs"
  path.write_text(SWEEP)
  assert sweep.sweep(path, runs, {}).failures == {}
  folders = [member.folder for member in sweep.read(path, runs, {})]
  aucs = np.reshape([run_folder.read_metrics(run)["subject"]["auc"] for run in folders], (2, 2))

  record.main([str(path), f"--workdir={runs}", "--baseline=sensor_means:tree,demo"])
  tree, bayes = records.named("mine").values()
  assert [tree["subject"]["auc"], bayes["subject"]["auc"]] == pytest.approx(aucs.mean(1), abs=1e-6)
  assert bayes["seeds"] == [0, 1]
  assert "difference" not in tree
  assert bayes["difference"]["auc"] == pytest.approx((aucs[1] - aucs[0]).mean(), abs=1e-6)
  for again, stated in (
    (predictions.scored(bayes)["subject"], bayes["subject"]),
    (predictions.difference(bayes, tree), bayes["difference"]),
  ):
    assert again["auc"] == pytest.approx(stated["auc"], abs=1e-5)
    assert again["ci"]["auc"] == pytest.approx(stated["ci"]["auc"], abs=1e-5)

  kept = pd.read_csv(tmp_path / bayes["predictions"])
  by_subject = kept.groupby(["seed", "subject", "label"]).p_parkinson.mean().reset_index()
  again = [roc_auc_score(rows.label, rows.p_parkinson) for _, rows in by_subject.groupby("seed")]
  assert again == pytest.approx(aucs[1])

  record.main(["alone", str(folders[1])])
  (alone,) = records.named("alone").values()
  assert alone["seeds"] == [1]
  assert alone["synthetic"] is True
  assert alone["subject"]["auc"] == pytest.approx(aucs[0, 1], abs=1e-6)


def test_seeds_that_share_their_folds_are_each_paired_with_their_own_baseline(tmp_path):
  path = tmp_path / "mine.toml"
  path.write_text("protocol.seed = 0\nprotocol.folds = 3\nprotocol.repeats = 1" + SWEEP)
  sweep.sweep(path, tmp_path / "runs", {})
  folders = [member.folder for member in sweep.read(path, tmp_path / "runs", {})]
  aucs = np.reshape([run_folder.read_metrics(run)["subject"]["auc"] for run in folders], (2, 2))
  assert aucs[0, 0] != aucs[0, 1]

  (bayes,) = record.entries(folders[2:], baselines=folders[:2]).values()
  assert bayes["difference"]["auc"] == pytest.approx((aucs[1] - aucs[0]).mean(), abs=1e-6)


def test_a_runs_first_folds_are_scored_on_their_own_walks(tmp_path, monkeypatch):
  monkeypatch.setattr(records, "FOLDER", tmp_path)
  small = {"task": "diagnosis", "data.synthetic_people": 12, "data.synthetic_walk_s": 20.0}
  for name, folds in (("whole", ""), ("first", "0,1"), ("later", "1,2")):
    config = gaitjax.load_config("sensor_means:demo", small | {"protocol.only_folds": folds})
    gaitjax.run(config, tmp_path / name)
  rows = pd.read_csv(tmp_path / "whole" / "predictions.csv").query("fold < 2")

  record.main(["part", str(tmp_path / "first")])
  (part,) = records.named("part").values()
  assert part["folds"] == 2
  assert part["walk"]["count"] == len(rows)
  assert part["walk"]["accuracy"] == pytest.approx((rows.label == rows.predicted).mean(), abs=1e-6)
  assert "--config.protocol.only_folds=0,1" in part["command"]
  with pytest.raises(SystemExit, match="first folds"):
    record.main(["part", str(tmp_path / "later")])
  (tmp_path / "whole" / "metrics.json").unlink()
  with pytest.raises(SystemExit, match="finish"):
    record.main(["part", str(tmp_path / "whole")])
