"""Real movement is found, and put between walks without touching a freeze."""

import numpy as np
import pytest

from gaitjax.inputs.features import motion, movements, pauses

UPRIGHT = np.array([9.81, 0, 0])


def _wave(seconds, hz, size_mps2, axis):
  values = np.tile(UPRIGHT, (100 * seconds, 1))
  values[:, axis] += size_mps2 * np.sin(2 * np.pi * hz * np.arange(len(values)) / 100)
  return values


WALK = _wave(20, 1.9, 2.5, axis=0)
STILL = _wave(5, 0, 0, axis=0)
BEND = _wave(4, 1.0, 0.8, axis=2)
BUS = _wave(15, 11, 0.5, axis=1)
REAL = movements.of([np.concatenate([WALK, STILL, BEND, STILL]), np.concatenate([STILL, BUS])])


def test_a_bend_is_a_chore_and_a_buzz_a_ride_and_walking_is_neither():
  assert [len(chore) for chore in REAL.chores] == [len(BEND)]
  assert [len(ride) for ride in REAL.rides] == [len(BUS)]
  assert abs(REAL.chores[0].mean(axis=0)).max() < 0.05


@pytest.mark.parametrize("seed", range(20))
def test_pauses_keep_gravity_and_stay_clear_of_a_freeze_which_stays_whole(seed):
  values = WALK.copy()
  values[900:1200] = _wave(3, 6, 1, axis=0)
  is_free = np.ones(40, bool)
  is_free[18:24] = False
  made, origins = pauses.put_into(values, is_free, REAL, np.random.default_rng(seed))
  by_moment = made.reshape(len(origins), 50, 3)
  is_recorded = np.isclose(by_moment, values.reshape(40, 50, 3)[origins], atol=1e-5).all((1, 2))
  assert (~is_recorded).sum() >= 4
  assert is_recorded[(origins >= 14) & (origins < 28)].all()
  assert (~is_free[origins]).sum() == 6 * (origins == 18).sum() > 0
  gravity_mps2 = np.linalg.norm(motion.slow_part(made.T), axis=0)
  assert np.median(gravity_mps2) == pytest.approx(9.81, abs=0.1)


def test_a_recording_that_is_frozen_throughout_gets_no_pause():
  made, origins = pauses.put_into(WALK, np.zeros(40, bool), REAL, np.random.default_rng(0))
  np.testing.assert_array_equal(made, WALK)
  assert origins.tolist() == list(range(40))
