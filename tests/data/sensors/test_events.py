"""Episodes in tables beside a recording."""

import json

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.data.sensors.inertial import events

_ONE_FREEZE = {
  "trial_events.tsv": "onset\tduration\ttrial_type\n2\t30\tturn\n10.5\t6\tfreeze\n",
  "trial_events.csv": "\ufeffstart;end;type\r\n10,5;16,5;Freeze\r\n",
  "trial_events.txt": "FOG\t\t00:00:10.500\t10.5\t00:00:16.500\t16.5\t00:00:06.000\t6.0\tfreeze\n",
}


@pytest.fixture
def trial(example, tmp_path):
  pd.read_csv(example / "waist.csv", comment="#").to_csv(tmp_path / "trial.csv", index=False)
  (tmp_path / "recordings.csv").write_text("file,subject\ntrial.csv,A\n")
  return tmp_path / "trial.csv"


def _frozen_rows(trial):
  return np.flatnonzero(gaitjax.load_cohort(trial.parent)[1]["trial"].freeze).tolist()


@pytest.mark.parametrize("name", _ONE_FREEZE)
def test_a_table_beside_a_recording_labels_its_freezes_alone(name, trial):
  trial.with_name(name).write_text(_ONE_FREEZE[name], encoding="utf-8")
  assert _frozen_rows(trial) == list(range(1050, 1650))


def test_a_corrected_table_is_read_anew(trial):
  for end_ms in (3000, 4000):
    row = f"freeze\tA\t1000\t{end_ms}\t{end_ms - 1000}\t\n"
    trial.with_name("trial_events.txt").write_text(row)
    assert _frozen_rows(trial) == list(range(100, end_ms // 10))


def test_an_unknown_word_stops_all_that_needs_labels_and_nothing_else(
  trial, command, tmp_path_factory
):
  trial.with_name("trial_events.csv").write_text("onset,duration,type\n1,2,freeze\n5,2,akinesia\n")
  runs = tmp_path_factory.mktemp("runs")
  cohort = trial.parent
  train = ("train", "--config=fog_features", f"--config.data.path={cohort}")
  for words in ((*train, "--config.data.skip_bad"), ("evaluate", "pretrained", cohort)):
    status, _, errors = command(*words, f"--workdir={runs}/a")
    assert status == 1
    assert "line 3: cannot tell whether 'akinesia' is a freeze" in errors
  with pytest.raises(GaitjaxError, match="freeze_labels"):
    gaitjax.load_cohort(cohort)
  signals = gaitjax.load_cohort(cohort, freeze_labels=["akinesia"]).signals
  assert signals["trial"].freeze.sum() == 400
  result = json.loads(command("predict", "pretrained", trial, "--json")[1])
  assert result.get("labelled_share") is None
  assert "akinesia" in " ".join(result["warnings"])


def test_a_freeze_outside_the_recording_is_named(trial):
  trial.with_name("trial_events.tsv").write_text("onset\tduration\ttrial_type\n10500\t60\tfreeze\n")
  with pytest.raises(GaitjaxError, match=r"trial_events.tsv, line 2.*in seconds"):
    _frozen_rows(trial)


def test_two_kinds_of_label_are_refused(trial):
  pd.read_csv(trial).assign(freeze=0).to_csv(trial, index=False)
  events.write(trial.with_name("trial_events.tsv"), [{"start_s": 1, "end_s": 2}])
  with pytest.raises(GaitjaxError, match="has a label column"):
    _frozen_rows(trial)


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_the_detectors_table_is_no_truth_until_it_is_corrected_and_is_then_kept(
  trial, command, tmp_path_factory
):
  folder = trial.parent
  table = folder / "trial_events.tsv"
  runs = tmp_path_factory.mktemp("runs")
  for _ in range(2):
    status, output, _ = command("predict", "pretrained", folder, f"--events={folder}", "--json")
    assert status == 0
  written = pd.read_csv(table, sep="\t")
  starts_s = [episode["start_s"] for episode in json.loads(output)["episodes"]]
  assert written.onset.tolist() == starts_s != []
  assert json.loads(output).get("labelled_share") is None
  status, _, errors = command("evaluate", "pretrained", folder, f"--workdir={runs}/a")
  assert status == 1
  assert "still the detector's own" in errors
  written.iloc[:, :3].to_csv(table, sep="\t", index=False)
  assert _frozen_rows(trial)
  written.assign(onset=written.onset + 1).to_csv(table, sep="\t", index=False)
  corrected = table.read_bytes()
  status, _, errors = command("evaluate", "pretrained", folder, f"--workdir={runs}/b")
  assert status == 0
  assert "detector's own" not in errors
  status, _, errors = command("predict", "pretrained", folder, f"--events={folder}")
  assert status == 1
  assert "as gaitjax left it" in errors
  assert table.read_bytes() == corrected


def test_scores_are_not_written_under_elans_ending(trial, command):
  assert "not as .eaf" in command("predict", "pretrained", trial, f"--output={trial}.eaf")[2]
