"""The stride model's thousands of features, as a few dozen measures that a clinician can name."""

import numpy as np
import pandas as pd

_FORCES = {
  **dict.fromkeys(("sensor 1", "sensor 2", "sensor 3"), "the force under the heel"),
  **dict.fromkeys(("sensor 4", "sensor 5"), "the force under the midfoot"),
  **dict.fromkeys(("sensor 6", "sensor 7"), "the force under the forefoot"),
  "sensor 8": "the force under the toes",
  "total": "the whole foot's force curve",
  "centre of pressure": "the roll from heel to toe",
}
# In the order of `Foot.timing`.
_TIMINGS = (
  "stride time",
  "stance time",
  "swing time",
  "stance time",
  "step time",
  "double support",
)


def of(legend: pd.DataFrame) -> np.ndarray:
  """Returns a name for each row of `stride_profiles.legend`."""
  what = np.where(
    legend.signal == "timing", np.array(_TIMINGS, object)[legend.place], legend.signal.map(_FORCES)
  )
  what = np.where(legend.family == "swing", "the force while the foot swings", what)
  how = np.select(
    [legend.difference, legend.variation],
    ["left-right difference in ", "stride-to-stride variation in "],
    "",
  )
  return np.array(
    [
      (prefix + name).removeprefix("the ").capitalize()
      for prefix, name in zip(how, what, strict=True)
    ]
  )
