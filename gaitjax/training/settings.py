"""How a network is trained. Frozen and hashable, since a compiled program is kept for each."""

import dataclasses
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, Self

from gaitjax import settings, users_code
from gaitjax.settings import OF_CLASSES, Needs, Rule, at_least, one_of, positive, setting, share
from gaitjax.training import objectives

# A part of the recipe: the name of one of ours, or a user's function.
Hook = str | Callable[..., Any]
OPTIMIZERS = ("adam", "nadam", "rmsprop", "sgd")
_LOSSES = ("auto", "cross_entropy", "focal", "squared_error", "absolute_error", "huber")
MONITORS = ("accuracy", "loss", "walk_loss", "none")
# The keys that only a network on windows of a signal reads.
OF_SIGNALS = ("sensor_gain", "swap_feet", "balance", "kernels")

_ADAM = Needs(
  "the optimizer is adam or nadam", lambda train, _: train.optimizer in ("adam", "nadam")
)
_SGD = Needs("the optimizer is sgd", lambda train, _: train.optimizer == "sgd")
_OUR_OBJECTIVE = Needs(
  "the objective is one of ours", lambda train, _: not users_code.is_reference(train.objective)
)
_TWO_TERMS = Needs(
  "the objective is masked or adversarial",
  lambda train, _: train.objective in ("masked", "adversarial"),
)
_L2 = Needs("l2 is above 0", lambda train, _: train.l2)
_MONITOR = Needs("a score is monitored", lambda train, _: train.monitor != "none")
_PATIENCE = Needs("patience is above 0", lambda train, _: train.patience)
_PLATEAU = Needs("plateau is above 0", lambda train, _: train.plateau)


def _has_feet_apart(_: Any, config: Any) -> bool:
  window = config.window
  is_worn = window.get("input") == "worn"
  return not (is_worn or window.single_signal or window.get("feet_difference"))


_FEET_APART = Needs("a window holds both feet's sensors as they are", _has_feet_apart)


def _ours_or_a_function(*names: str) -> Rule:
  advice = f"Choose from: {', '.join(filter(None, names))}; or name yours as module:function"
  return lambda value: None if value in names or users_code.is_reference(value) else advice


def _regular_expression(text: str) -> str | None:
  try:
    re.compile(text)
  except re.error as error:
    return f"Give a regular expression ({error})"
  return None


@dataclasses.dataclass(frozen=True)
class Train:
  """The `train` section of a config. What is `by_replica` is an array where replicas differ."""

  epochs: float = setting(
    30.0, "The most passes over the training examples. It may be a fraction.", positive
  )
  draws: int = setting(
    0, "If it is above 0, an epoch is so many examples, drawn at random.", at_least(0)
  )
  balance: str = setting(
    "none",
    "`people` draws classes equally often, then people, then their walks; `none` does not.",
    one_of(["people", "none"]),
  )
  batch: int = setting(128, "The examples in a step.", positive)
  micro_batch: int = setting(
    0,
    "How many of them a CPU differentiates at once, best a multiple of 16; 0 for all. A batch "
    "stays whole for batch norm, sown terms, an augmentation or a loss of yours.",
    at_least(0),
  )
  objective: Hook = setting(
    "auto",
    f"What is minimised: {', '.join(f'`{name}`' for name in objectives.NAMES)}, or yours as "
    "`module:function`. `auto` is the task's own.",
    _ours_or_a_function("auto", *objectives.NAMES),
  )
  task_weight: float = setting(
    1.0,
    "What the task's own loss is multiplied by, beside the objective's second term.",
    positive,
    _TWO_TERMS,
  )
  loss: Hook = setting(
    "auto",
    "`cross_entropy` or `focal`; for a number `squared_error`, `absolute_error` or `huber`; or "
    "yours as `module:function`. `auto` is the first that suits the task.",
    _ours_or_a_function(*_LOSSES),
    _OUR_OBJECTIVE,
  )
  label_smoothing: float = setting(
    0.0, "The share of a label that is spread over all classes.", share, OF_CLASSES, by_replica=True
  )
  optimizer: Hook = setting(
    "adam",
    "`adam`, `nadam`, `rmsprop` or `sgd`, or yours as `module:function`.",
    _ours_or_a_function(*OPTIMIZERS),
  )
  # The program gets it with each piece of work, so one program serves every rate.
  learning_rate: float = setting(
    1e-3, "The optimiser's highest rate.", positive, by_replica=True, compare=False
  )
  rate_schedule: str = setting(
    "constant",
    "`constant`, or `cosine`, which raises the rate over a tenth of the steps and then lowers it "
    "to 0.",
    one_of(["constant", "cosine"]),
  )
  beta2: float = setting(0.999, "The decay of the second moment.", share, _ADAM, by_replica=True)
  momentum: float = setting(0.0, "The decay of the velocity.", share, _SGD, by_replica=True)
  weight_decay: float = setting(
    0.0, "Shrinks the kernels apart from the gradient, as AdamW does.", at_least(0), by_replica=True
  )
  l2: float = setting(
    0.0, "Adds `l2 * sum(kernel ** 2)` to the loss, as Keras does.", at_least(0), by_replica=True
  )
  l2_layers: str = setting(
    "", "The one layer or block that `l2` applies to; all if it is empty.", None, _L2
  )
  clip: float = setting(
    0.0, "The bound of each element of the gradient; 0 for none.", at_least(0), by_replica=True
  )
  augment: Hook = setting(
    "",
    "`mixup`, or yours as `module:function`; none if it is empty.",
    _ours_or_a_function("", "mixup"),
  )
  sensor_gain: float = setting(
    0.0, "The standard deviation of each sensor's random log gain.", at_least(0), by_replica=True
  )
  swap_feet: bool = setting(
    False, "Whether half of the windows have their feet swapped.", None, _FEET_APART
  )
  channel_offset: float = setting(
    0.0,
    "The standard deviation of each channel's random offset, after the scaling.",
    at_least(0),
    by_replica=True,
  )
  monitor: str = setting(
    "accuracy",
    "Keeps the weights with the best validation `accuracy`, `loss` or `walk_loss`, or with the "
    "lowest term of your objective that has this name. `none` keeps the last.",
  )
  checks_per_epoch: int = setting(1, "How often in an epoch the validation is scored.", positive)
  validation_windows: int = setting(
    0, "The most examples that a validation scores, evenly spread; 0 for all.", at_least(0)
  )
  patience: float = setting(
    0.0, "The epochs without a better score that end a round; 0 for never.", at_least(0), _MONITOR
  )
  rounds: int = setting(
    1,
    "After each round but the last, the best weights return and the rate is halved.",
    positive,
    _MONITOR,
    _PATIENCE,
  )
  plateau: float = setting(
    0.0,
    "The epochs without a better score after which the rate is lowered; 0 for never.",
    at_least(0),
    _MONITOR,
  )
  plateau_factor: float = setting(
    0.25, "What the rate is then multiplied by.", at_least(0), _MONITOR, _PLATEAU, by_replica=True
  )
  init_from: str = setting("", "A run whose weights the training starts from.")
  frozen: str = setting(
    "",
    "A regular expression. A weight or batch statistic in whose path it is found, as `body` is in "
    "`body/kernel`, does not change.",
    _regular_expression,
  )
  dtype: str = setting(
    "float32",
    "`float32`, or `bfloat16` for the computation. The weights stay `float32`.",
    one_of(["float32", "bfloat16"]),
  )
  kernels: str = setting(
    "auto",
    "Whether the layers run as `fused` kernels or in plain `jax`. `auto` fuses them on a CPU.",
    one_of(["auto", "fused", "jax"]),
  )

  def with_functions(self, code_folder: str = "") -> Self:
    """Imports the functions that it names."""
    functions: dict[str, Any] = {}
    for key in users_code.HOOKS:
      if users_code.is_reference(getattr(self, key)):
        functions[key] = users_code.function_named(getattr(self, key), code_folder)
    return dataclasses.replace(self, **functions)

  def scalars(self) -> dict[str, float]:
    """Returns the numbers in which replicas of one program may differ."""
    fields = settings.Section("", Train).all_settings()
    return {field.name: getattr(self, field.name) for field in fields if field.by_replica}

  def checks(self, epochs: float) -> int:
    return math.ceil(epochs * self.checks_per_epoch - 1e-9)


@dataclasses.dataclass(frozen=True)
class Engine:
  """The `engine` section of a config. It changes no result beyond rounding."""

  strategy: str = setting(
    "auto",
    "`cores` gives each device one replica at a time, and `vmap` trains many side by side. `auto` "
    "is `cores` on a CPU.",
    one_of(["auto", "cores", "vmap"]),
  )
  replicas_per_device: int = setting(
    0, "The most replicas side by side on a device; 0 for as many as fit.", at_least(0)
  )
  checkpoint_s: float = setting(30.0, "The least time between two checkpoints.", at_least(0))


def train_of(config: Mapping[str, Any]) -> Train:
  """A method that trains no network gets the defaults."""
  return settings.read(Train, config.get("train", {}))


def is_on(scalar: Any) -> bool:
  """Whether one of the `scalars` is above 0, or may be for some replica."""
  return not isinstance(scalar, int | float) or scalar > 0
