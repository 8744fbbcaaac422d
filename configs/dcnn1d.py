"""Balaji 2021, Gait analysis for severity rating of Parkinson's disease, chapter 4: the 1D DCNN.

The variants `300` (the default) and `500` are the two frame lengths.
"""

from ml_collections import ConfigDict

from gaitjax.config import network_config


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("dcnn1d", argument, ["300", "500"])
  config.task = "hoehn_yahr"
  rows = 500 if "500" in config.variant else 300
  config.window.update(rows=rows, hop_rows=rows, trim_start_s=20, trim_end_s=10, single_signal=True)
  config.model = ConfigDict({"name": "dcnn.DCNN1D", "average_pool": False})
  # The thesis states neither the batch nor the weight of its L2 penalty.
  config.train.update(optimizer="sgd", l2=1e-4, batch=32, epochs=120, monitor="none")
  # Plain SGD at this rate barely moves in a few epochs, so the short presets take longer steps.
  if config.preset == "cpu":
    config.train.update(epochs=2, momentum=0.9, learning_rate=5e-3, validation_windows=1536)
  if config.preset == "demo":
    config.train.update(epochs=6, momentum=0.9, learning_rate=1e-2)
  return config
