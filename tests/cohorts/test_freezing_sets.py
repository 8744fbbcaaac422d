"""The public sets for freezing, as they are published."""

import numpy as np
import pytest

from gaitjax.cohorts.cohort import read_cohort
from gaitjax.cohorts.listing import list_for_prediction
from gaitjax.tasks import TASKS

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
  assert (cohort.table.subject.tolist(), cohort.distinct("placement")) == (["SUB07"] * 2, ["leg"])
  assert labels.of_windows.tolist() == [0, 1, 0, 0]
  assert cohort.recordings[0].values[200, [0, 3]] == pytest.approx([9.807, np.pi / 2], rel=1e-3)
  assert list_for_prediction(tmp_path / "SUB07_2.txt").entries[0].row["placement"] == "leg"


@pytest.mark.slow
def test_the_real_turning_set_has_71_trials_and_35_of_standing(real):
  table = read_cohort(real("fog-turning-ribeiro2022")).table
  standing = table.walk.str.endswith("standing")
  assert (table.subject.nunique(), (~standing).sum(), standing.sum()) == (35, 71, 35)


@pytest.mark.slow
def test_the_real_healthy_walkers_never_freeze(real):
  cohort, labels = TASKS["episodes"].label(read_cohort(real("healthy-lumbar-voisard2023-subset")))
  assert (len(cohort.table), cohort.table.subject.nunique()) == (52, 9)
  assert (labels.of_moments.any(), cohort.distinct("placement")) == (False, ["waist"])
