"""Networks that train side by side: a fold's one network, or the members of its ensemble."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np
from ml_collections import ConfigDict

from gaitjax import settings, users_code
from gaitjax.inputs.scaling import Scaling
from gaitjax.methods import probe
from gaitjax.methods.applier import pack
from gaitjax.methods.base import Fitted, Job, Model
from gaitjax.tasks.targets import Targets
from gaitjax.training import engine, replicas, step
from gaitjax.training.batch import Column, Data
from gaitjax.training.forward import without_the_objective
from gaitjax.training.settings import Engine, Train
from gaitjax.training.trainer import Trainer

# What `metrics.json` adds up over a fold's members.
COSTS = ("parameters", "trained_windows", "train_s")


def replica(
  job: Job,
  scaling: Scaling,
  train: np.ndarray,
  validation: np.ndarray,
  member: int | None = None,
) -> engine.Replica:
  """Returns a job's network, or one of its members. `train` and `validation` are indices."""
  name = f"fold {job.fold}"
  identity: tuple[int, ...] = (job.run.seed, job.fold)
  folder = "windows"
  if member is not None:
    name += f", member {member}"
    identity += (member,)
    folder = "members"
  scalars = dict(job.run.scalars)
  return engine.Replica(
    name=name,
    identity=identity,
    learning_rate=scalars.pop("learning_rate"),
    scaling=scaling,
    train=train,
    validation=validation,
    checkpoints=job.checkpoints and job.checkpoints / folder,
    events=job.events,
    settings=job.run.text,
    scalars=scalars,
    columns={name: Column(*arrays) for name, arrays in job.columns.items()},
  )


def data(
  signals: np.ndarray,
  starts: np.ndarray,
  labels: np.ndarray,
  targets: Targets,
  walks: np.ndarray,
  people: np.ndarray,
) -> Data:
  """Returns the windows in the types that the step takes. `people` has each one's by name."""
  person = np.unique(people, return_inverse=True)[1]
  return Data(
    signals=signals,
    starts=starts.astype(np.int32),
    labels=labels.astype(targets.label_type),
    walks=walks.astype(np.int32),
    people=person.astype(np.int32),
  )


def schedule(config: ConfigDict, section: str = "train") -> Train:
  """Returns one of a config's `train` sections, with the user's functions imported."""
  return settings.read(Train, config[section]).with_functions(config.code_folder)


def train(
  config: ConfigDict, trainer: Trainer, data: Data, members: Sequence[engine.Replica]
) -> list[Fitted]:
  """Runs the engine as the config's `engine` section says."""
  options = settings.read(Engine, config.engine)
  shared, members = _with_shared_scalars(trainer.settings, members)
  trainer = dataclasses.replace(
    trainer,
    settings=replicas.for_the_device(shared),
    parallel=replicas.resolve(options.strategy) == "vmap",
  )
  sizes = engine.table_sizes(trainer, data, members)
  trainer = step.set_up(trainer, data, engine.plan_work(trainer.settings, members[0], 0, sizes))
  results = engine.train(
    trainer,
    data,
    members,
    most_per_device=options.replicas_per_device,
    checkpoint_s=options.checkpoint_s,
  )
  weights = [without_the_objective(result.state.best) for result in results]
  probes: list[Model] = [{} for _ in members]
  if users_code.is_reference(config.model.name):
    probes = probe.taken(trainer.network, weights, members[0].scaling, trainer.rows)
  fitted = []
  for member, result, best, its_probe in zip(members, results, weights, probes, strict=True):
    model = pack(best, member.scaling) | its_probe
    model |= trainer.targets.stored_scale(member.target_scale)
    details = _details(result, trainer)
    fitted.append(Fitted(model, details, kernels=trainer.kernels))
  return fitted


def _with_shared_scalars(
  schedule: Train, members: Sequence[engine.Replica]
) -> tuple[Train, list[engine.Replica]]:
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


def _details(result: engine.Progress, trainer: Trainer) -> dict[str, Any]:
  schedule = trainer.settings
  score = trainer.targets.score_name or "validation_loss"
  by_name = result.curves[: result.checks].T.astype(float)
  curves = dict(zip(engine.curve_names(trainer), by_name, strict=True))
  epochs = np.minimum(np.arange(1, result.checks + 1) / schedule.checks_per_epoch, schedule.epochs)
  best = int(np.asarray(result.state.schedule.best_check)) - 1
  weights = without_the_objective(result.state.best)
  details: dict[str, Any] = {
    "epochs": float(epochs[-1]),
    "best_epoch": float(epochs[best]),
    score: float(curves[score][best]),
    "parameters": sum(leaf.size for leaf in jax.tree.leaves(weights)),
    "trained_windows": int(curves.pop("windows").sum()),
    "train_s": float(curves.pop("seconds").sum()),
    "curves": {"epoch": epochs.tolist()},
  }
  for name, curve in curves.items():
    # JSON has no NaN.
    details["curves"][name] = [round(y, 5) if np.isfinite(y) else None for y in curve.tolist()]
  return details
