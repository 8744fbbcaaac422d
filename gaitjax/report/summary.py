"""All that is said of a run's scores. The page and the export show all of it."""

from collections.abc import Iterable
from typing import Any

from gaitjax.evaluation import chance
from gaitjax.report import wording
from gaitjax.report.tables import Estimate, Table
from gaitjax.results import OF_THE_POSITIVE_CLASS

INTERVALS = (
  "In brackets are 95% intervals from a jackknife over people, which under cross-validation allow "
  "for the training. A score that rests on too few people has none."
)
_EPISODE_SCORES = {
  "person_icc": "ICC of percent time frozen, by person",
  "share_icc": "ICC of percent time frozen, by trial",
  "sample_f1": "F1 by sample",
  "person_f1": "Mean of each freezing person's own F1",
  "precision": "Precision by sample",
  "recall": "Recall by sample",
  "recall_short": "Recall in episodes under 2 s",
  "recall_medium": "Recall in episodes from 2 to 5 s",
  "recall_long": "Recall in episodes from 5 s",
  "found": "Share of episodes found",
  "found_short": "Share found of those under 2 s",
  "found_medium": "Share found of those from 2 to 5 s",
  "found_long": "Share found of those from 5 s",
  "false_per_hour": "False episodes an hour",
  "segment_f1": "Segment F1 at 50% overlap",
  "count_icc": "ICC of the episode count, by trial",
  "auc": "Window AUC, without trials of standing",
  "walking_auc": "Window AUC within walking bouts",
  "calm_share": "Trials with no freeze: share of time called frozen",
  "calm_trials": "Trials with no freeze: share with an episode",
  "off_minus_on": "Share of time called frozen, off minus on medication",
  "labelled_off_minus_on": "The same by the labels",
  "standing_share": "Trials of standing: share of time called frozen",
}
_EPISODES_IN_BRIEF = ("person_icc", "sample_f1", "found", "false_per_hour", "auc")


def tables(metrics: dict[str, Any]) -> list[Table]:
  """Returns those that have any rows. The first is that of all the scores."""
  every = (_scores(metrics), _episodes(metrics), gain(metrics), _by_lab(metrics), _members(metrics))
  return [table for table in every if table.rows]


def findings(metrics: dict[str, Any]) -> list[str]:
  """Returns what the scores have to be held against, and what follows from that."""
  return [
    *_without_a_model(metrics),
    *_at_chance(metrics),
    *_patients_alone(metrics),
    *_of_an_evaluation(metrics),
  ]


def warnings(metrics: dict[str, Any]) -> list[str]:
  return [*wording.run_cautions(metrics), *metrics["warnings"]]


def in_brief(metrics: dict[str, Any]) -> dict[str, Estimate]:
  """Returns the five scores or so that the terminal shows, by their titles."""
  scores = metrics[wording.levels(metrics)[-1]]
  names = list(wording.headline(scores))
  if "episodes" in metrics:
    of_episodes = [name for name in _EPISODES_IN_BRIEF if name in metrics["episodes"]]
    estimates = {
      _EPISODE_SCORES[name]: Estimate.of(metrics["episodes"], name) for name in of_episodes
    }
    return estimates | labelled_estimates(metrics, scores, names[len(wording.HEADLINE) :])
  if len(metrics["classes"]) == 2:
    names += ["sensitivity", "specificity"]
  return labelled_estimates(metrics, scores, names)


def labelled_estimates(
  metrics: dict[str, Any], scores: dict[str, Any], names: Iterable[str]
) -> dict[str, Estimate]:
  """Returns some of a level's scores, by their titles. A column's classes are named in those."""
  positive = metrics["positive"]
  is_of_two = "target" in metrics and len(metrics["classes"]) == 2
  estimates = {}
  for name in names:
    title = wording.SCORES[name]
    if not (is_of_two and name in OF_THE_POSITIVE_CLASS):
      estimates[title] = Estimate.of(scores, name)
    elif positive is not None:
      estimates[f"{title} for {positive}"] = Estimate.of(scores, name)
    elif name in ("sensitivity", "precision"):
      for of_class, its_scores in scores["per_class"].items():
        estimates[f"{title} for {of_class}"] = Estimate.of(its_scores, name)
  return estimates


def about_the_classes(metrics: dict[str, Any]) -> str:
  if not metrics["classes"]:
    return f"Errors are in the unit of {metrics['target']}. The mean is that of those scored."
  if len(metrics["classes"]) > 2:
    return "AUC, sensitivity, specificity, the predictive values and F1 are means over the classes."
  positive = metrics["positive"]
  if positive is None:
    return "Neither class is taken for the positive one; data.positive can name it."
  return f"The positive class is {positive}."


def _scores(metrics: dict[str, Any]) -> Table:
  levels = wording.distinct_levels(metrics)
  names = [name for name in wording.SCORES if name in metrics[levels[-1]]]
  by_level = [labelled_estimates(metrics, metrics[level], names) for level in levels]
  rows = [[title, *(estimates[title] for estimates in by_level)] for title in by_level[0]]
  header = ["Score", *(f"By {level} (n = {metrics[level]['count']})" for level in levels)]
  return Table("scores", "Scores", f"{INTERVALS} {about_the_classes(metrics)}", header, rows)


def _episodes(metrics: dict[str, Any]) -> Table:
  """With several labs, each has a column beside that of all."""
  of_labs = {lab: scores.get("episodes", {}) for lab, scores in metrics.get("by_lab", {}).items()}
  columns = [metrics.get("episodes", {}), *of_labs.values()]
  rows = [
    [label, *(Estimate.of(scores, name) for scores in columns)]
    for name, label in _EPISODE_SCORES.items()
    if columns[0].get(name) is not None
  ]
  note = f"{INTERVALS} A rate of no false episodes has the exact Poisson interval."
  header = ["Score", "All labs" if of_labs else "Value", *of_labs]
  return Table("episodes", "Freezing episodes", note, header, rows)


def gain(metrics: dict[str, Any]) -> Table:
  """It has rows only if a detector was adapted."""
  scores = metrics.get("before_adapting", {})
  rows = [
    [
      wording.SCORES[name],
      *(Estimate.of(scores[key], name) for key in ("before", "after", "difference")),
      wording.p_value(scores["difference"], "p", name),
    ]
    for name in (wording.HEADLINE_OF_EPISODES if scores else ())
  ]
  header = ["Score", "The start model", "Adapted", "Difference", "p"]
  note = "Both are scored on the same test people, and the difference is paired by person."
  return Table("before_adapting", "What adapting has gained", note, header, rows)


def _by_lab(metrics: dict[str, Any]) -> Table:
  level = wording.levels(metrics)[-1]
  names = [name for name in wording.headline(metrics[level]) if name != "auc_within_sites"]
  rows = [
    [lab, of_lab[level]["count"], *(Estimate.of(of_lab[level], name) for name in names)]
    for lab, of_lab in metrics.get("by_lab", {}).items()
  ]
  header = [f"Each lab, by {level}", "n", *(wording.SCORES[name] for name in names)]
  return Table("labs", "Scores by lab", INTERVALS, header, rows)


def _members(metrics: dict[str, Any]) -> Table:
  rows = [
    [member["name"], wording.spec(member), f"{member['folds']} of {len(metrics['folds'])}"]
    for member in metrics.get("members", [])
  ]
  is_chosen = metrics["variant"] == ["best"]
  note = "Each fold chose on its validation people." if is_chosen else "All count equally."
  header = ["Member", "Method", "Folds that chose it" if is_chosen else "Folds that use it"]
  return Table("members", "The combined runs", note, header, rows)


def _without_a_model(metrics: dict[str, Any]) -> list[str]:
  level = wording.levels(metrics)[-1]
  scores = metrics[level]
  if "mae_of_the_mean" in scores:
    error = wording.number(scores["mae_of_the_mean"])
    return [f"Always saying the mean would give an MAE of {error}."]
  largest = max(of_class["count"] for of_class in scores["per_class"].values())
  accuracy = wording.number(largest / scores["count"])
  return [f"Always naming the largest class would give a {level} accuracy of {accuracy}."]


def _at_chance(metrics: dict[str, Any]) -> list[str]:
  doubt = chance.of_a_level(metrics[wording.levels(metrics)[-1]])
  return [f"This model {doubt}."] if doubt else []


def _patients_alone(metrics: dict[str, Any]) -> list[str]:
  """Returns what a grade or a column scores without the controls; nothing for another task."""
  scores = metrics.get("patients_alone")
  if not scores:
    return []
  if "target" in metrics:
    return _column_among_patients(scores, metrics["target"])
  lines = [
    f"Patients alone (n = {scores['count']}): rank correlation with the true grade "
    f"{wording.with_interval(scores, 'rank_correlation')}, kappa "
    f"{wording.with_interval(scores, 'kappa')}."
  ]
  if "speed_rank_correlation" in scores:
    speed = wording.with_interval(scores, "speed_rank_correlation")
    lines.append(f"Slower walking alone has a rank correlation of {speed}.")
  if not chance.grades_patients(scores):
    lines.append("So this model is not shown to tell a milder patient from a more severe one.")
  return lines


def _column_among_patients(scores: dict[str, Any], target: str) -> list[str]:
  lines = [f"Patients alone (n = {scores['count']}): {wording.listed(scores)}."]
  name, by_chance = ("spearman", 0.0) if "mae" in scores else ("auc", 0.5)
  if not chance.is_above(scores, name, by_chance):
    lines.append(f"So this model is not shown to tell one patient's {target} from another's.")
  elif "r2" in scores and not chance.is_above(scores, "r2", 0):
    lines.append(f"So it ranks the patients, but is not shown to beat their mean {target}.")
  return lines


def _of_an_evaluation(metrics: dict[str, Any]) -> list[str]:
  lines = []
  if metrics.get("local_reference"):
    lines.append("Each person is placed among this cohort's other controls.")
  for name, group in metrics.get("others", {}).items():
    called = ", ".join(f"{count} {label}" for label, count in group["walks_called"].items())
    lines.append(
      f"Not in the scores: {name}, {group['subjects']} subjects. Their walks are called: {called}. "
      f"AUC against the healthy: {wording.number(group['auc'])}."
    )
  return lines + [
    f"The column {name} alone gives an AUC of {auc:.3f} here."
    for name, auc in metrics.get("confounders", {}).items()
  ]
