"""A number for each example, as its z-score among the fold's training examples."""

from jax import Array

from gaitjax.training import losses
from gaitjax.training.batch import Batch
from gaitjax.training.forward import Network, logits_of
from gaitjax.training.objectives import Objective
from gaitjax.training.settings import Train


def build(train: Train, targets_name: str) -> Objective:
  loss = losses.chosen(train.loss, losses.OF_NUMBERS, "a number")

  def objective(network: Network, batch: Batch, key: Array) -> Array:
    outputs = logits_of(network(batch.windows))
    losses.require_outputs(outputs, (len(batch.targets), 1))
    errors = losses.of_each(loss, outputs[..., 0], batch.targets)
    return errors @ (batch.weights * batch.labelled)

  return Objective(objective, suits=("numbers",), goes_by_example=losses.is_ours(loss))
