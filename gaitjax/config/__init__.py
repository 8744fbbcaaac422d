"""What config files are built from, and `load_config`."""

import contextlib
import copy
import dataclasses
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from ml_collections import ConfigDict, config_dict

from gaitjax.config import checks, config_files, repeated
from gaitjax.data.cohorts.locate import PHYSIONET_URL
from gaitjax.data.settings import DataSettings
from gaitjax.errors import GaitjaxError, UnknownOptionError
from gaitjax.methods import schema
from gaitjax.settings import Section
from gaitjax.training.settings import OPTIMIZERS, Train

_PRESETS = ("cpu", "demo")
_THESIS_CLASSIFIERS: dict[str, dict[str, Any]] = {
  "tree": {"name": "tree", "splits": 100},
  "svm": {"name": "svm", "c": 3.0, "kernel_scale": 4.0},
  "bagging": {"name": "bagging", "trees": 30, "splits": 165, "sample_features": True},
  "bayes": {"name": "kernel_bayes"},
}


def base_config(name: str, argument: str, *variants: Collection[str]) -> ConfigDict:
  """Returns the shared settings, with the preset applied.

  Args:
    name: The method's name.
    argument: The comma-separated list after the config's colon.
    *variants: The words that the config knows, in groups of which one word at most may be given.
      Those that are given end up in `config.variant`.
  """
  words = [word.strip() for word in argument.split(",") if word.strip()]
  known = [word for group in (*variants, _PRESETS) for word in group]
  for word in words:
    if word not in known:
      text = f"{name} has no option {word!r}. Choose from: {', '.join(known)}."
      raise UnknownOptionError(text, word)
  for group in (*variants, _PRESETS):
    given = [word for word in group if word in words]
    if len(given) > 1:
      raise GaitjaxError(f"{name}: the options {' and '.join(given)} exclude each other. Give one.")
  config = ConfigDict()
  schema.fill(config, [schema.RUN, Section("data", DataSettings), schema.PROTOCOL])
  config.name = name
  config.variant = tuple(word for word in known if word in words and word not in _PRESETS)
  config.preset = next((word for word in words if word in _PRESETS), "")
  config.data.url = PHYSIONET_URL
  if config.preset == "demo":
    config.data.synthetic = True
    config.protocol.folds = 4
  return config


def network_config(name: str, argument: str, *variants: Collection[str]) -> ConfigDict:
  """Returns `base_config` with the sections that a network needs, but for `model`."""
  config = base_config(name, argument, *variants)
  config.window = ConfigDict({"input": "windows"})
  return _filled(config)


def thesis_config(features: str, argument: str) -> ConfigDict:
  """Returns a config for one of Balaji 2021's feature sets and one of its classifiers."""
  config = base_config(features, argument, _THESIS_CLASSIFIERS)
  config.variant = config.variant or ("tree",)
  config.kind = "classical"
  config.features = features
  config.task = "hoehn_yahr"
  config.classifier = ConfigDict(_THESIS_CLASSIFIERS[config.variant[0]])
  config.protocol.repeats = 1 if config.preset else 10
  return config


def waist_config(name: str, argument: str, *variants: Collection[str]) -> ConfigDict:
  """Returns `base_config` for a method that reads a sensor at the waist."""
  config = base_config(name, argument, *variants)
  _for_a_worn_sensor(config)
  if config.preset != "demo":
    config.protocol.name = "auto"  # The public sets have 7 patients each, too few for 10 folds.
  return config


def _for_a_worn_sensor(config: ConfigDict) -> None:
  config.task = "freezing"
  config.data.update(url="", synthetic_people=24)


def as_released(config: ConfigDict, split: str) -> None:
  """As the papers' programs: the test fold picks the checkpoint, all else trains, drift stays."""
  config.protocol.update(name=split, select_on_test=True, validation_share=0.0)
  config.data.repair = False


def train_section(**changes: Any) -> ConfigDict:
  section = ConfigDict(dataclasses.asdict(Train()))
  section.update(changes)
  return section


def robust(config: ConfigDict) -> ConfigDict:
  """Gives a network our recipe, which docs/robust.md describes. Its layers stay as they are.

  `load_config` calls this for the option `robust`, unless the config has its own of that name.

  Args:
    config: From `network_config`, with its `model`. It is changed in place, and returned.

  Raises:
    GaitjaxError: If the config is not a network's on windows of force, or has a leaky variant.
  """
  _with_our_schedule(config, "robust")
  config.window.update(input="strides", hop_rows=100, scaling="row", pooling="logits")
  config.train.swap_feet = True
  return _filled(config)


def waist(config: ConfigDict) -> ConfigDict:
  """Sets a network to read a worn sensor's raw windows, on the schedule of `robust`.

  `load_config` calls this for the option `waist`, unless the config has its own of that name.

  Args:
    config: From `network_config`, with its `model`. It is changed in place, and returned.

  Raises:
    GaitjaxError: If the config is not a network's on windows of force, or has a leaky variant.
  """
  _with_our_schedule(config, "waist")
  _for_a_worn_sensor(config)
  config.protocol.folds = min(config.protocol.folds, 5)
  config.window.update(input="worn", rows=500, hop_rows=250, single_signal=False, scaling="fold")
  return _filled(config)


def _filled(config: ConfigDict) -> ConfigDict:
  schema.fill(config, schema.sections(config))
  return config


def _with_our_schedule(config: ConfigDict, option: str) -> None:
  """Keeps a network's layers alone. `option` becomes one of its variants."""
  for other in ("released", *_OPTIONS):
    if other in config.variant and other != option:
      raise GaitjaxError(f"{config.name}: the options {other} and {option} exclude each other.")
  if config.kind not in ("neural", "lpgnet") or option in config.variant:
    raise GaitjaxError(f"{config.name} is no network on windows of force. Leave out {option}.")
  config.unlock()
  for section in {"lpgnet", "walk_train"} & set(config.keys()):
    del config[section]
  config.kind = "neural"
  config.variant = (*config.variant, option)
  config.protocol.vote = "mean"
  config.window.update(trim_start_s=0.0, trim_end_s=0.0)
  users = _users_choices(config.train)
  config.train = train_section(
    micro_batch=config.train.micro_batch,
    batch=64,
    epochs=5.0,
    draws=512 if config.preset == "demo" else 19_200,
    balance="people",
    learning_rate=3e-3,
    rate_schedule="cosine",
    label_smoothing=0.1,
    sensor_gain=0.1,
    channel_offset=0.5,
    monitor="none",
    validation_windows=512,
    **users,
  )
  if "weight_decay" not in users:
    decay_unless_users(config.train, 0.05)


def decay_unless_users(train: ConfigDict, weight_decay: float) -> None:
  """Sets a decay that becomes 0 once `optimizer` names a user's, which may have frozen layers.

  It is a reference, since a flag or a config file may set the optimiser later.
  """
  lazily = _Operation(_if_ours, [train.get_ref("optimizer")])
  train.weight_decay = config_dict.FieldReference(weight_decay, op=lazily)


class _Operation(NamedTuple):
  """As a `FieldReference` takes it: it calls `fn(value, *args)` each time that it is read."""

  fn: Callable[..., Any]
  args: list[Any]


def _if_ours(weight_decay: float, optimizer: str) -> float:
  return weight_decay if optimizer in OPTIMIZERS else 0.0


def _users_choices(train: ConfigDict) -> dict[str, Any]:
  """No paper's config sets these, and our schedule must not drop them in silence."""
  keys = ["objective", "task_weight", "loss", "augment", "init_from", "frozen"]
  if train.optimizer not in OPTIMIZERS:
    keys += ["optimizer", "weight_decay"]
  return {key: train[key] for key in keys}


# Every network takes these options, though no config file needs to know of them.
_OPTIONS = {"robust": robust, "waist": waist}


def _read(spec: str) -> ConfigDict:
  if repeated.is_meant(spec):
    return repeated.read(spec)
  try:
    return config_files.read(spec)
  except UnknownOptionError as error:
    if error.option not in _OPTIONS:
      raise
    option = error.option
  name, argument = config_files.split(spec)
  others = ",".join(word for word in argument.split(",") if word.strip() != option)
  return _OPTIONS[option](_read(f"{name}:{others}"))


def load_config(
  spec: str | ConfigDict, overrides: Mapping[str, Any] | None = None, *, trust_code: bool = False
) -> ConfigDict:
  """Returns a config such as `convformer:cpu` or `configs/kinematic.py:svm,demo`.

  It has just the settings that its method reads; `gaitjax config NAME` lists them.

  Args:
    spec: A config file, or the name of one that gaitjax carries, and its options after a colon.
      Or a run's `config.json`. Or a config, which is copied.
    overrides: Values by dotted key, such as `{"protocol.folds": 5}`. Text is parsed as a flag is.
    trust_code: Whether a `config.json` may name code, which the run would import.

  Raises:
    GaitjaxError: If the config, an option, a key or a value is unknown.

  Example:
    gaitjax.load_config("lpgnet:robust", {"train.epochs": 2})
  """
  config = copy.deepcopy(spec) if isinstance(spec, ConfigDict) else _read(spec)
  if isinstance(spec, str) and repeated.is_meant(spec) and not trust_code:
    repeated.refuse_code(spec, config)
  checks.complete(config)
  waiting = dict(overrides or {})
  while waiting:  # A setting such as `window.input` brings others with it.
    keys = schema.values(config)
    for key in [key for key in waiting if key in keys] or list(waiting):
      config_files.override(config, key, waiting.pop(key))
    checks.complete(config)
  checks.check(config)
  return config.lock()


def is_switch(spec: str, key: str) -> bool:
  config = _read(spec)
  checks.complete(config)
  return config_files.is_switch(config, key)


def without_effect(config: ConfigDict) -> list[str]:
  """Returns a warning for each setting that a user has changed to no effect."""
  if config_files.is_carried(config.name):
    with contextlib.suppress(GaitjaxError):  # A user's config may bear the name of one of ours.
      options = ",".join([*config.variant, config.preset])
      return checks.without_effect(config, load_config(f"{config.name}:{options}"))
  untouched = network_config(config.name, config.preset)
  for option in _OPTIONS.keys() & set(config.variant):
    _OPTIONS[option](untouched)
  return checks.without_effect(config, untouched)
