"""From scored windows or moments to spans of time."""

from typing import Any, NamedTuple

import numpy as np
from ml_collections import ConfigDict

from gaitjax.data.sensors.inertial.channels import FREEZE_WINDOW_S, MOMENT_S, STATES

_TOUCHING_S = 0.1


class Rule(NamedTuple):
  """Frozen moments are joined across breaks of `bridged_s`; an episode lasts `least_s` or more."""

  bridged_s: float = 1.0
  least_s: float = 2.0


USUAL_RULE = Rule()


def rule_of(config: ConfigDict) -> Rule:
  return Rule(
    **{key: value for key, value in config.get("episodes", {}).items() if key in Rule._fields}
  )


def joined(starts_s: np.ndarray, length_s: float, bridged_s: float = 0.0) -> np.ndarray:
  """Returns [span, (start, end)] of the pieces that touch, or lie at most `bridged_s` apart."""
  gaps_s = np.diff(starts_s, prepend=-np.inf, append=np.inf) - length_s
  apart = gaps_s > bridged_s + _TOUCHING_S
  return np.c_[starts_s[apart[:-1]], starts_s[apart[1:]] + length_s].round(2)


def episodes_s(frozen_starts_s: np.ndarray, rule: Rule = USUAL_RULE) -> np.ndarray:
  """Joins the moments that are called frozen into episodes, without the flicker."""
  spans_s = joined(frozen_starts_s, MOMENT_S, rule.bridged_s)
  return spans_s[spans_s[:, 1] - spans_s[:, 0] > rule.least_s - _TOUCHING_S]


def listed(spans_s: np.ndarray) -> list[dict[str, Any]]:
  return [{"start_s": start_s, "end_s": end_s} for start_s, end_s in spans_s.tolist()]


def frozen_s(centre_s: np.ndarray, probabilities: np.ndarray, rule: Rule) -> np.ndarray:
  """Returns the episodes, from the probabilities of [moment, state] or of [window, class]."""
  if probabilities.shape[1] == len(STATES):
    return episodes_s(centre_s[probabilities[:, 2] > 0.5] - MOMENT_S / 2, rule)
  return joined(centre_s[probabilities.argmax(axis=1) == 1] - FREEZE_WINDOW_S / 2, FREEZE_WINDOW_S)


def of_windows(centre_s: np.ndarray, probabilities: np.ndarray, windows: int) -> dict[str, Any]:
  """Returns a result's keys; `windows` counts those that were not scored too."""
  windows = max(windows, len(probabilities))
  return {
    "episodes": listed(frozen_s(centre_s, probabilities, USUAL_RULE)),
    "scored_s": windows * FREEZE_WINDOW_S,
    "frozen_share": float((probabilities.argmax(axis=1) == 1).sum() / windows),
  }


def of_moments(
  centre_s: np.ndarray, probabilities: np.ndarray, rule: Rule = USUAL_RULE, left_out_s: Any = ()
) -> dict[str, Any]:
  """Returns a result's keys, from [moment, state] probabilities. Shares are of the time scored."""
  starts_s = centre_s - MOMENT_S / 2
  spans_s = frozen_s(centre_s, probabilities, rule)
  worn = np.searchsorted(np.sort(np.ravel(left_out_s)), centre_s) % 2 == 0
  worn |= not worn.any()
  frozen = np.searchsorted(spans_s.ravel(), centre_s) % 2 == 1
  states = np.where(frozen, 2, probabilities[:, :2].argmax(axis=1))
  timeline = [
    span | {"state": name}
    for index, name in enumerate(STATES)
    for span in listed(joined(starts_s[states == index], MOMENT_S))
  ]
  return {
    "episodes": listed(spans_s),
    "scored_s": float(worn.sum() * MOMENT_S),
    "frozen_share": float(frozen[worn].mean()),
    "still_share": float((states[worn] == 0).mean()),
    "timeline": sorted(timeline, key=lambda span: span["start_s"]),
  }
