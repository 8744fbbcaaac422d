"""An input of your own: `gaitjax train --config=my_input.py:demo`, or without `:demo`.

It reads the two feet's totals alone, so it also serves insoles that have no single sensors.
"""

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

import gaitjax
from gaitjax.config import network_config

ROWS = 64


def left_strides(frame: pd.DataFrame) -> np.ndarray:
  """Returns each steady left stride as [time, foot], in shares of its mean load."""
  examples = []
  for stride in gaitjax.strides(frame).query("foot == 'L' and steady").itertuples():
    time_s = np.linspace(stride.strike_s, stride.next_strike_s, ROWS, endpoint=False)
    feet = [np.interp(time_s, frame.index, frame[name]) for name in ("L_total", "R_total")]
    force = np.stack(feet, axis=1)
    examples.append(force / force.sum(axis=1).mean())
  return np.array(examples)


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("totals_tcn", argument)
  config.model = ConfigDict({"name": "tcn.TCN", "depth": 3, "filters": 16})
  config.window.prepare = "my_input:left_strides"
  config.train.update(epochs=5 if config.preset else 10, batch=64, learning_rate=3e-3)
  return config
