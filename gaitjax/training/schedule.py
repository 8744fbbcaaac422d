"""Early stopping, restarts and rate cuts, as a pure state machine for one replica."""

import jax.numpy as jnp
import numpy as np
from flax import struct
from jax import Array
from jax.typing import ArrayLike

from gaitjax.training.settings import Train


@struct.dataclass
class Schedule:
  """Counts are in validation checks; `rate_scale` multiplies the learning rate."""

  checks: ArrayLike = np.int32(0)
  best_check: ArrayLike = np.int32(0)
  best_score: ArrayLike = np.float32(-np.inf)
  idle: ArrayLike = np.int32(0)
  restarts: ArrayLike = np.int32(0)
  rate_scale: ArrayLike = np.float32(1)
  done: ArrayLike = np.False_


def advance(now: Schedule, score: ArrayLike, settings: Train) -> tuple[Schedule, Array, Array]:
  """Takes in one validation score, where higher is better and NaN is never better.

  Returns:
    The next state; whether the weights are the best so far; whether to go back to the best.
  """
  score = jnp.asarray(score, jnp.float32)
  improved = ~jnp.isnan(score) if settings.monitor == "none" else score > now.best_score
  checks = jnp.add(now.checks, 1)
  idle = jnp.where(improved, 0, now.idle + 1)
  patience = settings.checks(settings.patience)
  plateau = settings.checks(settings.plateau)
  round_over = (idle >= patience) & (patience > 0)
  restart = round_over & jnp.less(now.restarts + 1, settings.rounds)
  cut = (idle > 0) & (idle % max(plateau, 1) == 0) & (plateau > 0)
  after = Schedule(
    checks=checks,
    best_check=jnp.where(improved, checks, now.best_check),
    best_score=jnp.where(improved, score, now.best_score),
    idle=jnp.where(restart, 0, idle),
    restarts=now.restarts + restart,
    rate_scale=now.rate_scale * jnp.where(restart, 0.5, jnp.where(cut, settings.plateau_factor, 1)),
    done=(round_over & ~restart) | (checks >= settings.checks(settings.epochs)),
  )
  return after, improved, restart
