"""Do networks on raw windows learn who is walking, and does another objective help them?

Run `python -m experiments.checks.who_is_walking probe` for the first question, and `scores` for the
second. The probe is a logistic regression on what a network's last layer reads. It learns each
person from the first half of their walks, and names them in the windows of the second half.
"""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

import flax.linen as nn
import jax
import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import gaitjax
from experiments import record, records
from gaitjax.data import sensors
from gaitjax.data.cohorts import locate
from gaitjax.data.io import files
from gaitjax.models import layers
from gaitjax.prediction.network import Network
from gaitjax.runs import flow
from gaitjax.stored import run_folder
from gaitjax.training import devices

SEEDS = (0, 1, 2)
RAW = "tcn:cpu"
# Each is a config with its changes.
_OBJECTIVES = {
  "plain": (RAW, {}),
  "adversarial": (RAW, {"train.objective": "adversarial"}),
  "adversarial_mild": (RAW, {"train.objective": "adversarial", "train.task_weight": 10.0}),
}
# These are probed, but not scored.
_OTHERS: dict[str, Any] = {
  "masked": (RAW, {"train.objective": "masked"}),
  "convformer:cpu": ("convformer:cpu", {}),
  "convnet:cpu": ("convnet:cpu", {}),
  "convformer:robust": ("convformer:robust", {}),
}
_WINDOWS_A_HALF = 16


def _trained(
  spec: str, settings: dict[str, Any], workdir: Path, name: str, **earlier: str
) -> list[Path]:
  """Returns a run for each seed. `earlier` has the settings that name another of its runs."""
  runs = []
  for seed in SEEDS:
    of_seed = workdir / f"seed{seed}"
    paths = {key: str(of_seed / other) for key, other in earlier.items()}
    config = gaitjax.load_config(spec, {"task": "diagnosis", "seed": seed} | settings | paths)
    runs.append((config, of_seed / name.replace(":", "_")))
  if earlier:  # Runs that read other runs cannot train as one program.
    for run in runs:
      flow.run_together([run])
  else:
    flow.run_together(runs)
  return [folder for _, folder in runs]


def _all_trained(
  designs: dict[str, Any], protocol: dict[str, str], workdir: Path
) -> dict[str, list[Path]]:
  runs = {
    name: _trained(spec, changes | protocol, workdir, name)
    for name, (spec, changes) in designs.items()
  }
  _trained(RAW, protocol | {"task": "none"}, workdir, "no_labels", **{"protocol.like": "plain"})
  start = {"train.init_from": "no_labels"}
  return runs | {"pretrained": _trained(RAW, protocol, workdir, "pretrained", **start)}


def features(network: Network, windows: np.ndarray) -> np.ndarray:
  """Returns the [window, feature] input of the network's last layer."""
  seen = []

  def keep(call: Any, arguments: Any, options: Any, context: Any) -> Any:
    if isinstance(context.module, layers.Output):  # It has the batch last.
      seen.append(arguments[0].T)
    elif context.module.name == "head":
      seen.append(arguments[0])
    return call(*arguments, **options)

  with nn.intercept_methods(keep):
    network.logits(windows)
  return np.asarray(seen[-1])


def named_rightly(values: np.ndarray, people: np.ndarray, is_first_half: np.ndarray) -> float:
  probe = make_pipeline(StandardScaler(), LogisticRegression(max_iter=3000))
  probe.fit(values[is_first_half], people[is_first_half])
  return float(probe.score(values[~is_first_half], people[~is_first_half]))


def _both_halves(windows: np.ndarray) -> np.ndarray:
  """Returns as many windows from each half, with a gap between the two."""
  places = np.r_[np.linspace(0, 0.45, _WINDOWS_A_HALF), np.linspace(0.55, 1, _WINDOWS_A_HALF)]
  return windows[(places * (len(windows) - 1)).astype(int)]


def _probed(folder: Path, signals: Any, seed: int) -> dict[str, float]:
  """It takes one walk of each new person, and of as many who were trained on."""
  network = gaitjax.load_network(folder)
  splits = files.read_csv(folder / "splits.csv")
  person_of = files.read_csv(folder / run_folder.WALK_FACTS).set_index("walk").group
  splits = splits[~splits.walk.map(person_of).duplicated()]
  new = splits[splits.role == "test"]
  trained = splits[splits.role == "train"].sample(len(new), random_state=seed)
  people = np.repeat(np.arange(len(new)), 2 * _WINDOWS_A_HALF)
  is_first_half = np.tile(np.repeat([True, False], _WINDOWS_A_HALF), len(new))
  windows = {
    name: np.concatenate([_both_halves(network.windows(signals[walk])) for walk in table.walk])
    for name, table in (("trained_people", trained), ("new_people", new))
  }
  first_weights = network.module.init(
    jax.random.key(seed), network.scaled(windows["new_people"][:1]), train=False
  )
  untrained = dataclasses.replace(network, variables=dict(first_weights))
  by_name = {name: features(network, its_windows) for name, its_windows in windows.items()}
  by_name["untrained"] = features(untrained, windows["new_people"])
  shares = {name: named_rightly(values, people, is_first_half) for name, values in by_name.items()}
  return shares | {"people": len(new), "features": by_name["untrained"].shape[1]}


def main() -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("question", choices=["probe", "scores"])
  parser.add_argument("--workdir", type=Path, default=Path("runs", "who_is_walking"))
  arguments = parser.parse_args()
  workdir = arguments.workdir / arguments.question
  devices.configure()
  if arguments.question == "scores":
    for folders in _all_trained(_OBJECTIVES, {}, workdir).values():
      record.keep("objectives", folders)
    return
  _, signals = gaitjax.load_cohort(locate.locate("", "", sensors.named("force").public_set))
  runs = _all_trained(_OBJECTIVES | _OTHERS, {"protocol.name": "holdout"}, workdir)
  for name, folders in runs.items():
    by_seed = pd.DataFrame(_probed(folders[seed], signals, seed) for seed in SEEDS)
    records.keep("who_is_walking", name, {"by_seed": by_seed.to_dict("list")})


if __name__ == "__main__":
  main()
