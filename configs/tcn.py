"""The temporal convolutional network of Bai, Kolter and Koltun 2018."""

from ml_collections import ConfigDict

from gaitjax.config import network_config


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("tcn", argument)
  config.model = ConfigDict({"name": "tcn.TCN", "depth": 4, "filters": 32, "kernel_rows": 5})
  # The paper has no gait, so this schedule is ours.
  config.train.update(batch=64, epochs=20, patience=5)
  if config.preset == "cpu":
    config.train.update(epochs=4, draws=12_800, validation_windows=1536)
  if config.preset == "demo":
    config.window.hop_rows = 300
    config.train.update(epochs=4, batch=32)
  return config
