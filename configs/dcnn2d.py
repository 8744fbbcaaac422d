"""Balaji 2021, Gait analysis for severity rating of Parkinson's disease, chapter 4: the 2D DCNN.

The variants `300` (the default) and `500` are the two frame lengths.
"""

from ml_collections import ConfigDict

from gaitjax.config import network_config


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("dcnn2d", argument, ["300", "500"])
  config.task = "hoehn_yahr"
  rows = 500 if "500" in config.variant else 300
  config.window.update(rows=rows, hop_rows=rows, trim_start_s=20, trim_end_s=10)
  config.model = ConfigDict({"name": "dcnn.DCNN2D", "dropout": 0.5})
  # The thesis states neither the batch nor the weight of its L2 penalty.
  config.train.update(optimizer="sgd", l2=1e-4, batch=32, epochs=120, monitor="none")
  # Plain SGD at this rate barely moves in a few epochs, so the short presets add momentum.
  if config.preset == "cpu":
    config.train.update(epochs=10, momentum=0.9, learning_rate=5e-3)
  if config.preset == "demo":
    config.train.update(epochs=40, momentum=0.9, learning_rate=1e-2)
  return config
