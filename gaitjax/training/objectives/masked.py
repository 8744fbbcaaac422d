"""The task, and beside it the reconstruction of hidden parts of each window."""

from jax import Array

from gaitjax.training.batch import Batch
from gaitjax.training.forward import Network
from gaitjax.training.objectives import Objective, of_the_task, reconstruction
from gaitjax.training.settings import Train


def build(train: Train, targets_name: str) -> Objective:
  task = of_the_task(train, targets_name)
  if targets_name == "reconstruction":  # Without labels there is nothing to add it to.
    return task

  def objective(network: Network, batch: Batch, key: Array) -> tuple[Array, dict[str, Array]]:
    task_loss, _ = task(network, batch, key)
    error = reconstruction.error(network, batch, key)
    return train.task_weight * task_loss + error, {"task": task_loss, "reconstruction": error}

  return Objective(objective, suits=("classes", "numbers"))
