"""Borzì, Varrecchia and Olmo 2019, Deep learning for Parkinson's disease: Freezing of Gait, M1.

The variants `cwt` (the default) and `fft` are the two kinds of image.
"""

from ml_collections import ConfigDict

from gaitjax.config import waist_config


def get_config(argument: str = "") -> ConfigDict:
  config = waist_config("fog_transfer", argument, ["cwt", "fft"])
  config.variant = config.variant or ("cwt",)
  config.kind = "transfer"
  config.transfer = ConfigDict({"image": config.variant[0]})
  if config.preset:
    config.transfer.layers = ("resnet18/layer3", "resnet18/layer4", "resnet18/pool")
    config.transfer.image_size = 128 if config.preset == "cpu" else 64
  return config
