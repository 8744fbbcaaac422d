"""Records a long run fold by fold: `python -m experiments.gather NAME PART...`.

Each part's predictions by walk are kept in experiments/results/folds/NAME.json, so its folder is
no longer needed. The last part to come brings the labels, and the run's scores go to NAME.json.
With `--again=gait.zip` and no parts, all its runs are scored again, on that set's labels.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from experiments import predictions, records, run_entry
from gaitjax import load_config
from gaitjax.data.cohorts import columns
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import intervals, metrics, protocols, votes
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.report import wording
from gaitjax.runs import parts, prepared
from gaitjax.runs.finishing import UnscoredRun
from gaitjax.stored import facts, migrations
from gaitjax.stored.identity import Identity
from gaitjax.tasks import out_of_fold
from gaitjax.tasks.labels import Labels


class _Cohort(NamedTuple):
  """What scoring needs besides the folds' predictions."""

  table: pd.DataFrame
  labels: Labels
  facts: dict[str, Any]


def _config_of(run: dict[str, Any]) -> dict[str, Any]:
  stored = dict(run["config"])
  digests = stored.pop("digests", {})
  return migrations.config(stored, stored["format_version"]).to_dict() | {"digests": digests}


def _folds_of(part: UnscoredRun, commit: str | None) -> dict[str, dict[str, Any]]:
  """A walk is kept as its class, its mean probabilities, and its windows in each class."""
  folds = {}
  for fitted, tested in zip(part.fitted, part.tested, strict=True):
    walks, means, predicted = votes.pool(tested.walk, tested.votes, part.config.protocol.vote)
    windows = np.zeros((len(part.table), means.shape[1]), int)
    np.add.at(windows, (tested.walk, tested.probabilities.argmax(axis=1)), 1)
    kept = zip(predicted.tolist(), means.tolist(), windows[walks].tolist(), strict=True)
    fold = {key: fitted.details[key] for key in run_entry.FOLD_DETAILS if key in fitted.details}
    fold |= {"commit": commit, "total_s": part.timing["total_s"] / len(part.tested)}
    fold["kernels"] = part.timing.get("kernels")
    folds[str(tested.fold)] = fold | {"walks": dict(zip(part.table.walk[walks], kept, strict=True))}
  return folds


def _keep(path: Path, folder: Path, part: UnscoredRun) -> dict[str, Any]:
  """Adds a part's folds to those of its run, and returns that run."""
  if (
    not part.labels.task.by_walk
    or part.config.protocol.name != "subject"
    or part.config.protocol.repeats > 1
  ):
    raise GaitjaxError(f"{folder}: is not one split of walks by person. Use `gaitjax join`.")
  config = parts.whole_config(folder)
  config["data"]["path"] = Path(config["data"]["path"]).name
  commit = config.pop("versions").get("commit")
  flags = run_entry.flags(config)
  run = records.read(path).get(flags, {"config": config, "folds": {}})
  changes = Identity.of_stored(_config_of(run)).differences(Identity.of_stored(config))
  if changes:
    raise GaitjaxError(
      f"{folder}: differs from the run in {path} in {'; '.join(changes)}. "
      "Run it again, or delete that run's line."
    )
  folds = run["folds"] | _folds_of(part, commit)
  run["folds"] = {key: folds[key] for key in sorted(folds, key=int)}
  run["of"] = parts.summary(folder)["part"]["of"]
  # Rounding would tie the probabilities near 0 and 1, which moves the AUC.
  records.update(path, flags, run | {"commit": _distinct(run, "commit")}, exact=True)
  return records.read(path)[flags]


def _distinct(run: dict[str, Any], key: str) -> str:
  return ",".join(dict.fromkeys(filter(None, (fold[key] for fold in run["folds"].values()))))


def _missing(run: dict[str, Any]) -> str:
  return ",".join(fold for fold in map(str, range(run["of"])) if fold not in run["folds"])


def _levels(folds: Sequence[dict[str, Any]], cohort: _Cohort) -> dict[str, LabelsAndPredictions]:
  """The windows have their classes but no probabilities, so only their accuracies count."""
  kept = {walk: of_walk for fold in folds for walk, of_walk in fold["walks"].items()}
  at = pd.Index(cohort.table.walk).get_indexer(pd.Index(kept))
  rows = cohort.table.iloc[at].assign(label=cohort.labels.of_walks[at])
  person = np.unique(rows.group.to_numpy(str), return_inverse=True)[1]
  predicted, means, called = (np.array(column) for column in zip(*kept.values(), strict=True))
  site = columns.site_of_each(rows)
  walks = LabelsAndPredictions(person, rows.label.to_numpy(), predicted, means, site)
  walk, chosen = (
    np.repeat(index, called.ravel()) for index in np.indices(called.shape).reshape(2, -1)
  )
  windows = LabelsAndPredictions(
    person[walk], walks.label[walk], chosen, np.eye(means.shape[1])[chosen]
  )
  return {"window": windows, "walk": walks, "subject": out_of_fold.subjects_of(walks, rows)}


def _rows(run: dict[str, Any], cohort: _Cohort) -> pd.DataFrame:
  """Returns the run's walks as `predictions.csv` would have them."""
  classes = cohort.labels.classes
  rows = cohort.table[["walk", "subject", "group"]]
  rows = rows.assign(label=np.array(classes)[cohort.labels.of_walks], seed=run["config"]["seed"])
  answers = [
    [walk, fold, classes[predicted], *means]
    for fold, of_fold in run["folds"].items()
    for walk, (predicted, means, _) in of_fold["walks"].items()
  ]
  names = ["walk", "fold", "predicted", *(f"p_{name}" for name in classes)]
  return rows.merge(pd.DataFrame(answers, columns=names))


def _by_counts(outcomes: LabelsAndPredictions) -> dict[str, np.ndarray]:
  counts = intervals.counts(outcomes.person.max() + 1)
  return outcomes.scores(counts)


def _compared(run: dict[str, Any], cohort: _Cohort) -> dict[str, np.ndarray]:
  """Returns the scores by subject, and the other levels' accuracies, as `intervals` takes them."""
  levels = _levels(list(run["folds"].values()), cohort)
  scores = {level: _by_counts(outcomes) for level, outcomes in levels.items()}
  accuracies = {f"{level}_accuracy": scores[level]["accuracy"] for level in ("window", "walk")}
  names = [name for name in (*records.SCORES, "auc_within_sites") if name in scores["subject"]]
  return {name: scores["subject"][name] for name in names} | accuracies


def _entry(run: dict[str, Any], cohort: _Cohort, baseline: dict[str, Any] | None) -> dict[str, Any]:
  folds = list(run["folds"].values())
  levels = _levels(folds, cohort)
  allowance = protocols.allowance(protocols.Protocol(), len(folds))
  scored = cohort.facts | {"window": None}
  for level in ("walk", "subject"):
    scored[level] = metrics.summarise(
      levels[level], cohort.labels.classes, allowance, ordered=False
    )
  scored["folds"] = [
    fold | {"walk": intervals.first_values(_by_counts(_levels([fold], cohort)["walk"]))}
    for fold in folds
  ]
  seconds = sum(fold["total_s"] for fold in folds)
  scored["timing"] = {"total_s": seconds, "kernels": _distinct(run, "kernels") or None}
  config = _config_of(run) | {"versions": {"commit": run["commit"]}}
  entry = run_entry.summary(config, scored)
  window = metrics.summarise(levels["window"], cohort.labels.classes, allowance, ordered=False)
  brief = records.brief(window)
  entry["window"] = {name: brief[name] for name in records.ACCURACIES}
  entry["window"]["ci"] = {name: brief["ci"][name] for name in records.ACCURACIES}
  if baseline:
    ours = _compared(run, cohort)
    theirs = _compared(baseline, cohort)
    gaps = {name: ours[name] - theirs[name] for name in ours}
    entry["difference"] = intervals.of_differences(gaps, allowance)
  return entry | {"command": f"gaitjax train {run_entry.flags(config)}"}


def _baseline(path: Path, run: dict[str, Any]) -> dict[str, Any] | None:
  first = next(iter(records.read(path).values()))
  if first == run:
    return None
  if run_entry.folds_key(_config_of(first)) != run_entry.folds_key(_config_of(run)):
    raise GaitjaxError(f"{path}: its first run has other folds. Leave --paired out.")
  missing = _missing(first)
  if missing:
    raise GaitjaxError(f"{path}: its first run lacks the folds {missing}. Gather those first.")
  return first


def gather(name: str, folder: Path, *, paired: bool) -> str:
  """Returns the folds that the part's run still lacks."""
  path = records.FOLDER / "folds" / f"{name}.json"
  part = parts.read([folder])
  run = _keep(path, folder, part)
  missing = _missing(run)
  if not missing:
    cohort = _Cohort(part.table, part.labels, part.facts)
    entry = _entry(run, cohort, _baseline(path, run) if paired else None)
    flags = entry["command"].removeprefix("gaitjax train ")
    records.keep(name, flags, entry | predictions.keep(flags, _rows(run, cohort)))
  return missing


def score_again(name: str, data: Path) -> None:
  path = records.FOLDER / "folds" / f"{name}.json"
  for run in records.read(path).values():
    spec, changes = run_entry.spec_and_changes(_config_of(run))
    config = load_config(spec, changes | {"data.path": data})
    audited = prepared.read_and_audit(config)
    protocol = protocols.Protocol(**config.protocol)
    known = facts.of(config, audited.cohort, audited.labels, protocol.name, protocol.leaks)
    cohort = _Cohort(audited.cohort.table, audited.labels, known)
    # An earlier run has settings that it did not yet have to state.
    stated = set(run_entry.flags(_config_of(run)).split())
    flags = max((key for key in records.named(name) if stated.issuperset(key.split())), key=len)
    before = records.named(name)[flags]
    again = _entry(run, cohort, _baseline(path, run) if "difference" in before else None)
    scored = {key: again[key] for key in (*wording.LEVELS, "difference") if key in again}
    records.keep(name, flags, before | scored | predictions.keep(flags, _rows(run, cohort)))


def main(command: Sequence[str] | None = None) -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("name")
  parser.add_argument("parts", type=Path, nargs="*")
  parser.add_argument("--again", type=Path, metavar="DATA")
  parser.add_argument("--paired", action="store_true", help="with the file's first run")
  arguments = parser.parse_intermixed_args(command)
  try:
    if arguments.again:
      score_again(arguments.name, arguments.again)
    for folder in arguments.parts:
      missing = gather(arguments.name, folder, paired=arguments.paired)
      state = f"Still to run: {missing}." if missing else "Its run is scored."
      print(f"{folder}: kept. {state}")
  except GaitjaxError as error:
    raise SystemExit(str(error)) from None


if __name__ == "__main__":
  main()
