import dataclasses

import numpy as np
import pytest

from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.signal import windows
from gaitjax.data.signal.events import Strides
from gaitjax.errors import GaitjaxError
from gaitjax.inputs.features import stride_profiles, stride_tokens
from gaitjax.inputs.features.stride_profiles import FAMILIES

WALK = synthetic_cohort(2, 40).recordings[-1]


def _pooled(values):
  return stride_profiles.pool(
    stride_profiles.feet_of(dataclasses.replace(WALK, values=values)), FAMILIES
  )


@pytest.mark.parametrize("seed", range(30))
def test_part_means_are_those_of_a_signal_whose_rows_are_repeated(seed):
  rng = np.random.default_rng(seed)
  start, rows, parts = rng.integers([0, 1, 1], [21, 31, 13]).tolist()
  values = rng.normal(size=(start + rows, 2))
  expected = np.repeat(values[start:], parts, axis=0).reshape(parts, rows, 2).mean(axis=1)
  means = windows.part_means(values, np.array([start]), np.array([start + rows]), parts)
  np.testing.assert_allclose(means[0], expected, atol=1e-9)


def test_a_token_is_in_body_weights_and_keeps_its_times(monkeypatch):
  values = np.zeros((300, 18), np.float32)
  values[60:126, 8] = 350
  strides = Strides(*np.array([[1], [60], [115], [126], [170]]), np.array([True]))
  monkeypatch.setattr("gaitjax.data.sensors.force.gait.strides_of", lambda _: strides)
  left, right = stride_tokens.tokens(dataclasses.replace(WALK, values=values), 700)
  assert len(left.timing) == 0
  np.testing.assert_allclose(right.timing, [[1.1, 0.66, 0.44, 0.6, 0.5, 0.1]])
  np.testing.assert_allclose(right.stance[0], np.tile([0.5, *[0] * 7], (20, 1)), atol=1e-9)
  np.testing.assert_allclose(right.swing, 0, atol=1e-9)


def test_the_baseline_is_the_median_and_the_log_of_the_interquartile_range():
  each = []
  for foot in stride_profiles.feet_of(WALK):
    heel = foot.stance[foot.steady, :2, 0].mean(axis=1)
    low, high = np.percentile(heel, [25, 75])
    each.append([np.median(heel), np.log(high - low + 1e-3)])
  features = stride_profiles.extract(WALK).reshape(2, 2, 106)[..., 0]
  np.testing.assert_allclose(features, [np.mean(each, axis=0), np.abs(np.subtract(*each))])


def test_neither_the_side_nor_the_weight_matters():
  mirrored = WALK.values[:, [*range(8, 16), *range(8), 17, 16]]
  np.testing.assert_allclose(_pooled(2 * mirrored), _pooled(WALK.values), atol=1e-6)


def test_dead_sensors_and_offsets_give_finite_features():
  values = WALK.values.copy()
  values[:, :8] = 0
  values[:, 8] -= 30
  assert np.isfinite(_pooled(values)).all()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_change_shows_only_in_the_cells_that_are_named_for_it(family):
  feet = stride_profiles.feet_of(WALK)
  stance = feet[0].stance.copy()
  swing = feet[0].swing.copy()
  # The sum of two parts stays, so that a mean over the stance does too.
  shift = np.random.default_rng(0).uniform(0, 0.1, (len(stance), 1))
  stance[:, 6:8, 4] += shift
  stance[:, 14:16, 4] -= shift
  swing[:, :, 4] += shift
  timing = feet[0].timing * (1 + shift)
  changed = dataclasses.replace(feet[0], stance=stance, swing=swing, timing=timing)
  before, after = (
    stride_profiles.pool((left, feet[1]), [family])[0] for left in (feet[0], changed)
  )
  moved = set(map(tuple, stride_profiles.cells(family)[np.abs(after - before) > 1e-7]))
  allowed = {(signal, phase) for signal in (4, 9) for phase in (3, 7)} | {(4, 10), (10, 11)}
  # The total's slope and bend reach into the neighbouring tenths.
  assert set() < moved <= allowed | {(8, phase) for phase in (2, 3, 4, 6, 7, 8)}


def test_a_walk_with_too_few_strides_is_refused():
  short = synthetic_cohort(2, 7).recordings[-1]
  with pytest.raises(GaitjaxError, match="each foot needs 8"):
    stride_profiles.extract(short)
