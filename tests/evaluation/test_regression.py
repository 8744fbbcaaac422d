import numpy as np
import pandas as pd
import pytest
import scipy.stats
from sklearn import metrics as peer

from gaitjax.evaluation import regression


@pytest.mark.parametrize("seed", range(3))
def test_each_score_of_a_resample_is_that_of_scikit_learn_or_scipy(seed):
  rng = np.random.default_rng(seed)
  person = np.r_[0:12, rng.integers(12, size=20)]
  label = rng.integers(5, size=32) + 1000.0
  predicted = label + rng.normal(0.3, 1, 32)
  counts = rng.integers(3, size=(1, 12))
  scores = regression.Estimates(person, label, predicted, len(label)).scores(counts)
  drawn = np.repeat(np.arange(32), counts[0, person])
  pair = (label[drawn], predicted[drawn])
  expected = {
    "mae": peer.mean_absolute_error(*pair),
    "rmse": peer.root_mean_squared_error(*pair),
    "r2": peer.r2_score(*pair),
    "spearman": scipy.stats.spearmanr(*pair).statistic,
    "pearson": scipy.stats.pearsonr(*pair).statistic,
    "bias": np.mean(predicted[drawn] - label[drawn]),
    "mae_of_the_mean": np.abs(label[drawn] - label.mean()).mean(),
  }
  assert {name: values[0] for name, values in scores.items()} == pytest.approx(expected)


def test_a_subject_has_the_mean_label_and_the_mean_prediction():
  rows = pd.DataFrame(
    {
      "walk": list("abcd"),
      "subject": list("AABC"),
      "group": list("AABC"),
      "fold": [0, 0, 1, 1],
      "label": [1.0, 3, 5, 8],
      "predicted": [3.0, 1, 6, 6],
    }
  )
  summary = regression.summary(rows, rows, patients=["c", "d"], allowance=1.0)
  assert summary["walk"]["mae"] == pytest.approx(7 / 4)
  assert summary["subject"]["mae"] == pytest.approx(1)
  assert summary["subject"]["mae_of_the_mean"] == pytest.approx(2)
  assert summary["patients_alone"]["mae"] == pytest.approx(1.5)
  assert summary["patients_alone"]["spearman"] is None
