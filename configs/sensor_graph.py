"""A graph network on the sensors' places, after Yan, Xiong and Lin 2018."""

from ml_collections import ConfigDict

from gaitjax.config import network_config


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("sensor_graph", argument)
  config.model = ConfigDict({"name": "sensor_graph.SensorGraph", "depth": 3, "filters": 16})
  # The paper has no gait, so this schedule is ours.
  config.train.update(batch=64, epochs=20, patience=5)
  if config.preset == "cpu":
    config.train.update(epochs=4, draws=12_800, validation_windows=1536)
  if config.preset == "demo":
    config.window.hop_rows = 300
    config.train.update(epochs=4, batch=32)
  return config
