"""Alle and Priyakumar 2021, Linear Prediction Residual for Efficient Diagnosis of Parkinson's.

Variants, from the paper's Table 2: `no_residual` reads the signals themselves, at 100 Hz;
`baseline` also has plain convolutions, and averages its windows instead of a second stage.
`released` trains as the authors' program does, and is leaky.

`robust` and `waist` keep the network alone. On validation people the residual did worse than the
forces themselves, and the second stage no better than the mean of the windows' logits.
"""

from ml_collections import ConfigDict

from gaitjax.config import as_released, network_config, train_section


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("lpgnet", argument, ["no_residual", "baseline"], ["released"])
  baseline = "baseline" in config.variant
  residual = set(config.variant) <= {"released"}
  config.kind = "lpgnet"
  config.lpgnet = ConfigDict(
    {"residual_order": 11 if residual else 0, "decimate": residual, "walk_stage": not baseline}
  )
  config.lpgnet.fresh_head = "released" in config.variant
  config.model = ConfigDict(
    {
      "name": "lpgnet.LPGNet",
      "separable": not baseline,
      "sensor_dropout": 0.2,
      "input_noise": 0.01,
      "dropout": 0.25,
    }
  )
  config.protocol.vote = "mean"
  shared = {"l2": 1e-3, "label_smoothing": 0.1, "plateau": 14, "patience": 25, "monitor": "loss"}
  config.train = train_section(learning_rate=5e-4, batch=128, clip=0.5, epochs=200, **shared)
  config.walk_train = train_section(learning_rate=1e-3, batch=64, clip=1, epochs=200, **shared)
  if baseline and not config.preset:
    config.train.update(batch=800, learning_rate=1e-3)
  if "released" in config.variant:
    as_released(config, "subject")
    # Keras's separable convolution ignores the penalty that the program asks of it.
    config.train.update(monitor="walk_loss", l2_layers="" if baseline else "head")
    config.walk_train.l2 = 0.0
  if config.preset == "cpu":
    config.train.update(epochs=12 if residual else 6, validation_windows=1536)
  if config.preset == "demo":
    config.train.update(epochs=12, batch=32, learning_rate=2e-3)
    config.walk_train.update(epochs=30, learning_rate=1e-2)
  return config
