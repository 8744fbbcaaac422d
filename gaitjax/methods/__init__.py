"""A method is a config plus `fit` and `predict`."""

import importlib

from ml_collections import ConfigDict

from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Method

# Imported on demand: a classical method should not wait for Flax, nor a network for scikit-learn.
_KINDS = {
  "neural": "Neural",
  "lpgnet": "TwoStage",
  "robust": "Robust",
  "stride": "StrideEnsemble",
  "stride_totals": "StrideTotals",
  "classical": "Classical",
  "transfer": "Transfer",
  "waist_features": "WaistFeatures",
  "episodes": "EpisodeDetector",
  "pooled": "PooledDetector",
}


def class_of(config: ConfigDict) -> type[Method]:
  if config.kind not in _KINDS:
    raise GaitjaxError(f"kind is {config.kind!r}. Choose one of: {', '.join(_KINDS)}.")
  module = importlib.import_module(f"{__name__}.{config.kind}")
  method: type[Method] = getattr(module, _KINDS[config.kind])
  return method


def build(config: ConfigDict, classes: int) -> Method:
  return class_of(config)(config, classes)
