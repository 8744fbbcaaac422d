"""The baseline for `stride`: a logistic regression on each walk's stride profiles."""

from ml_collections import ConfigDict

from gaitjax.config import base_config


def get_config(argument: str = "") -> ConfigDict:
  config = base_config("stride_features", argument)
  config.kind = "classical"
  config.features = "stride_profiles"
  config.classifier = ConfigDict({"name": "logistic", "c": 0.01})
  return config
