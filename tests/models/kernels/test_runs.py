"""The choice of kernels makes no other run."""

import json

import pandas as pd
import pytest

import gaitjax
from gaitjax.stored.run_folder import default_workdir, read_metrics
from gaitjax.training import replicas
from tests.support import SMALL, flags

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]


@pytest.mark.exhaustive
def test_a_run_begun_on_one_path_resumes_and_predicts_on_the_other(
  lab, trained, command, tmp_path, monkeypatch
):
  run = replicas.Pool.run
  calls = []

  def until_halfway(pool, work):
    calls.append(work)
    if len(calls) > 4:
      raise gaitjax.GaitjaxError("stopped")
    return run(pool, work)

  with monkeypatch.context() as patch:
    patch.setattr(replicas.Pool, "run", until_halfway)
    assert "Layers: fused" in command("train", *flags(lab, tmp_path))[1]
  output = command("train", *flags(lab, tmp_path, **{"train.kernels": "jax"}))[1]
  assert "Layers: JAX" in output
  assert "Resuming after 2.67 epochs" in output
  timings = [read_metrics(folder)["timing"] for folder in (trained, tmp_path)]
  assert [timing["kernels"] for timing in timings] == ["fused", "jax"]
  assert timings[0]["matmul_precision"] == "highest"
  tables = [pd.read_csv(folder / "predictions.csv") for folder in (trained, tmp_path)]
  pd.testing.assert_frame_equal(*tables, atol=2e-3)
  fused, plain = (gaitjax.Predictor(f).predict(lab / "visit 0.csv") for f in (trained, tmp_path))
  assert plain["probabilities"] == pytest.approx(fused["probabilities"], abs=2e-3)


def test_the_path_is_no_part_of_a_folders_name():
  configs = (gaitjax.load_config(SMALL, {"train.kernels": path}) for path in ("auto", "jax"))
  assert len(set(map(default_workdir, configs))) == 1


def test_a_run_records_the_devices_that_trained_it(trained):
  timing = json.loads((trained / "metrics.json").read_text())["timing"]
  assert timing["device_kind"] == "cpu"
  assert timing["device_count"] == 2
