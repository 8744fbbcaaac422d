"""The checks behind the ladders."""

import numpy as np
import pytest

from experiments.checks import lpgnet_folds, who_is_walking
from gaitjax.data.cohorts.cohort import read_cohort


def test_the_best_threshold_by_hand():
  is_patient = np.array([0, 0, 1, 0, 1, 1], bool)
  chance = np.arange(6) / 20
  assert lpgnet_folds.best_accuracy(is_patient, chance) == pytest.approx(5 / 6)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_first_of_lpgnets_folds_is_the_one_that_its_authors_print(physionet):
  table = read_cohort(physionet).table
  folds = lpgnet_folds.authors_folds(table.subject.to_numpy(str), table.diagnosis.to_numpy(str))
  assert " ".join(folds[0]) == (
    "GaCo07 GaPt06 GaPt08 GaPt12 GaPt26 JuCo02 JuCo05 JuCo08 JuCo25 JuPt08 JuPt19 SiCo01 SiCo16 "
    "SiCo21 SiPt28 SiPt31 SiPt39"
  )


def test_the_probe_names_people_only_by_what_both_halves_share():
  rng = np.random.default_rng(0)
  people = np.repeat(np.arange(10), 20)
  is_first_half = np.tile(np.repeat([True, False], 10), 10)
  noise = rng.normal(0, 0.05, (200, 10))
  lasting = np.eye(10)[people] + noise
  changing = np.eye(10)[(people + is_first_half) % 10] + noise
  assert who_is_walking.named_rightly(lasting, people, is_first_half) == 1
  assert who_is_walking.named_rightly(changing, people, is_first_half) == 0
