"""Networks that train side by side: a fold's one network, or the members of its ensemble."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import flax.linen as nn
import jax
import numpy as np
from ml_collections import ConfigDict

from gaitjax import users_code
from gaitjax.data.signal.scaling import inverse_spread
from gaitjax.methods import probe
from gaitjax.methods.applier import pack, packed_scale
from gaitjax.methods.base import Fitted, Job
from gaitjax.settings import flatten
from gaitjax.training import engine, replicas, step
from gaitjax.training.inputs import Input, InputFilter
from gaitjax.training.settings import SCALARS, Settings

# What `metrics.json` adds up over a fold's members.
COSTS = ("parameters", "trained_windows", "train_s")


def replica(
  job: Job,
  input_filter: Input,
  train: np.ndarray,
  validation: np.ndarray,
  member: int | None = None,
) -> engine.Replica:
  """Returns a job's network, or one of its members. `train` and `validation` are indices."""
  name = f"fold {job.fold}"
  identity: tuple[int, ...] = (job.config.seed, job.fold)
  folder = "windows"
  if member is not None:
    name += f", member {member}"
    identity += (member,)
    folder = "members"
  return engine.Replica(
    name=name,
    identity=identity,
    learning_rate=job.config.train.learning_rate,
    input_filter=input_filter,
    train=train,
    validation=validation,
    checkpoints=job.checkpoints and job.checkpoints / folder,
    events=job.events,
    settings=settings_text(job.config),
    scalars={name: job.config.train.get(name, 0.0) for name in SCALARS},
  )


def settings_text(config: ConfigDict) -> str:
  return "\n".join(f"{key} = {value!r}" for key, value in flatten(config.to_dict()).items())


def as_labels(labels: np.ndarray) -> np.ndarray:
  """Returns classes or numbers in the types that `step.Data` tells them apart by."""
  return labels.astype(np.float32 if labels.dtype.kind == "f" else np.int32)


def z_score(mean: np.ndarray, spread: np.ndarray) -> InputFilter:
  """A feature with no spread becomes 0."""
  taps = inverse_spread(spread)
  return InputFilter(np.float32(taps[None]), np.float32(-mean * taps))


def train(
  config: ConfigDict,
  network: nn.Module,
  section: Mapping[str, Any],
  rows: int,
  data: step.Data,
  members: Sequence[engine.Replica],
  kernels: str = "jax",
) -> list[Fitted]:
  """Runs the engine with one of a config's `train` sections."""
  schedule = Settings.from_section(section, config.get("code_folder", ""))
  schedule, members = _with_shared_scalars(schedule, members)
  parallel = replicas.resolve(config.engine.strategy) == "vmap"
  trainer = step.Trainer(network, replicas.for_the_device(schedule), rows, parallel, kernels)
  results = engine.train(
    trainer,
    data,
    members,
    most_per_device=config.engine.replicas_per_device,
    checkpoint_s=config.engine.checkpoint_s,
  )
  fitted = []
  for member, result in zip(members, results, strict=True):
    model = pack(result.state.best, member.input_filter)
    if data.has_numbers:
      model |= packed_scale(member.target_scale)
    if users_code.is_reference(config.model.name):
      model |= probe.taken(network, result.state.best, member.input_filter, rows)
    details = _details(result, schedule, engine.score_name(data))
    fitted.append(Fitted(model, details, kernels=kernels))
  return fitted


def _with_shared_scalars(
  schedule: Settings, members: Sequence[engine.Replica]
) -> tuple[Settings, list[engine.Replica]]:
  """Takes every scalar from the replicas, as the section may be that of a run which is not here.

  A replica keeps only those in which some differ. The others are compiled in.
  """
  values = {name: {member.scalars[name] for member in members} for name in members[0].scalars}
  differing = [name for name in values if len(values[name]) > 1]
  members = [
    dataclasses.replace(member, scalars={name: member.scalars[name] for name in differing})
    for member in members
  ]
  # The highest turns on all that any replica needs.
  highest: dict[str, Any] = {name: max(values[name]) for name in values}
  return dataclasses.replace(schedule, **highest), members


def stacked(members: Sequence[Fitted]) -> Fitted:
  """Returns one model whose arrays begin with the member. Its curves are the first member's."""
  model = {name: np.stack([member.model[name] for member in members]) for name in members[0].model}
  costs = {key: sum(member.details[key] for member in members) for key in COSTS}
  return Fitted(model, members[0].details | costs)


def _details(result: engine.Progress, schedule: Settings, score: str) -> dict[str, Any]:
  curves = dict(zip(engine.CURVES, result.curves[: result.checks].T.astype(float), strict=True))
  curves[score] = curves.pop("validation_score")
  epochs = np.minimum(np.arange(1, result.checks + 1) / schedule.checks_per_epoch, schedule.epochs)
  best = int(np.asarray(result.state.schedule.best_check)) - 1
  details: dict[str, Any] = {
    "epochs": float(epochs[-1]),
    "best_epoch": float(epochs[best]),
    score: float(curves[score][best]),
    "parameters": sum(leaf.size for leaf in jax.tree.leaves(result.state.best)),
    "trained_windows": int(curves.pop("windows").sum()),
    "train_s": float(curves.pop("seconds").sum()),
    "curves": {"epoch": epochs.tolist()},
  }
  for name, curve in curves.items():
    # JSON has no NaN.
    details["curves"][name] = [round(y, 5) if np.isfinite(y) else None for y in curve.tolist()]
  return details
