"""A class for each moment of an example. The network gives [batch, time, class] logits."""

from jax import Array

from gaitjax.training import losses
from gaitjax.training.batch import Batch
from gaitjax.training.forward import Network, logits_of
from gaitjax.training.objectives import Objective
from gaitjax.training.settings import Train


def build(train: Train, targets_name: str) -> Objective:
  loss = losses.chosen(train.loss, losses.OF_CLASSES, "classes")

  def objective(network: Network, batch: Batch, key: Array) -> Array:
    moments = batch.labelled.size
    logits = logits_of(network(batch.windows)).reshape(moments, -1)
    targets = batch.targets.reshape(moments, -1)
    losses.require_outputs(logits, targets.shape)
    by_moment = losses.of_each(loss, logits, targets).reshape(batch.labelled.shape)
    return (by_moment * batch.labelled).mean(axis=1) @ batch.weights

  return Objective(objective, suits=("moments",), goes_by_example=losses.is_ours(loss))
