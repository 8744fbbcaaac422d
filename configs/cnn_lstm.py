"""Zhao et al. 2018's network, the comparator in El Maachi, Bilodeau and Bouachir 2020."""

from ml_collections import ConfigDict

from gaitjax.config import network_config


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("cnn_lstm", argument)
  config.model = ConfigDict(
    {
      "name": "cnn_lstm.CnnLstm",
      "filters": (8, 16),
      "lstm_units": 32,
      "dense_units": 64,
      "dropout": 0.5,
    }
  )
  # The description gives no schedule, so this one is ours.
  config.train.update(batch=128, micro_batch=64, epochs=50, patience=10)
  if config.preset == "cpu":
    config.train.update(epochs=1, checks_per_epoch=4, validation_windows=1536)
  if config.preset == "demo":
    config.window.hop_rows = 100
    config.train.update(epochs=4, batch=32)
  return config
