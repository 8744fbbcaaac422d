"""Balaji 2021, Gait analysis for severity rating of Parkinson's disease, chapter 5.

The variants `300` (the default) and `500` are the two frame lengths.
"""

from ml_collections import ConfigDict

from gaitjax.config import network_config


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("lstm", argument, ["300", "500"])
  config.task = "hoehn_yahr"
  rows = 500 if "500" in config.variant else 300
  config.window.update(rows=rows, hop_rows=rows, trim_start_s=10, trim_end_s=20)
  config.model = ConfigDict({"name": "lstm.StackedLSTM", "depth": 4, "units": 50, "dropout": 0.2})
  # The thesis states neither the batch nor the weight of its L2 penalty.
  config.train.update(beta2=0.99, l2=1e-4, batch=64, micro_batch=32, epochs=50, monitor="none")
  if config.preset == "cpu":
    config.train.epochs = 4
  if config.preset == "demo":
    config.train.update(epochs=5, batch=32)
  return config
