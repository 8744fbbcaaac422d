"""Ertuğrul et al. 2016's local binary patterns, a comparator in El Maachi et al. 2020.

The variants `mlp` (the default), `bayes`, `kernel_bayes` and `forest` are the classifiers. Their
sizes are ours, and the source does not say which naive Bayes it used.
"""

from ml_collections import ConfigDict

from gaitjax.config import base_config

CLASSIFIERS = {
  "mlp": {"name": "mlp", "units": 100, "epochs": 300},
  "bayes": {"name": "gaussian_bayes"},
  "kernel_bayes": {"name": "kernel_bayes"},
  "forest": {"name": "forest", "trees": 100},
}


def get_config(argument: str = "") -> ConfigDict:
  config = base_config("lbp", argument, CLASSIFIERS)
  config.variant = config.variant or ("mlp",)
  config.kind = "classical"
  config.features = "lbp"
  config.classifier = ConfigDict(CLASSIFIERS[config.variant[0]])
  return config
