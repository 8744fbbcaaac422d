"""The task, with features from which a second head cannot tell who is walking.

It follows Ganin et al. 2016, Domain-adversarial training of neural networks.
"""

import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from jax import Array

from gaitjax.training.batch import Batch
from gaitjax.training.forward import Network, features_of
from gaitjax.training.objectives import Objective, of_the_task
from gaitjax.training.settings import Train

_HIDDEN_UNITS = 64


def build(train: Train, targets_name: str) -> Objective:
  task = of_the_task(train, targets_name)

  def objective(network: Network, batch: Batch, key: Array) -> tuple[Array, dict[str, Array]]:
    outputs = network(batch.windows)
    task_loss, _ = task(lambda _: outputs, batch, key)
    loss = train.task_weight * task_loss
    # It rises from 0, since a head that has learnt nothing yet would only send noise back.
    strength = jnp.tanh(5 * batch.progress)
    # Left as they are, the features would defeat the head by growing without bound.
    features = jax.nn.standardize(features_of(outputs).mean(axis=1))
    features = _with_reversed_gradient(features, strength)
    # A person's label helps to name them. The head is told it, or the features would lose it too.
    told = jnp.column_stack([features, batch.targets])
    hidden = nn.relu(network.layer("hidden", nn.Dense(_HIDDEN_UNITS), told))
    logits = network.layer("person", nn.Dense(batch.people), hidden)
    person = optax.softmax_cross_entropy_with_integer_labels(logits, batch.person) @ batch.weights
    if network.is_training:  # Nobody can name a validation person, who is new.
      loss += person
    return loss, {"task": task_loss, "person": person}

  return Objective(objective, suits=("classes", "numbers"))


def _with_reversed_gradient(x: Array, strength: Array) -> Array:
  """Returns `x`, but what flows back through it is multiplied by `-strength`."""
  fixed = jax.lax.stop_gradient(x)
  return fixed - strength * (x - fixed)
