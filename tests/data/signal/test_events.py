import numpy as np
import pandas as pd
import pytest

from gaitjax import GaitjaxError
from gaitjax.data.cohorts.audit import audit
from gaitjax.data.cohorts.cohort import read_cohort, synthetic_cohort
from gaitjax.data.sensors.force import gait
from gaitjax.data.signal.events import find_strides


def _march(strides=20, stride=110, stance=70):
  """Square waves: the left foot lands at row 10, the right half a stride later."""
  rows = np.arange(strides * stride)
  return 700.0 * np.c_[(rows - 10) % stride < stance, (rows - 10 - stride // 2) % stride < stance]


def test_events_are_at_the_hand_worked_rows():
  strides = find_strides(_march(), 100)
  first = strides.where(strides.foot == 0)
  assert first.strike[0] == 10
  assert first.other_strike[0] == 65
  assert first.toe_off[0] == 80
  assert first.next_strike[0] == 120
  assert len(strides) == 38
  assert strides.steady.all()


def test_an_offset_a_brush_and_a_dip_move_no_event():
  force = _march() * [1, 0.5] + [150, -20]
  force[200:204, 0] += 100
  force[260:263, 0] = 150
  np.testing.assert_array_equal(
    find_strides(force, 100).toe_off, find_strides(_march(), 100).toe_off
  )


def test_a_pause_makes_no_stride_and_a_turn_no_steady_one():
  pause = np.full((6000, 2), 350.0)
  strides = find_strides(np.vstack([_march(), pause, _march(), _march(3, 170, 120), _march()]), 100)
  lengths = strides.next_strike - strides.strike
  assert lengths.max() == 170
  assert np.median(lengths[strides.steady]) == 110
  assert lengths[strides.steady].max() < 140
  assert strides.steady.sum() > 105


@pytest.mark.parametrize("sensor", range(8))
def test_a_dead_sensor_loses_no_stride(sensor):
  values = synthetic_cohort(1, 20).recordings[0].values
  whole, lame = (
    find_strides(values[:, 16:] - np.outer(values[:, sensor], [k, 0]), 100) for k in (0, 1)
  )
  assert abs(len(whole) - len(lame)) <= 1
  assert np.mean(lame.next_strike - lame.strike) == pytest.approx(
    np.mean(whole.next_strike - whole.strike), rel=0.01
  )


def test_a_walk_with_too_few_strides_is_named():
  with pytest.raises(GaitjaxError, match="synthetic000_01: too short"):
    gait.steady_strides(synthetic_cohort(1, 3).recordings[0])


def test_the_real_controls_match_the_thesis(physionet):
  cohort = audit(read_cohort(physionet))[0]
  walks = pd.DataFrame([gait.describe(recording) for recording in cohort.recordings])
  assert walks.notna().all(axis=None)
  controls = walks[cohort.table.diagnosis == "control"].mean()
  assert controls.stride_s == pytest.approx(1.095, rel=0.03)
  assert controls.stance_s == pytest.approx(0.696, rel=0.08)
  assert controls.swing_s == pytest.approx(0.399, rel=0.08)
