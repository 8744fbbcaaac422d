"""The public sets for freezing, as they are published."""

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax.data.cohorts import load
from gaitjax.data.cohorts.cohort import read_cohort
from gaitjax.data.cohorts.listing import list_for_prediction
from gaitjax.data.io import sources
from gaitjax.data.sensors.kind import Request
from gaitjax.data.settings import DataSettings
from gaitjax.tasks import TASKS
from tests.support import INERTIAL

TURNING = ["Frame #", "Time [s]"]
TURNING += [
  f"{s} {a} [{u}]" for s, u in (("ACC", "g"), ("GYR", "deg/s")) for a in ("ML", "AP", "SI")
]


def test_a_turning_trial_has_its_flag_its_person_and_a_sensor_on_the_leg(tmp_path):
  frames = np.arange(1, 1300)
  rows = np.c_[frames, frames / 128, np.tile([0, 0, 1, 0, 0, 90], (len(frames), 1))]
  for name, table, header in (
    ("SUB07_2", np.c_[rows, frames > 640], [*TURNING, "Freezing event [flag]"]),
    ("SUB07_standing", rows, TURNING),
  ):
    np.savetxt(tmp_path / f"{name}.txt", table, "%.7g", "\t", header="\t".join(header), comments="")
  cohort, labels = TASKS["episodes"].label(read_cohort(tmp_path))
  assert cohort.table.subject.tolist() == ["SUB07"] * 2
  assert cohort.distinct("placement") == ["leg"]
  assert labels.of_windows.tolist() == [0, 1, 0, 0]
  assert cohort.recordings[0].values[200, [0, 3]] == pytest.approx([9.807, np.pi / 2], rel=1e-3)
  assert list_for_prediction(tmp_path / "SUB07_2.txt").entries[0].row["placement"] == "leg"


@pytest.mark.slow
def test_the_real_turning_set_has_71_trials_and_35_of_standing(real):
  table = read_cohort(real("fog-turning-ribeiro2022")).table
  standing = table.walk.str.endswith("standing")
  assert table.subject.nunique() == 35
  assert (~standing).sum() == 71
  assert standing.sum() == 35


@pytest.mark.slow
def test_the_real_healthy_walkers_never_freeze(real):
  cohort, labels = TASKS["episodes"].label(read_cohort(real("healthy-lumbar-voisard2023-subset")))
  assert len(cohort.table) == 52
  assert cohort.table.subject.nunique() == 9
  assert not labels.of_moments.any()
  assert cohort.distinct("placement") == ["waist"]


def _contest_trial(rows, gravity, **flags):
  signals = {"Time": np.arange(rows), "AccV": -gravity, "AccML": 0.0, "AccAP": 0.0}
  return pd.DataFrame(signals | dict.fromkeys(("StartHesitation", "Turn", "Walking"), 0) | flags)


def test_the_contests_sets_have_their_rates_people_and_labelled_rows(tmp_path):
  (tmp_path / "train").mkdir()
  row = np.arange(2560)
  tdcs = _contest_trial(2560, 9.81, StartHesitation=(row < 640) * 1, Walking=(row >= 1920) * 1)
  tdcs.to_csv(tmp_path / "train/aa.csv", index=False)
  valid = np.where(row < 2200, "true", "false")
  task = np.where(row >= 700, "true", "false")
  defog = _contest_trial(2560, 1.0, Turn=(row >= 1700) * 1, Valid=valid, Task=task)
  defog.to_csv(tmp_path / "train/bb.csv", index=False)
  (tmp_path / "tdcsfog_metadata.csv").write_text("Id,Subject,Visit,Test,Medication\naa,p,2,1,off\n")
  (tmp_path / "defog_metadata.csv").write_text(
    "Id,Subject,Visit,Medication\nbb,q,1,on\ncc,q,2,on\n"
  )
  (tmp_path / "subjects.csv").write_text("Subject,Visit,Age,Sex\np,,69,F\n")
  read = read_cohort(tmp_path)
  known = read.table[["subject", "medication", "gender"]].fillna("").values.tolist()
  assert known == [["p", "off", "female"], ["q", "on", ""]]
  assert [recording.duration_s for recording in read.recordings] == [20, 25.6]
  assert [recording.values[900, 0] for recording in read.recordings] == pytest.approx(
    [9.81] * 2, abs=0.02
  )
  labels = TASKS["episodes"].label(read)[1]
  assert labels.of_windows.tolist() == [1, 0, 0, 1, 0, 0, 1]
  assert labels.starts_s[4:].tolist() == [7, 12, 17]
  assert [entry.walk for entry in list_for_prediction(tmp_path).entries] == ["aa", "bb"]


def test_sisfalls_counts_become_si_units_and_its_people_never_freeze(tmp_path):
  for name in ("D01_SA01_R01", "F01_SA01_R01"):
    (tmp_path / f"{name}.txt").write_text("   0,-256,   0,   0,-1024,   0,  14,-996,  70;\n" * 1200)
  cohort = read_cohort(tmp_path)
  (recording,) = cohort.recordings
  assert cohort.table.subject[0] == "SA01"
  assert recording.duration_s == 6
  assert recording.values[300] == pytest.approx([9.807, 0, 0, np.radians(62.5), 0, 0, 0], abs=0.01)


def test_a_setting_names_the_columns_that_mark_a_freeze(tmp_path):
  row = np.arange(2000)
  trial = {"x": 0.0, "y": 9.8, "z": 0.0, "FoG (video)": row < 500, "akinesia": (row >= 1500) * 1}
  pd.DataFrame(trial).to_csv(tmp_path / "a.csv", index=False)
  (tmp_path / "recordings.csv").write_text("file,subject,rate_hz\na.csv,a,100\n")

  def read(names):
    settings = {"data.path": tmp_path, "data.label_columns": names}
    return load.read(DataSettings(**gaitjax.load_config("fog_pooled", settings).data), INERTIAL)

  assert TASKS["episodes"].label(read("fog,Akinesia"))[1].of_windows.tolist() == [1, 0, 0, 1]
  assert "has the label column fog, but not tremble" in read("fog,tremble").faults[0]


@pytest.mark.slow
def test_the_real_samples_of_defog_and_sisfall_are_read(real):
  files = sources.open_folder(real("more-device-files")).files
  home, stairs = (
    INERTIAL.read(Request(files[name]))
    for name in ("defog/509a9830a6.csv", "sisfall/D05_SA01_R01.txt")
  )
  assert home.duration_s == 283.42
  assert stairs.duration_s == 25
  with files["defog/509a9830a6.csv"].open() as file:
    assert len(home.labelled_part().values) == len(pd.read_csv(file).query("Valid and Task"))
