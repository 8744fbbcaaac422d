"""An objective is a pure function from the network and a batch to the loss.

Each is one file here, which `train.objective` names. The file has a function `build`, which takes
the `train` settings and the name of the task's kind of targets, and returns an `Objective`.
"""

import importlib
import pkgutil
from collections.abc import Callable
from typing import Any, NamedTuple

from gaitjax.errors import GaitjaxError

NAMES = tuple(module.name for module in pkgutil.iter_modules(__path__))


class Objective(NamedTuple):
  """What `build` returns.

  Attributes:
    function: Maps `(network, batch, key)` to the loss, or to the loss and a dict of named terms.
      `network` maps windows to outputs, and may be called again; dropout's keys and the batch
      statistics are seen to.
    suits: The `name` of each kind of targets that it can learn.
    goes_by_example: Whether the loss is a sum over the examples, weighed by `batch.weights`, in
      which no example depends on another. A CPU may then take a batch in parts, which is faster.
  """

  function: Callable[..., Any]
  suits: tuple[str, ...]
  goes_by_example: bool = False

  def __call__(self, network: Any, batch: Any, key: Any) -> tuple[Any, dict[str, Any]]:
    """Returns the loss and its terms."""
    result = self.function(network, batch, key)
    loss, terms = result if isinstance(result, tuple) and len(result) == 2 else (result, {})
    numbers = [loss, *terms.values()] if isinstance(terms, dict) else [None]
    if any(getattr(number, "shape", None) != () for number in numbers):
      raise GaitjaxError(
        f"train.objective: {self.function} must return one number for the batch, or that and a "
        "dict of such numbers. Weigh the examples' losses as in losses @ batch.weights."
      )
    return loss, terms


def of_the_task(train: Any, targets_name: str) -> Objective:
  """Each kind of targets has an objective of its name."""
  return _built(targets_name, train, targets_name)


def chosen(train: Any, targets_name: str) -> Objective:
  """Returns what `train.objective` asks for."""
  is_the_tasks = train.objective in ("auto", targets_name)
  if train.monitor == "walk_loss" and (not is_the_tasks or targets_name == "reconstruction"):
    raise GaitjaxError(
      "train.monitor=walk_loss needs labels and train.objective=auto. Monitor loss, or one of the "
      "terms."
    )
  if is_the_tasks:
    return of_the_task(train, targets_name)
  if callable(train.objective):
    return Objective(train.objective, suits=(targets_name,))
  return _built(train.objective, train, targets_name)


def _built(name: str, train: Any, targets_name: str) -> Objective:
  objective: Objective = importlib.import_module(f"{__name__}.{name}").build(train, targets_name)
  if targets_name not in objective.suits:
    raise GaitjaxError(
      f"train.objective is {name!r}, which is not for {targets_name}. Leave it at auto."
    )
  return objective
