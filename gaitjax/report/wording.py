"""The words and number formats that the terminal and the pages share."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gaitjax.data.sensors.force.gait import LABELS, SIDES
from gaitjax.evaluation.protocols import DESCRIPTIONS
from gaitjax.results import Hour, Prediction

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
  "auc_within_sites": "AUC within sites",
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


def headline(scores: Mapping[str, Any]) -> tuple[str, ...]:
  """Returns the few of a level's scores that are shown everywhere."""
  if "sample_f1" in scores:
    return HEADLINE_OF_EPISODES
  if "mae" in scores:
    return HEADLINE_OF_NUMBERS
  return (*HEADLINE, "auc_within_sites") if "auc_within_sites" in scores else HEADLINE


def in_common(of_runs: Iterable[Mapping[str, Any]]) -> list[str]:
  """Returns the headline scores that all of these have."""
  first, *others = of_runs
  return [name for name in headline(first) if all(name in scores for scores in others)]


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


def marked_classes(metrics: dict[str, Any]) -> list[str]:
  """Returns the classes that get a curve, or a sensitivity, of their own."""
  positive = metrics["positive"]
  return list(metrics["classes"]) if positive is None else [positive]


def number(value: float | None) -> str:
  return "n/a" if value is None else f"{value:.3f}"


def estimate(value: float | None, interval: list[float] | None) -> str:
  """Returns `0.812 (0.75-0.87)`."""
  if not interval or interval[0] == interval[1]:  # Earlier releases stored such intervals.
    return number(value)
  low, high = interval
  return f"{number(value)} ({low:.2f}{' to ' if low < 0 else '-'}{high:.2f})"


def with_interval(scores: dict[str, Any], name: str) -> str:
  return estimate(scores[name], scores["ci"].get(name))


def p_value(difference: Mapping[str, Any], kind: str, score: str) -> str:
  """`kind` is `p` or `p_holm`."""
  return _p_value(difference[kind][score])


def p_in_words(value: float | None) -> str:
  """Returns what follows the letter p in a sentence."""
  text = _p_value(value)
  return text.replace("<", "< ") if text.startswith("<") else f"= {text}"


def _p_value(value: float | None) -> str:
  if value is None:
    return "n/a"
  if value < 0.001:
    return "<0.001"
  return f"{value:.3f}" if value < 0.2 else f"{value:.2f}"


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
    f"{chosen['wanted']:g} among people whom each model had not seen"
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


def pooled_labs(score: dict[str, Any]) -> str:
  if "labs" not in score:
    return ""
  if score["protocol"] == "lab":
    return (
      f"Each of {score['labs']} labs was scored by a model that had not seen it, as yours is new "
      "to this one. A single lab's scores can be far lower."
    )
  return (
    f"These scores pool {score['labs']} labs. Each lab's own, and a new lab's, can be far lower."
  )


def freezing(result: Prediction) -> str:
  count = len(result["episodes"])
  episodes = f"{count or 'no'} freezing episode{'s' * (count != 1)}"
  if "frozen_share" not in result:
    return f"{episodes} within walking"
  still = f", still for {result['still_share']:.1%}" if "still_share" in result else ""
  share = result.get("labelled_share")
  labels = "" if share is None else f" (by its own labels, {share:.1%})"
  return f"{episodes}; frozen for {result['frozen_share']:.1%} of the time{labels}{still}"


def clock_time(iso_time: str) -> str:
  return iso_time.replace("T", " ").replace("+00:00", " UTC")


def hour(of_diary: Hour) -> str:
  span = f"{of_diary['hour']} to {of_diary['hour'] + 1}"
  return f"{span}, from {clock_time(of_diary['start_time'])}" if "start_time" in of_diary else span


def placement(result: Prediction) -> str:
  share = result["reference"]["share_below"]
  people = result["reference"]["people"]
  return (
    f"Among your {people} healthy walkers, it scores higher than {round(share * people)}; that, "
    "and not its probability, decides its class"
  )


def cautions(synthetic: bool, leaks: list[str]) -> list[str]:
  """Returns what must stand beside a run's figures wherever they appear."""
  lines = [SYNTHETIC] if synthetic else []
  for leak in leaks:
    lines.append(f"LEAKY protocol: {leak}. These figures do not hold for a new person.")
  return lines


def run_cautions(metrics: dict[str, Any]) -> list[str]:
  outside = [OUTSIDE] if metrics.get("outside") else []
  return [*cautions(metrics["synthetic"], metrics["leaks"]), *outside]
