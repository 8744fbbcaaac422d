"""Finds the settings that a user has changed to no effect, so that no ablation misleads."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ml_collections import ConfigDict

from gaitjax import config as configs
from gaitjax import settings
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Method, WholeWalks
from gaitjax.training.settings import OUTSIDE_THE_PROGRAM, Settings

# A config file may keep what it likes elsewhere, but only gaitjax reads these sections.
_SECTIONS = ("data.", "window.", "engine.", "train.", "walk_train.")
_TRAIN_KEYS = {*OUTSIDE_THE_PROGRAM, *(field.name for field in dataclasses.fields(Settings))}
_BY_KIND = {
  "neural": "convformer",
  "robust": "convformer:robust",
  "waist": "convformer:waist",
  "lpgnet": "lpgnet",
  "stride": "stride",
  "stride_totals": "stride:totals",
  "classical": "sensor_means",
  "covariates": "covariates",
  "transfer": "fog_transfer",
  "waist_features": "fog_features",
  "episodes": "fog_episodes",
  "pooled": "fog_pooled",
}


def warnings(config: ConfigDict, method: Method, *, is_in_memory: bool) -> list[str]:
  given = settings.flatten(config.to_dict())
  usual = settings.flatten(_as_shipped(config).to_dict())
  reasons = _of_the_protocol(config, method) | _of_the_data(config, method, is_in_memory)
  for name in ("train", "walk_train"):
    if name in config:
      of_section = _of_training(config[name], method, is_first_stage=name == "train")
      reasons |= {f"{name}.{key}": reason for key, reason in of_section.items()}
  if given.get("window.feet_difference"):
    reasons["train.swap_feet"] = "the feet's difference is the same either way round"
  if given.get("lpgnet.walk_stage") is False:
    reasons |= {key: "lpgnet.walk_stage is off" for key in given if key.startswith("walk_train.")}
  if given.get("train.init_from") and "adapt" in config:
    reasons["train.epochs"] = "adapt.epochs takes its place"
    reasons["train.learning_rate"] = "adapt.learning_rate takes its place"
  elif "adapt" in config:
    reasons |= {key: "train.init_from is unset" for key in given if key.startswith("adapt.")}
  for key in given.keys() - usual.keys():
    section, _, name = key.partition(".")
    is_of_training = section.endswith("train") and name in _TRAIN_KEYS
    if key.startswith(_SECTIONS) and not is_of_training:
      reasons[key] = "this method has no such setting"
  return [
    f"{key}={value!r} has no effect: {reasons[key]}."
    for key, value in given.items()
    if key in reasons and (key not in usual or value != usual[key])
  ]


def _as_shipped(config: ConfigDict) -> ConfigDict:
  """Returns the config of ours that this one was made from, or else one of its kind."""
  options = ",".join([*config.variant, config.preset])
  try:
    shipped = configs.load_config(f"{config.name}:{options}")
    if shipped.kind == config.kind:
      return shipped
  except GaitjaxError:
    pass  # The name is a user's.
  name, _, variant = _BY_KIND[config.kind].partition(":")
  shipped = configs.load_config(f"{name}:{variant},{config.preset}").unlock()
  if config.kind == "neural":  # A user's starts from the defaults, not from that paper's schedule.
    shipped.train = configs.train_section()
  return shipped


def _of_the_protocol(config: ConfigDict, method: Method) -> dict[str, str]:
  name = config.protocol.name
  reasons = {}
  if name in ("loso", "study", "lab", "holdout"):
    reasons["protocol.folds"] = f"protocol.name is {name}"
  if name != "holdout":
    reasons["protocol.holdout_share"] = f"protocol.name is {name}"
  if isinstance(method, WholeWalks) or method.classes == 1:
    reasons["protocol.vote"] = "there are no windows' classes to vote on"
  return reasons


def _of_the_data(config: ConfigDict, method: Method, is_in_memory: bool) -> dict[str, str]:
  data = config.data
  reasons = {}
  if is_in_memory or data.path or data.get("paths") or not data.synthetic:
    reasons["data.synthetic_people"] = "the cohort is not the synthetic one"
    reasons["data.synthetic_walk_s"] = "the cohort is not the synthetic one"
  if method.sensor_name != "force":
    reasons["data.repair"] = "only force sensors are repaired"
  if config.task != "freezing":
    reasons["data.labels"] = f"the task is {config.task}"
  return reasons


def _of_training(
  train: Mapping[str, Any], method: Method, *, is_first_stage: bool
) -> dict[str, str]:
  optimizer = train["optimizer"]
  content = method.content if is_first_stage else "features"
  reasons = {}
  if optimizer not in ("adam", "nadam"):
    reasons["beta2"] = f"the optimizer is {optimizer}"
  if optimizer != "sgd":
    reasons["momentum"] = f"the optimizer is {optimizer}"
  if not train["l2"]:
    reasons["l2_layers"] = "l2 is 0"
  if not train["plateau"]:
    reasons["plateau_factor"] = "plateau is 0"
  if not train["patience"]:
    reasons["rounds"] = "patience is 0, so no round ends"
  if train["monitor"] == "none":
    for key in ("patience", "rounds", "plateau", "plateau_factor"):
      reasons[key] = "monitor is none, so no epoch counts as idle"
  if method.classes == 1:
    reasons["label_smoothing"] = "the target is a number"
  if content != "force":
    reasons["swap_feet"] = "a window of this method does not hold both feet's sensors"
  if content == "features":
    reasons["sensor_gain"] = "this network reads features, not sensors"
    reasons["balance"] = "this network's examples are weighed in their own way"
  if not is_first_stage:
    reasons["init_from"] = "the second stage starts from the first"
  return reasons
