"""One fold's trained network, opened: its weights, its windows, and what happens inside."""

import dataclasses
import os
import warnings
from pathlib import Path
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from flax import traverse_util
from jax import Array

from gaitjax.data.cohorts import memory
from gaitjax.data.cohorts.frames import Signals
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.methods import applier
from gaitjax.methods.networks.neural import Neural
from gaitjax.models import fir, fusion
from gaitjax.prediction import pretrained
from gaitjax.prediction.scorer import Scorer
from gaitjax.report import method_words, wording
from gaitjax.training import devices
from gaitjax.training.forward import logits_of


@dataclasses.dataclass(frozen=True, eq=False)
class Network:
  """What `load_network` returns. Its layers are plain JAX, which any transformation can take.

  Attributes:
    module: The Flax module. It reads windows after the fold's scaling.
    variables: Its weights. `dataclasses.replace` gives the same network with others.
    classes: In the order of the logits; none for a regression.
  """

  module: nn.Module
  variables: dict[str, Any]
  classes: list[str]
  _fold: int = dataclasses.field(repr=False)
  _scorer: Scorer = dataclasses.field(repr=False)
  _method: Neural = dataclasses.field(repr=False)

  @property
  def channels(self) -> tuple[str, ...]:
    """The names of a window's channels."""
    its_input = self._method.input
    if its_input.window.prepare:
      _, scaling = applier.unpack(self._model, its_input.scaling)
      return tuple(f"channel {index}" for index in range(scaling.channels))
    return ("any one channel",) if its_input.splits_channels else its_input.channels

  @property
  def cautions(self) -> list[str]:
    """What must stand beside its results: synthetic training data, or a leaky protocol."""
    saved = self._scorer.saved
    return wording.cautions(saved.synthetic, saved.score["leaks"])

  @property
  def about(self) -> dict[str, Any]:
    """The method, the task, the run's own score, and how the windows are cut."""
    config = self._method.config.to_dict()
    window = config["window"] | {"rows": self._method.input.rows, "rule": method_words.rule(config)}
    return self._scorer.about | {"fold": self._fold, "window": window}

  def windows(self, recording: Signals, *, rate_hz: float | None = None) -> np.ndarray:
    """Returns a recording's [window, time, channel] windows, before the fold's scaling.

    Args:
      recording: A path, a data frame or an array, as for `Predictor.predict`.
      rate_hz: The sampling rate, if the recording has no clock.

    Raises:
      GaitjaxError: If it cannot be read, or is too short.
    """
    saved = self._scorer.saved
    entry = memory.one_entry(recording)
    hints = Hints(rate_hz, axes=saved.data.axes, repair=saved.data.repair)
    admitted = self._method.admit(entry.read(self._scorer.sensor, hints))
    for doubt in admitted.faults:
      warnings.warn(f"{admitted.name} is not reliable: {doubt.text}.", stacklevel=2)
    return self._cut(admitted)

  def made_up_windows(self) -> np.ndarray:
    """Returns the windows of a synthetic recording, to try the network on."""
    (_, recording), *_ = self._scorer.sensor.synthetic(1, 60.0)
    return self._cut(self._method.admit(recording))

  def _cut(self, admitted: Recording) -> np.ndarray:
    saved = self._scorer.saved
    seen = self._scorer.task.for_prediction(admitted, all_movement=saved.scores_all_movement)
    examples = self._method.prepare([seen], pd.DataFrame())
    return np.asarray(
      examples.inputs.windows.take(np.flatnonzero(examples.usable(saved.data.sensors)))
    )

  def scaled(self, windows: Any) -> Array:
    """Returns what `module` reads of these windows."""
    expected = (self._method.input.rows, len(self.channels))
    if np.shape(windows)[1:] != expected:
      raise GaitjaxError(
        f"The windows have the shape {np.shape(windows)}. Give [window, time, channel] with "
        f"{expected[0]} rows and {expected[1]} channels, as network.windows does."
      )
    _, scaling = applier.unpack(self._model, self._method.input.scaling)
    with fir.plainly():
      return scaling(jnp.asarray(windows, jnp.float32))

  def logits(self, windows: Any) -> Array:
    """Returns [window, class] logits; for a regression, [window, 1] estimates in their unit.

    Example:
      saliency = jax.grad(lambda windows: network.logits(windows)[:, 1].sum())(windows)
    """
    logits: Array = self._method.targets.logits(logits_of(self._apply(windows)), self._model)
    return logits

  def intermediates(self, windows: Any) -> dict[str, Array]:
    """Returns each layer's output by its path, such as `branches/temporal`.

    The window is the first axis. In a branch the sensor follows, and then the layer's own axes.
    """
    recorded = self._recorded(windows)
    return {path.removesuffix("/__call__"): recorded[path] for path in recorded if "/" in path}

  def attention(self, windows: Any) -> dict[str, Array]:
    """Returns each encoder's [window, head, query, key] weights by its name; none if it has none.

    An encoder within the branches has [window, sensor, head, query, key].
    """
    layers = self.intermediates(windows)
    paths = [path for path in layers if path.endswith("/attention")]
    return {path.split("/")[-2]: layers[path] for path in paths}

  @property
  def _model(self) -> dict[str, np.ndarray]:
    return self._scorer.saved.models[self._fold]

  def _apply(self, windows: Any, **options: Any) -> Any:
    with devices.stated_precision(), fusion.using("plain"), fir.plainly():
      return self.module.apply(self.variables, self.scaled(windows), train=False, **options)

  def _recorded(self, windows: Any) -> dict[str, Array]:
    def record(windows: Array) -> dict[str, Array]:
      _, state = self._apply(windows, capture_intermediates=True, mutable=["intermediates"])
      by_path = traverse_util.flatten_dict(state["intermediates"], sep="/")
      return {path: calls[0] for path, calls in by_path.items() if hasattr(calls[0], "shape")}

    recorded = record(windows)
    # Layers keep the batch where it suits them. It is the axis that grows with one more window.
    count, *rest = np.shape(windows)
    larger = jax.eval_shape(record, jax.ShapeDtypeStruct((count + 1, *rest), jnp.float32))
    for path, output in recorded.items():
      for axis in np.flatnonzero(np.not_equal(output.shape, larger[path].shape))[:1]:
        output = jnp.moveaxis(output, axis, 0)
        # A network for one signal at a time has a row for each channel of each window.
        channels = (len(output) // count,) if len(output) > count else ()
        recorded[path] = output.reshape(count, *channels, *output.shape[1:])
    return recorded


def load_network(
  run: str | os.PathLike[str], fold: int = 0, *, trust_code: bool = False
) -> Network:
  """Opens the network that one fold of a run has trained. For research, not for diagnosis.

  Args:
    run: A finished run's folder, or a copy of its `model/`.
    fold: Counted from 0. Its test people are in the run's `splits.csv`.
    trust_code: Whether to import the network of a run whose `model.name` is a user's own.

  Raises:
    GaitjaxError: If the run has no such fold, or its method is no single network on windows.

  Example:
    network = gaitjax.load_network("runs/a", fold=0)
    network.attention(network.windows("walk.csv"))["spatial"]
  """
  scorer, *_ = pretrained.scorers(Path(run), trust_code)
  if scorer.members:
    raise GaitjaxError(f"{run}: is a combined run. Give one of those in its model/members/.")
  method = scorer.method
  if not isinstance(method, Neural):
    raise GaitjaxError(
      f"{run}: {scorer.saved.config.name} is no single network on windows of a signal. Give a run "
      "of one, such as convformer or lpgnet."
    )
  models = scorer.saved.models
  if fold not in range(len(models)):
    raise GaitjaxError(f"{run}: has no fold {fold}. Choose from 0 to {len(models) - 1}.")
  variables, _ = applier.unpack(models[fold], method.input.scaling)
  weights = jax.tree.map(jnp.asarray, variables)
  return Network(method.network, weights, list(scorer.saved.classes), fold, scorer, method)
