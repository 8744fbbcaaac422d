"""A run that is recorded fold by fold gets the entry of the whole run."""

import json
import shutil

import pytest

import gaitjax
from experiments import gather, record, records
from gaitjax.settings import flatten

pytestmark = pytest.mark.slow

SMALL = {"task": "hoehn_yahr", "data.synthetic_people": 16, "data.synthetic_walk_s": 20.0}
SMALL |= {"protocol.folds": 3}
TREE = "sensor_means:tree,demo"
BAYES = "sensor_means:bayes,demo"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
  root = tmp_path_factory.mktemp("gather")
  for method, spec in (("tree", TREE), ("bayes", BAYES)):
    for name, folds in (("whole", ""), ("early", "0,2"), ("late", "1")):
      config = gaitjax.load_config(spec, SMALL | {"protocol.only_folds": folds})
      gaitjax.run(config, root / f"{method} {name}")
  return root


@pytest.fixture(autouse=True)
def results(tmp_path, monkeypatch):
  monkeypatch.setattr(records, "FOLDER", tmp_path / "results")


def _figures(scores):
  return {key: pytest.approx(value, abs=1e-5) for key, value in flatten(scores).items()}


def test_parts_whose_folders_are_gone_still_give_the_whole_runs_scores(runs, tmp_path, capsys):
  shutil.copytree(runs / "bayes early", tmp_path / "early")
  gather.main(["parted", str(tmp_path / "early")])
  assert "Still to run: 1." in capsys.readouterr().out
  assert records.named("parted") == {}
  shutil.rmtree(tmp_path / "early")
  gather.main(["parted", str(runs / "bayes late")])

  ((flags, whole),) = record.entries([runs / "bayes whole"]).items()
  parted = records.named("parted")[flags]
  for level in ("walk", "subject"):
    assert flatten(parted[level]) == _figures(whole[level])
  by_window = flatten(parted["window"])
  assert by_window == {key: _figures(whole["window"])[key] for key in by_window}
  assert {"accuracy", "ci.one_vs_rest_accuracy"} < by_window.keys()
  for key in ("spec", "changes", "folds", "command", "synthetic"):
    assert parted[key] == whole[key]


def test_a_run_is_paired_with_the_files_first_once_that_is_whole(runs):
  gather.main(["pairs", str(runs / "tree early")])
  bayes = ["pairs", "--paired", str(runs / "bayes early"), str(runs / "bayes late")]
  with pytest.raises(SystemExit, match="first run lacks the folds 1"):
    gather.main(bayes)
  gather.main(["pairs", "--paired", str(runs / "tree late")])
  gather.main(bayes)

  first, second = records.named("pairs").values()
  (whole,) = record.entries([runs / "bayes whole"], [runs / "tree whole"]).values()
  assert "difference" not in first
  expected = _figures(whole["difference"])
  assert {key: flatten(second["difference"])[key] for key in expected} == expected
  by_walk = second["walk"]["accuracy"] - first["walk"]["accuracy"]
  assert second["difference"]["walk_accuracy"] == pytest.approx(by_walk, abs=1e-5)


def test_a_part_on_other_recordings_is_refused_and_the_kept_folds_stay(runs, tmp_path):
  gather.main(["mixed", str(runs / "tree early")])
  kept = (records.FOLDER / "folds" / "mixed.json").read_bytes()
  stated = shutil.copytree(runs / "tree late", tmp_path / "other") / "config.json"
  stated.write_text(json.dumps(json.loads(stated.read_text()) | {"data_fingerprint": "other"}))
  with pytest.raises(SystemExit, match="the recordings or their labels"):
    gather.main(["mixed", str(stated.parent)])
  assert (records.FOLDER / "folds" / "mixed.json").read_bytes() == kept
