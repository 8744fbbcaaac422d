"""A method is a config plus `fit` and `predict`. Each family of methods has a folder."""

import pkgutil

from ml_collections import ConfigDict

from gaitjax import tasks
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Method
from gaitjax.tasks.targets import Targets

# Imported on demand: a classical method should not wait for Flax, nor a network for scikit-learn.
_KINDS = {
  "neural": "networks.neural:Neural",
  "lpgnet": "networks.lpgnet:TwoStage",
  "stride": "stride.ensemble:StrideEnsemble",
  "stride_totals": "stride.totals:StrideTotals",
  "classical": "classical.whole_walks:Classical",
  "covariates": "classical.covariates:Covariates",
  "transfer": "freezing.transfer:Transfer",
  "waist_features": "freezing.features:WaistFeatures",
  "episodes": "freezing.episodes:EpisodeDetector",
  "pooled": "freezing.pooled:PooledDetector",
}


def class_of(config: ConfigDict) -> type[Method]:
  if config.kind not in _KINDS:
    raise GaitjaxError(f"kind is {config.kind!r}. Choose one of: {', '.join(_KINDS)}.")
  method: type[Method] = pkgutil.resolve_name(f"{__name__}.{_KINDS[config.kind]}")
  return method


def build(config: ConfigDict, targets: Targets) -> Method:
  return class_of(config)(config, targets)


def before_the_labels(config: ConfigDict) -> Method:
  """Returns the method for what it can say before the cohort's classes are known."""
  return build(config, tasks.targets_before_the_labels(config.task))
