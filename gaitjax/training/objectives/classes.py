"""A class for each example."""

from jax import Array

from gaitjax.training import losses
from gaitjax.training.batch import Batch
from gaitjax.training.forward import Network, logits_of
from gaitjax.training.objectives import Objective
from gaitjax.training.settings import Train


def build(train: Train, targets_name: str) -> Objective:
  loss = losses.chosen(train.loss, losses.OF_CLASSES, "classes")

  def objective(network: Network, batch: Batch, key: Array) -> Array:
    logits = logits_of(network(batch.windows))
    losses.require_outputs(logits, batch.targets.shape)
    return losses.of_each(loss, logits, batch.targets) @ (batch.weights * batch.labelled)

  return Objective(objective, suits=("classes",), goes_by_example=losses.is_ours(loss))
