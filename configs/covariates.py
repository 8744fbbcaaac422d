"""The baseline that reads no signal: a logistic regression on age, sex and walking speed.

`--config.covariates.columns=age,education` names other columns of the cohort's table.
"""

from ml_collections import ConfigDict

from gaitjax.config import base_config


def get_config(argument: str = "") -> ConfigDict:
  config = base_config("covariates", argument)
  config.kind = "covariates"
  config.classifier = ConfigDict({"name": "logistic", "c": 1.0})
  return config
