"""Reasons to doubt that a run's models apply to a recording."""

import pandas as pd

from gaitjax.data import force
from gaitjax.data.recording import Recording
from gaitjax.features import gait
from gaitjax.saved_model import SavedModel

# How far beyond the training walks' range a recording may lie before it is warned of.
_RANGE_MARGINS = {"load_n": 0.1, "cadence_per_min": 0.05}
_MIN_WALKING_SHARE = 0.4


def warnings_for(
  saved: SavedModel, recording: Recording, parameters: dict[str, float], body: pd.DataFrame | None
) -> list[str]:
  """`parameters` are the recording's gait parameters; `body` is given if the method reads it."""
  waist = saved.config.task == "freezing"
  warnings = list(recording.notes) if waist else _about_forces(saved, recording, parameters)
  if saved.synthetic:
    warnings.append("the run was trained on synthetic data, so this result means nothing")
  if recording.digest in saved.digests:
    warnings.append("this recording was in the training set, so the result is too optimistic")
  if body is not None and (unknown := list(body.columns[body.isna().all()])):
    warnings.append(
      f"{', '.join(unknown)} had to be estimated; a folder's recordings.csv can give them"
    )
  return warnings


def _about_forces(
  saved: SavedModel, recording: Recording, parameters: dict[str, float]
) -> list[str]:
  warnings = force.doubts(recording)
  for name, margin in _RANGE_MARGINS.items():
    if name in parameters and name in saved.cohort_range:
      (low, high), (label, unit) = saved.cohort_range[name], gait.LABELS[name]
      if not low * (1 - margin) <= parameters[name] <= high * (1 + margin):
        warnings.append(
          f"{label.lower()} is {parameters[name]:.0f} {unit}, outside the training walks' range "
          f"of {low:.0f} to {high:.0f}"
        )
  strides = force.strides_of(recording)
  walking = (strides.next_strike - strides.strike).sum() / 2 / len(recording.values)
  if not parameters:
    warnings.append("too few steady strides for gait parameters")
  elif walking < _MIN_WALKING_SHARE:
    warnings.append(f"only {walking:.0%} of the recording is walking, and the rest is scored too")
  resampled = abs(recording.source_rate_hz / recording.rate_hz - 1) > 0.002
  if resampled and saved.config.get("features") == "lbp":
    warnings.append("resampling breaks the ties between rows that local binary patterns count")
  if recording.source_rate_hz < 0.9 * recording.rate_hz:
    warnings.append(f"sampled at {recording.source_rate_hz:.0f} Hz, so fine detail is missing")
  return warnings
