"""A fault of the equipment is no feature."""

import dataclasses
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import settings
from gaitjax.data.cohorts import memory
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.settings import DataSettings
from tests.support import FORCE, write_walk

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

FAULTS = {
  "visit 0": lambda force_n: force_n * (np.arange(16) != 2),
  "visit 3": lambda force_n: np.minimum(force_n, 60),
  "visit 5": lambda force_n: force_n[:, np.r_[7:-1:-1, 8:16]],
}


def _spoil(path, change):
  force_n = change(np.loadtxt(path)[:, 1:17])
  write_walk(path, np.c_[force_n, force_n[:, :8].sum(axis=1), force_n[:, 8:].sum(axis=1)])


@pytest.fixture
def spoilt(lab, tmp_path):
  folder = shutil.copytree(lab, tmp_path / "lab")
  for walk, change in FAULTS.items():
    _spoil(folder / f"{walk}.csv", change)
  return folder


def _run(spec, cohort, folder, **settings):
  settings |= {"data.path": cohort, "task": "diagnosis", "protocol.folds": 2}
  metrics = gaitjax.run(gaitjax.load_config(spec, settings), folder)
  return metrics, set(pd.read_csv(folder / "splits.csv").walk)


@pytest.mark.parametrize("spec", ["sensor_means:cpu", "covariates"])
def test_every_method_leaves_them_out_and_counts_them_by_class(spec, spoilt, tmp_path):
  metrics, walks = _run(spec, spoilt, tmp_path / "run")
  table = pd.read_csv(spoilt / "recordings.csv")
  assert set(table.file.str.removesuffix(".csv")) - walks == set(FAULTS)
  is_faulty = table.file.isin([f"{walk}.csv" for walk in FAULTS])
  for name, rows in is_faulty.groupby(table.diagnosis):
    assert f"{rows.sum()} of {len(rows)} ({name})" in " ".join(metrics["audit"])


def test_data_keep_overrules(spoilt, tmp_path):
  _, walks = _run("sensor_means:cpu", spoilt, tmp_path / "run", **{"data.keep": "visit 0"})
  assert walks & set(FAULTS) == {"visit 0"}


def test_evaluate_and_python_leave_them_out_too(spoilt, lab, command, tmp_path):
  for flags, count in (([], 16), (["--keep=visit 0,visit 3"], 18)):
    workdir = f"--workdir={tmp_path / str(count)}"
    output = command("evaluate", "pretrained", spoilt, workdir, "--json", *flags)[1]
    assert json.loads(output)["walk"]["count"] == count
  with pytest.warns(UserWarning, match="Left out: visit . has a dead"):
    assert len(gaitjax.load_cohort(spoilt).table) == 16
  table = pd.read_csv(spoilt / "recordings.csv")
  files = [spoilt / name for name in table.file]
  with pytest.warns(UserWarning, match="Left out: visit . has a dead"):
    model = gaitjax.GaitClassifier("sensor_means").fit(files, table.diagnosis, table.subject)
  assert len(model.model_.digests) == 2 * 16


def test_a_group_that_differs_only_by_a_dead_sensor_gets_no_score(lab, tmp_path):
  folder = shutil.copytree(lab, tmp_path / "lab")
  for name in pd.read_csv(folder / "recordings.csv").query("diagnosis == 'parkinson'").file:
    _spoil(folder / name, FAULTS["visit 0"])
  with pytest.raises(gaitjax.GaitjaxError, match=r"(?s)Too little is left.*11 of 11 \(parkinson"):
    _run("sensor_means:cpu", folder, tmp_path / "run")


@pytest.mark.parametrize("spec", ["convformer", "lpgnet", "sensor_means", "lstm:robust"])
def test_an_offset_of_3_n_does_not_reach_a_method(spec):
  hints = settings.read(DataSettings, gaitjax.load_config(spec).data).hints()
  force_n = synthetic_cohort(2, 30).recordings[0].values[:, :16]
  clean, offset = (
    memory.one_entry(force_n + offset_n).read(FORCE, dataclasses.replace(hints, rate_hz=100))
    for offset_n in (0, 3)
  )
  assert np.abs(offset.values - clean.values)[:, :16].mean() < 0.3
