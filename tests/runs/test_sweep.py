import json

import pandas as pd
import pytest

from gaitjax.runs import sweep
from gaitjax.training import engine
from tests.support import ROOT, SMALL, small, snapshot

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]


def _sweep_file(folder, lab, grid):
  settings = "".join(f"{key} = {json.dumps(value)}\n" for key, value in small(lab).items())
  (folder / "mine.toml").write_text(f'config = "{SMALL}"\n{settings}[grid]\n{grid}\n')
  return folder / "mine.toml"


def test_members_ride_the_replica_axis_and_equal_a_run_alone(
  lab, trained, command, tmp_path, monkeypatch
):
  sizes = []
  train = engine.train
  monkeypatch.setattr(engine, "train", lambda *a, **k: sizes.append(len(a[2])) or train(*a, **k))
  arguments = (
    "sweep",
    _sweep_file(tmp_path, lab, 'seed = [1, 0]\ndata.sensors = [["L1"], []]'),
    f"--workdir={tmp_path}",
  )
  assert command(*arguments)[0] == 0
  assert sizes == [12, 12]
  results = pd.read_csv(tmp_path / "results.csv")
  assert results.seed.tolist() == [1, 1, 0, 0]
  written = [(tmp_path / name / "predictions.csv").read_bytes() for name in results.run]
  assert len(set(written)) == 4
  assert written[-1] == (trained / "predictions.csv").read_bytes()
  before = snapshot(tmp_path)
  assert command(*arguments)[1].count("is finished") == 4
  assert sizes == [12, 12]
  assert snapshot(tmp_path) == before


def test_a_failed_member_does_not_lose_the_others(lab, command, tmp_path):
  path = _sweep_file(tmp_path, lab, "train.learning_rate = [1e38, 2e-3]")
  status, _, errors = command("sweep", path, f"--workdir={tmp_path}")
  assert status == 1
  assert "learning_rate=1e+38: Training diverged" in errors
  assert pd.read_csv(tmp_path / "results.csv").command.str.endswith("0.002").tolist() == [True]


@pytest.mark.parametrize(
  ("grid", "message"),
  [("seed = 1", "must be a list"), ("sed = [1]", "Did you mean seed"), ("[", "TOML")],
)
def test_a_mistake_in_the_file_stops_everything_at_once(grid, message, lab, command, tmp_path):
  status, _, errors = command(
    "sweep", _sweep_file(tmp_path, lab, grid), f"--workdir={tmp_path}/runs"
  )
  assert status == 1
  assert "mine.toml" in errors
  assert message in errors
  assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
  "path", sorted((ROOT / "experiments/sweeps").glob("*.toml")), ids=lambda p: p.stem
)
def test_the_projects_sweeps_list_several_valid_runs(path, tmp_path):
  assert len(sweep.read(path, tmp_path, {})) > 1


def test_scalars_are_a_replicas_own_and_seeds_share_a_row(
  lab, trained, command, tmp_path, monkeypatch
):
  sizes = []
  train = engine.train
  monkeypatch.setattr(engine, "train", lambda *a, **k: sizes.append(len(a[2])) or train(*a, **k))
  grid = "seed = [0, 1]\ntrain.sensor_gain = [0, 0.5]"
  flags = (f"--workdir={tmp_path}", "--config.protocol.seed=0")
  assert command("sweep", _sweep_file(tmp_path, lab, grid), *flags)[0] == 0
  assert sizes == [12, 12]
  results = pd.read_csv(tmp_path / "results.csv")
  assert list(results)[2:5] == ["seed", "train.sensor_gain", "validation_auc"]
  without, with_gain, *_ = (pd.read_csv(tmp_path / run / "predictions.csv") for run in results.run)
  alone = pd.read_csv(trained / "predictions.csv")
  pd.testing.assert_frame_equal(without, alone, atol=1e-3)
  assert not with_gain.equals(without)
  page = (tmp_path / "comparison.html").read_text()
  assert "whose spread is in its interval" in page
  assert "Paired differences from train.sensor_gain=0.0" in page


@pytest.mark.parametrize("parts", [("0/3", "1/3", "2/3"), ("1/3", "2/3", "3/3")])
def test_parts_do_each_run_once(parts, lab, command, tmp_path, monkeypatch):
  done = []
  monkeypatch.setattr(sweep, "run_together", lambda runs: done.extend(run[1] for run in runs))
  path = _sweep_file(tmp_path, lab, "seed = [0, 1, 2, 3]\ntrain.batch = [8, 16]")
  for part in parts:
    assert command("sweep", path, f"--workdir={tmp_path}", f"--part={part}")[0] == 0
  assert len(done) == len(set(done)) == 8


@pytest.mark.parametrize("flag", ["--config.protocol.only_folds=0", "--config.protocol.folds=3"])
def test_a_run_that_joins_a_finished_one_trains_with_its_own_setting(flag, lab, command, tmp_path):
  def sweep_over(values, workdir):
    path = _sweep_file(tmp_path, lab, f"train.weight_decay = {values}")
    assert command("sweep", path, f"--workdir={workdir}", flag)[0] == 0
    for page in workdir.glob("*/report.html"):
      page.unlink()
    return {path.parts[-3]: path.read_bytes() for path in workdir.glob("*/*/arrays.safetensors")}

  sweep_over([0], tmp_path / "grown")
  grown = sweep_over([0, 0.5], tmp_path / "grown")
  alone = sweep_over([0.5], tmp_path / "alone")
  assert len(set(grown.values())) == 2
  assert alone.items() < grown.items()


@pytest.mark.parametrize(
  ("text", "message"),
  [
    ("run = []", "list of runs is empty"),
    ("run = [{seed = 1}, {seed = 2}]\n[grid]\nseed = [0]", "seed is set in a [[run]] and under"),
  ],
)
def test_a_sweep_that_would_lose_runs_is_refused(text, message, command, tmp_path):
  (tmp_path / "a.toml").write_text(f'config = "lbp:demo"\n{text}')
  status, _, errors = command("sweep", tmp_path / "a.toml", f"--workdir={tmp_path}")
  assert status == 1
  assert message in errors


def test_a_sweep_of_parts_names_no_file(lab, command, tmp_path):
  path = _sweep_file(tmp_path, lab, 'protocol.only_folds = ["0"]')
  status, output, errors = command("sweep", path, f"--workdir={tmp_path}")
  assert status == 0, errors
  assert "results.csv" not in output
