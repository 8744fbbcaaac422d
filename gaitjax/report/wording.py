"""The words and number formats that the terminal and the pages share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gaitjax.evaluation.protocols import DESCRIPTIONS
from gaitjax.results import Prediction
from gaitjax.sensors.force.gait import LABELS, SIDES

NOT_A_DIAGNOSIS = "For research only: this is not a diagnosis."
SYNTHETIC = "SYNTHETIC data: these figures say nothing about real people."
OUTSIDE = (
  "NOT VERIFIED: these predictions were made outside gaitjax, which cannot vouch for how they were "
  "made, or that no test person was trained on."
)
EXTERNAL = "external"
PROTOCOLS = DESCRIPTIONS | {EXTERNAL: "tested on another cohort"}
LEVELS = ("window", "walk", "subject")
SCORES = {
  "accuracy": "Accuracy",
  "balanced_accuracy": "Balanced accuracy",
  "auc": "AUC",
  "sensitivity": "Sensitivity",
  "specificity": "Specificity",
  "precision": "Precision",
  "npv": "Negative predictive value",
  "f1": "F1",
  "mcc": "MCC",
  "kappa": "Quadratic-weighted kappa",
  "brier": "Brier score",
  "mae": "MAE",
  "mae_of_the_mean": "MAE of always saying the mean",
  "rmse": "RMSE",
  "bias": "Bias (predicted minus true)",
  "r2": "R2",
  "pearson": "Pearson's r",
  "spearman": "Spearman's rho",
  "sample_f1": "F1 by sample",
  "person_icc": "ICC of time frozen",
}
HEADLINE = ("accuracy", "balanced_accuracy", "auc")
HEADLINE_OF_NUMBERS = ("mae", "rmse", "r2", "spearman")
HEADLINE_OF_EPISODES = ("auc", "sample_f1", "person_icc")
CHECK_EPISODES = "Turns and stops are often taken for freezes: check each episode."
EPISODE_SCORES = {
  "auc": "Window AUC, without trials of standing",
  "walking_auc": "Window AUC within walking bouts",
  "found": "Share of episodes found",
  "found_short": "  of those under 2 s",
  "found_medium": "  of those from 2 to 5 s",
  "found_long": "  of those from 5 s",
  "false_per_hour": "False episodes an hour",
  "segment_f1": "Segment F1 at 50% overlap",
  "sample_f1": "F1 by sample",
  "person_f1": "  the mean of each freezing person's own",
  "precision": "Precision by sample",
  "recall": "Recall by sample",
  "recall_short": "  in episodes under 2 s",
  "recall_medium": "  in episodes from 2 to 5 s",
  "recall_long": "  in episodes from 5 s",
  "person_icc": "ICC of percent time frozen, by person",
  "share_icc": "ICC of percent time frozen, by trial",
  "count_icc": "ICC of the episode count, by trial",
  "calm_share": "Trials with no freeze: share of time called frozen",
  "calm_trials": "Trials with no freeze: share with an episode",
  "off_minus_on": "Share of time called frozen, off minus on medication",
  "labelled_off_minus_on": "The same by the labels",
  "standing_share": "Trials of standing: share of time called frozen",
}


def headline(scores: Mapping[str, Any]) -> tuple[str, ...]:
  """Returns the few of a level's scores that are shown everywhere."""
  if "sample_f1" in scores:
    return HEADLINE_OF_EPISODES
  return HEADLINE_OF_NUMBERS if "mae" in scores else HEADLINE


def listed(scores: dict[str, Any]) -> str:
  return ", ".join(f"{SCORES[name]} {with_interval(scores, name)}" for name in headline(scores))


def levels(metrics: dict[str, Any]) -> list[str]:
  """Returns the levels that a run is scored at; the last is its headline."""
  return [level for level in LEVELS if metrics[level]]


def distinct_levels(metrics: dict[str, Any]) -> list[str]:
  """Leaves out a level that the next repeats, as when each walk is one window or one subject."""
  all_levels = levels(metrics)
  counts = [*(metrics[level]["count"] for level in all_levels), None]
  return [level for at, level in enumerate(all_levels) if counts[at] != counts[at + 1]]


def number(value: float | None) -> str:
  return "n/a" if value is None else f"{value:.3f}"


def estimate(value: float | None, interval: list[float] | None) -> str:
  """Returns `0.812 (0.75-0.87)`."""
  if not interval:
    return number(value)
  low, high = interval
  return f"{number(value)} ({low:.2f}{' to ' if low < 0 else '-'}{high:.2f})"


def with_interval(scores: dict[str, Any], name: str) -> str:
  return estimate(scores[name], scores["ci"].get(name))


def p_value(value: float | None) -> str:
  if value is None:
    return "n/a"
  return f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def measure(name: str, value: float) -> str:
  """Rounds a gait parameter to what a sample every 10 ms can tell."""
  _, unit = LABELS[name]
  if unit in ("N", "steps/min") or name in ("walking_s", "walking_bouts", "contacts"):
    return f"{value:.0f}"
  return f"{value:.1f}" if "%" in unit else f"{value:.2f}"


def verdict(name: str, value: float, usual: list[float] | None) -> str:
  """Goes by the figures as they are shown. No walk is too regular or too symmetric."""
  if not usual:
    return ""
  shown, low, high = (float(measure(name, figure)) for figure in (value, *usual))
  if shown > high:
    return "above"
  less_is_fine = name.endswith(("variability_percent", "asymmetry_percent"))
  return "below" if shown < low and not less_is_fine else ""


class GaitRow(NamedTuple):
  """A gait parameter as it is shown. `sides` has its left and right values, if there are any."""

  name: str
  label: str
  value: str
  sides: str


def gait_rows(parameters: dict[str, float]) -> list[GaitRow]:
  rows = []
  for name, value in parameters.items():
    if name.startswith(("left_", "right_")):
      continue
    label, unit = LABELS[name]
    sides = [
      f"{side} {measure(name, parameters[f'{side}_{name}'])}"
      for side in SIDES.values()
      if f"{side}_{name}" in parameters
    ]
    rows.append(GaitRow(name, label, f"{measure(name, value)} {unit}".strip(), ", ".join(sides)))
  return rows


def threshold(result: Prediction) -> str:
  chosen = result["threshold"]
  return (
    f"The threshold is {chosen['probability']:.3f} instead of 0.5, for a {chosen['aim']} of "
    f"{chosen['wanted']:g} among the validation people"
  )


def spec(metrics: dict[str, Any]) -> str:
  variant = f":{','.join(metrics['variant'])}" if metrics["variant"] else ""
  return f"{metrics['method']}{variant}"


def title(metrics: dict[str, Any]) -> str:
  return f"{spec(metrics)} on {metrics.get('target', metrics['task'])}"


def answer(result: Prediction) -> str:
  if "episodes" in result:  # One class for a whole recording would say nothing.
    return freezing(result)
  if result["probabilities"]:
    return str(result["predicted"])
  return f"{result['target']} {result['predicted']:.3g}"


def beside_the_mean(metrics: dict[str, Any]) -> list[str]:
  """Returns the error that a regression has to beat; nothing for another task."""
  scores = metrics[levels(metrics)[-1]]
  if "mae_of_the_mean" not in scores:
    return []
  return [f"Always saying the mean would give an MAE of {number(scores['mae_of_the_mean'])}."]


def episode_scores(metrics: dict[str, Any]) -> dict[str, str]:
  """Returns those that the cohort allows; none for another task."""
  scores = metrics.get("episodes", {})
  known = (name for name in EPISODE_SCORES if scores.get(name) is not None)
  return {EPISODE_SCORES[name]: with_interval(scores, name) for name in known}


def pooled_labs(score: dict[str, Any]) -> str:
  if "labs" not in score:
    return ""
  return (
    f"These scores pool {score['labs']} labs. Each lab's own, and a new lab's, can be far lower."
  )


def freezing(result: Prediction) -> str:
  count = len(result["episodes"])
  still = f", still for {result['still_share']:.1%}" if "still_share" in result else ""
  share = result.get("labelled_share")
  labels = "" if share is None else f" (by its own labels, {share:.1%})"
  return (
    f"{count or 'no'} freezing episode{'s' * (count != 1)}; "
    f"frozen for {result['frozen_share']:.1%} of the time{labels}{still}"
  )


def placement(result: Prediction) -> str:
  share = result["reference"]["share_below"]
  people = result["reference"]["people"]
  return (
    f"Among your {people} healthy walkers, it scores higher than {round(share * people)}; that, "
    "and not its probability, decides its class"
  )


def beside_evaluation(metrics: dict[str, Any]) -> list[str]:
  """Returns what an evaluation knows beyond its scores; nothing for a run."""
  lines = []
  if metrics.get("local_reference"):
    lines.append("Each person is placed among this cohort's other controls.")
  for name, group in metrics.get("others", {}).items():
    called = ", ".join(f"{count} {label}" for label, count in group["walks_called"].items())
    lines.append(
      f"Not in the scores: {name}, {group['subjects']} subjects. Their walks are called: {called}. "
      f"AUC against the healthy: {number(group['auc'])}."
    )
  return lines + [
    f"The column {name} alone gives an AUC of {auc:.3f} here."
    for name, auc in metrics.get("confounders", {}).items()
  ]


def cautions(synthetic: bool, leaks: list[str]) -> list[str]:
  """Returns what must stand beside a run's figures wherever they appear."""
  lines = [SYNTHETIC] if synthetic else []
  for leak in leaks:
    lines.append(f"LEAKY protocol: {leak}. These figures do not hold for a new person.")
  return lines


def run_cautions(metrics: dict[str, Any]) -> list[str]:
  outside = [OUTSIDE] if metrics.get("outside") else []
  return [*cautions(metrics["synthetic"], metrics["leaks"]), *outside]


def members(metrics: dict[str, Any]) -> list[list[str]]:
  """Returns a header, and a row for each member of a combined run; nothing for another run."""
  rows = [
    [member["name"], spec(member), f"{member['folds']} of {len(metrics['folds'])}"]
    for member in metrics.get("members", [])
  ]
  used = "Folds that chose it" if metrics["variant"] == ["best"] else "Folds that use it"
  return [["Member", "Method", used], *rows] if rows else []


def by_lab(metrics: dict[str, Any]) -> list[list[str]]:
  """Returns a header and a row for each lab, at the headline level; nothing for a single lab."""
  level = levels(metrics)[-1]
  names = headline(metrics[level])
  rows = [
    [lab, str(of_lab[level]["count"]), *(with_interval(of_lab[level], name) for name in names)]
    for lab, of_lab in metrics.get("by_lab", {}).items()
  ]
  header = [f"Each lab, by {level}", "n", *(SCORES[name] for name in names)]
  return [header, *rows] if rows else []


def episodes_by_lab(metrics: dict[str, Any]) -> list[list[str]]:
  """Returns a header, and a row for each score of episodes with a column for each lab."""
  labs = {lab: episode_scores(of_lab) for lab, of_lab in metrics.get("by_lab", {}).items()}
  rows = [
    [name, *(of_lab.get(name, "n/a") for of_lab in labs.values())]
    for name in episode_scores(metrics)
  ]
  return [["Each lab's episodes", *labs], *rows] if labs and rows else []


def patients_alone(metrics: dict[str, Any]) -> list[str]:
  """Returns what a grade or a column scores without the controls; nothing for another task."""
  scores = metrics.get("patients_alone")
  if not scores:
    return []
  if "target" in metrics:
    return _column_among_patients(scores, metrics["target"])
  lines = [
    f"Patients alone (n = {scores['count']}): rank correlation with the true grade "
    f"{with_interval(scores, 'rank_correlation')}, kappa {with_interval(scores, 'kappa')}."
  ]
  if "speed_rank_correlation" in scores:
    speed = with_interval(scores, "speed_rank_correlation")
    lines.append(f"Slower walking alone has a rank correlation of {speed}.")
  if any((scores["ci"][name] or [0])[0] <= 0 for name in ("rank_correlation", "kappa")):
    lines.append("So this model is not shown to tell a milder patient from a more severe one.")
  return lines


def _column_among_patients(scores: dict[str, Any], target: str) -> list[str]:
  lines = [f"Patients alone (n = {scores['count']}): {listed(scores)}."]
  name, chance = ("spearman", 0.0) if "mae" in scores else ("auc", 0.5)
  lowest, _ = scores["ci"][name] or (chance, chance)
  if lowest <= chance:
    lines.append(f"So this model is not shown to tell one patient's {target} from another's.")
  elif "r2" in scores and (scores["ci"]["r2"] or [0])[0] <= 0:
    lines.append(f"So it ranks the patients, but is not shown to beat their mean {target}.")
  return lines
