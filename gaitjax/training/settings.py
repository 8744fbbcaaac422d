"""How a network is trained. Frozen and hashable, since a compiled program is kept for each."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, Self

from gaitjax import users_code
from gaitjax.settings import Rule, Rules, at_least, one_of, positive, share, within

# A part of the recipe: the name of one of ours, or a user's function.
Hook = str | Callable[..., Any]
OPTIMIZERS = ("adam", "nadam", "rmsprop", "sgd")


def _ours_or_a_function(*names: str) -> Rule:
  advice = f"Choose from: {', '.join(filter(None, names))}; or name yours as module:function"
  return lambda value: None if value in names or users_code.is_reference(value) else advice


# For the keys of a `train` section.
RULES: Rules = {
  **dict.fromkeys(("learning_rate", "epochs", "checks_per_epoch", "batch", "rounds"), positive),
  **dict.fromkeys(("micro_batch", "l2", "clip", "validation_windows"), at_least(0)),
  **dict.fromkeys(("patience", "plateau", "plateau_factor"), at_least(0)),
  **dict.fromkeys(("beta2", "momentum", "label_smoothing"), share),
  **dict.fromkeys(("weight_decay", "sensor_gain", "channel_offset", "draws"), at_least(0)),
  "balance": one_of(["people", "none"]),
  "rate_schedule": one_of(["constant", "cosine"]),
  "optimizer": _ours_or_a_function(*OPTIMIZERS),
  "loss": _ours_or_a_function(
    "auto", "cross_entropy", "focal", "squared_error", "absolute_error", "huber"
  ),
  "augment": _ours_or_a_function("", "mixup"),
  "monitor": one_of(["accuracy", "loss", "walk_loss", "none"]),
  "dtype": one_of(["float32", "bfloat16"]),
  "kernels": one_of(["auto", "fused", "jax"]),
}
# For a method that trains on the engine.
ENGINE_RULES: Rules = {
  **within("train", RULES),
  "engine.strategy": one_of(["auto", "cores", "vmap"]),
  "engine.replicas_per_device": at_least(0),
  "engine.checkpoint_s": at_least(0),
}
# The keys of a `train` section that are no part of the compiled program, with their defaults.
OUTSIDE_THE_PROGRAM = {"learning_rate": 1e-3, "kernels": "auto", "balance": "none", "init_from": ""}
# The numbers in which replicas of one program may differ. Within it they are then arrays.
SCALARS = (
  *("weight_decay", "l2", "clip", "beta2", "momentum", "plateau_factor"),
  *("label_smoothing", "sensor_gain", "channel_offset"),
)


def is_on(scalar: Any) -> bool:
  """Whether one of the `SCALARS` is above 0, or may be for some replica."""
  return not isinstance(scalar, int | float) or scalar > 0


@dataclasses.dataclass(frozen=True)
class Settings:
  """The `train` section of a config, but for what is `OUTSIDE_THE_PROGRAM`.

  Attributes:
    epochs: The most passes over the training windows; it may be a fraction.
    checks_per_epoch: How often in a pass the validation score is taken.
    micro_batch: Windows whose gradient is taken at once; 0 for the whole batch. A CPU is fastest
      with a multiple of 16. It has no effect where examples may depend on each other.
    optimizer: A function maps the current rate to an Optax transformation.
    loss: See `losses`.
    augment: See `augmentation`; empty for none.
    l2: Adds `l2 * sum(kernel ** 2)` to the loss, as Keras does.
    l2_layers: The one layer or block that `l2` applies to; empty for all.
    clip: The bound of each element of the gradient; 0 for none.
    monitor: `accuracy`, `loss` or `walk_loss` keeps the best weights; `none` keeps the last.
    patience: Epochs without a better score that end a round; 0 for never.
    rounds: After each round but the last, the best weights return and the rate is halved.
    plateau: Epochs without a better score after which the rate is multiplied by `plateau_factor`.
    validation_windows: The most windows that a check scores, evenly spread; 0 for all.
    draws: If not 0, an epoch is so many windows, drawn by the replica's weights.
    rate_schedule: `cosine` raises the rate over the first tenth of the steps, then lowers it to 0.
    weight_decay: Shrinks the kernels apart from the gradient, as AdamW does.
    sensor_gain: The standard deviation of each sensor's random log gain.
    channel_offset: That of each scaled channel's random offset.
    swap_feet: Whether half of the windows have their feet swapped.
  """

  epochs: float = 30.0
  checks_per_epoch: int = 1
  batch: int = 128
  micro_batch: int = 0
  optimizer: Hook = "adam"
  loss: Hook = "auto"
  augment: Hook = ""
  beta2: float = 0.999
  momentum: float = 0.0
  l2: float = 0.0
  l2_layers: str = ""
  clip: float = 0.0
  label_smoothing: float = 0.0
  monitor: str = "accuracy"
  patience: float = 0.0
  rounds: int = 1
  plateau: float = 0.0
  plateau_factor: float = 0.25
  validation_windows: int = 0
  dtype: str = "float32"
  draws: int = 0
  rate_schedule: str = "constant"
  weight_decay: float = 0.0
  sensor_gain: float = 0.0
  channel_offset: float = 0.0
  swap_feet: bool = False

  @classmethod
  def from_section(cls, section: Mapping[str, Any], code_folder: str = "") -> Self:
    """Imports the functions that the section names."""
    fields = {field.name for field in dataclasses.fields(cls)}
    given = {key: value for key, value in section.items() if key in fields}
    for key in ("optimizer", "loss", "augment"):
      if users_code.is_reference(given.get(key)):
        given[key] = users_code.function_named(given[key], code_folder)
    return cls(**given)

  def checks(self, epochs: float) -> int:
    return math.ceil(epochs * self.checks_per_epoch - 1e-9)
