"""The stride model's stand-in for a walk of a few strides: a logistic regression on crops."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitjax.evaluation import calibration
from gaitjax.methods.base import Model
from gaitjax.methods.checks import heads, second_opinions
from gaitjax.methods.stride.features import Walk

# The strides a foot at which it is trained and calibrated, and the crops of each length.
LENGTHS = (4, 6, 9, 14, 23)
PLACES = 3
# A walk is short if it has fewer strides than this, and than this share of the training walks'.
BELOW_STRIDES = 24
_BELOW_SHARE = 0.6
_NAME = "short"


def fit(
  crops: np.ndarray,
  labels: np.ndarray,
  walks: Sequence[Walk],
  fold: heads.Fold,
  legend: pd.DataFrame,
  classes: int,
) -> Model:
  """`crops` are [walk, length, place, feature]. Each length gets a calibration of its own.

  Timings are left out: a few strides tell little of them, and lost samples spoil them.
  """
  usual_strides = np.median([walks[at].strides for at in fold.walks])
  below = min(BELOW_STRIDES, round(_BELOW_SHARE * usual_strides))
  lengths = max(1, sum(length < below for length in LENGTHS))
  views = crops[:, :lengths].reshape(len(crops), lengths * PLACES, -1)
  scale = heads.scale_without(legend, second_opinions.BLIND_SPOTS["timing"].query)
  head, logits = heads.fit(views, labels, fold, scale, classes)
  by_length = logits[fold.walks].reshape(-1, lengths, PLACES, classes).swapaxes(0, 1)
  crop_labels = labels[fold.walks].repeat(PLACES)
  crop_weights = fold.weights[fold.walks].repeat(PLACES) / PLACES
  calibrations = [
    calibration.fit(of_length.reshape(-1, classes), crop_labels, crop_weights)
    for of_length in by_length
  ]
  return head.stored(_NAME) | {
    f"{_NAME}.calibrations": np.array(calibrations),
    f"{_NAME}.below": np.array(below),
  }


def is_short(walk: Walk, model: Model) -> bool:
  return bool(walk.strides < model.get(f"{_NAME}.below", 0))


def head_of(model: Model) -> heads.Head:
  return heads.Head.of(model, _NAME)


def calibration_at(model: Model, strides: int) -> np.ndarray:
  calibrations = model[f"{_NAME}.calibrations"]
  log_lengths = np.log(LENGTHS[: len(calibrations)])
  return np.array([np.interp(np.log(strides), log_lengths, part) for part in calibrations.T])
