"""Gait parameters at the waist, and the diary."""

import numpy as np
import pandas as pd
import pytest

import gaitjax
from experiments.checks import waist_strides
from gaitjax.data.sensors.inertial.channels import INERTIAL_CHANNELS
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.tasks import diary


def _walk(steps_s, upwards=1):
  """Five seconds of standing, the steps, and five more."""
  strikes_s = 5 + np.r_[0, np.cumsum(steps_s)]
  time_s = np.arange(0, strikes_s[-1] + 5, 0.01)
  phase = np.interp(time_s, strikes_s, np.arange(len(strikes_s)))
  vertical = 9.81 + 2 * np.cos(2 * np.pi * phase) * ((time_s > 5) & (time_s < strikes_s[-1]))
  return pd.DataFrame({"time": time_s, "acc_x": upwards * vertical, "acc_y": 0.0, "acc_z": 0.0})


@pytest.mark.parametrize(("step_s", "upwards"), [(0.38, 1), (0.553, -1), (0.8, 1), (1.2, 1)])
def test_steady_steps_give_their_own_times(step_s, upwards):
  found = gaitjax.gait_parameters(_walk(np.full(60, step_s), upwards))
  expected = {"step_s": step_s, "stride_s": 2 * step_s, "cadence_per_min": 60 / step_s}
  assert {name: found[name] for name in expected} == pytest.approx(expected, rel=2e-3)
  assert found["walking_bouts"] == 1
  assert found["walking_s"] == pytest.approx(60 * step_s, abs=2)
  assert found["stride_variability_percent"] < 0.1


def test_variability_is_that_of_the_strides():
  steps_s = np.random.default_rng(0).normal(0.55, 0.02, 400)
  strides_s = steps_s[1:] + steps_s[:-1]
  found = gaitjax.gait_parameters(_walk(steps_s))["stride_variability_percent"]
  assert found == pytest.approx(100 * strides_s.std() / strides_s.mean(), rel=0.1)


def test_over_160_steps_a_minute_are_no_walking():
  assert gaitjax.gait_parameters(_walk(np.full(60, 0.35))) == {}


def test_standing_has_no_parameters():
  assert gaitjax.gait_parameters(_walk(np.full(2, 0.5))) == {}


@pytest.mark.slow
def test_real_stride_times_are_within_3_percent_of_the_annotated_ones(real):
  errors = waist_strides.errors(real("healthy-lumbar-voisard2023-subset"))
  assert len(errors) == 52
  assert (abs(errors) <= 0.03).mean() >= 0.95


def test_the_diary_counts_each_hours_minutes_across_a_gap_and_a_night_off():
  """Minutes 0-10 walking, 10-50 sitting, 50-90 on a table, 90-100 missing, 100-130 walking."""
  minute = np.arange(120 * 6000) / 6000
  walking = (minute < 10) | (minute >= 90)
  sitting = (minute >= 10) & (minute < 50)
  values = np.zeros((len(minute), 3), np.float32)
  values[:, 0] = 9.81 + 2 * np.sin(700 * minute) * walking
  values[:, 1] = 0.3 * np.sin(100 * minute) * sitting
  segments = (Segment(0, 540_000, 0), Segment(540_000, 720_000, 6000))
  recording = Recording("a", values, INERTIAL_CHANNELS[:3], 100, 100, segments)
  hours = pd.DataFrame(
    diary.by_hour(recording, np.array([[60, 90], [7170, 7260]]), np.empty((0, 2)))
  )
  expected = [[0, 50, 9.5, 0.5], [1, 20, 19.5, 0.5], [2, 10, 9, 1]]
  np.testing.assert_allclose(hours, expected, atol=0.02)
