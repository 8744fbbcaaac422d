"""Every force method with folds by person, and beside its paper's claim."""

from collections.abc import Callable
from typing import Any

from experiments import predictions
from experiments.tables import claims, markdown
from gaitjax.report.wording import SCORES, number, with_interval

_WITHOUT_A_LADDER = (
  ("updrs", "convnet", "UPDRS, accuracy by walk"),
  ("main_diagnosis", "cnn_lstm", "diagnosis, accuracy by walk"),
)


def runs_of(*names: str) -> list[dict[str, Any]]:
  return [run for name in names for run in predictions.named(name).values()]


def with_most_seeds(run: dict[str, Any]) -> dict[str, Any]:
  """Returns the same config's entry over several seeds, if there is one, and else the run."""
  for other in runs_of("stride", "diagnosis_seeds"):
    if all(other[key] == run[key] for key in ("spec", "task", "protocol")):
      return other
  return run


def _ranked(name: str, task: str, by: str) -> str:
  named = [(f"`{run['spec']}`", with_most_seeds(run)) for run in runs_of(name)]
  outside = (run for run in runs_of("outside") if run["task"] == task)
  named += [(f"{run['method']} (aeon)", run) for run in outside]
  named += [(f"`{run['spec']}`", run) for run in runs_of("covariates") if run["task"] == task]
  named.sort(key=lambda pair: -pair[1]["subject"][by])
  named += [(floor["name"], floor) for floor in runs_of("floors") if floor["task"] == task]
  shown = ("accuracy" if by == "auc" else by, "auc")
  rows = []
  for label, run in named:
    scores = (with_interval(run["subject"], key) for key in shown)
    rows.append([label, *scores, len(run.get("seeds", [0]))])
  return markdown.table(["Config", *(SCORES[key] for key in shown), "Seeds"], rows)


def _headline() -> str:
  runs = {run["spec"]: run for run in runs_of("main_diagnosis", "robust_diagnosis")}
  rows = []
  for spec in ("convformer", "convformer:robust", "lpgnet:robust", "stride"):
    run = with_most_seeds(runs[spec])
    scores = (with_interval(run["subject"], key) for key in ("accuracy", "auc"))
    rows.append([f"`{spec}`", *scores, len(run["seeds"])])
  header = ["Diagnosis of new people", "Accuracy", "AUC", "Seeds averaged"]
  return markdown.table(header, rows)


def _within_sites() -> str:
  runs = {run["spec"]: run for run in runs_of("main_diagnosis", "robust_diagnosis", "covariates")}
  rows = (
    [f"`{spec}`", with_interval(with_most_seeds(runs[spec])["subject"], "auc_within_sites")]
    for spec in ("stride", "convformer:robust", "covariates")
  )
  return markdown.table(["Diagnosis", "AUC among people of one study"], rows)


def _with_todays_defaults() -> str:
  (run,) = runs_of("headline")
  shown = ("accuracy", "balanced_accuracy", "auc")
  rows = (
    [f"By {level}", *(with_interval(run[level], key) for key in shown)]
    for level in ("walk", "subject")
  )
  return markdown.table(["`convformer`, drift taken out", *(SCORES[key] for key in shown)], rows)


def _comparators() -> str:
  by_person = {run["spec"]: run for run in runs_of("main_diagnosis")}
  rows = []
  for run in runs_of("lbp_by_walk"):
    claim = claims.of(run["spec"])
    scores = (
      with_interval(entry[claim.level], claim.measure) for entry in (run, by_person[run["spec"]])
    )
    rows.append([f"`{run['spec']}`", number(claim.score), *scores])
  return markdown.table(
    ["Accuracy by walk", "Published", "Split by walk (leaky)", "By person"], rows
  )


def _other_claims() -> str:
  rows = []
  for file, spec, counted in _WITHOUT_A_LADDER:
    (run,) = (run for run in runs_of(file) if run["spec"] == spec)
    claim = claims.of(spec, task=run["task"])
    ours = with_interval(run[claim.level], claim.measure)
    rows.append([f"`{spec}`: {counted}", number(claim.score), ours])
  return markdown.table(["Claim", "Published", "By person, 10 folds"], rows)


def _lpgnet() -> str:
  named = [
    ("`lpgnet:released`, the authors' folds", "lpgnet", run) for run in runs_of("lpgnet_folds")
  ]
  named += [
    (f"`{run['spec']}`", run["spec"], run)
    for run in runs_of("ladders", "main_diagnosis")
    if run["spec"].startswith("lpgnet")
  ]
  named += [
    (f"`{run['spec']}`, by person", run["spec"], run)
    for run in runs_of("convnet_rungs")
    if not run["leaks"]
  ]
  rows = []
  for label, spec, run in named:
    claim = claims.of(spec, "Alle")
    ours = (run["walk"][f"fold_mean_{name}"] for name in ("accuracy", "auc"))
    rows.append(
      [
        f"{label} (leaky)" if run["leaks"] else label,
        f"{number(claim.score)} / {number(claim.auc)}",
        " / ".join(map(number, ours)),
      ]
    )
  return markdown.table(["Accuracy / AUC by walk, mean of 10 folds", "Published", "Here"], rows)


def _leakage() -> str:
  runs = {run["changes"]["protocol.validation"]: run for run in runs_of("lpgnet_leakage")}
  rows = (
    [
      f"`{split}`" + " (leaky)" * (split != "subject"),
      " / ".join(map(number, printed)),
      number(runs[split]["validation_accuracy"]),
      with_interval(runs[split]["window"], "accuracy"),
    ]
    for split, printed in claims.PRINTED["leakage"].items()
  )
  header = ["Validation split", "Published validation / test", "Validation", "Test"]
  return markdown.table(header, rows)


def _studies() -> str:
  runs = [run for run in runs_of("stride", "robust_study", "study") if run["protocol"] == "study"]
  rows = ([f"`{run['spec']}`", *map(number, run["study_auc"])] for run in runs)
  return markdown.table(["Subject AUC with this study left out", "Ga", "Ju", "Si"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "headline": _headline,
  "within sites": _within_sites,
  "with today's defaults": _with_todays_defaults,
  "diagnosis": lambda: _ranked("main_diagnosis", "diagnosis", "auc"),
  "stage": lambda: _ranked("main_stage", "hoehn_yahr", "balanced_accuracy"),
  "updrs": lambda: _ranked("updrs", "updrs", "balanced_accuracy"),
  "comparators": _comparators,
  "other claims": _other_claims,
  "lpgnet": _lpgnet,
  "leakage": _leakage,
  "studies": _studies,
}
