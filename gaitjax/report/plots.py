"""The figures. They use no pyplot state, so they need no display."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gaitjax import tasks
from gaitjax.data.sensors.drawing import panels
from gaitjax.evaluation import calibration
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.evaluation.regression import Estimates
from gaitjax.report import wording
from gaitjax.report.learning_curve import CurvePoint
from gaitjax.results import Hour

_MOST_DOTS = 8000
# As they are shaded on the signals.
_STATE_COLOURS = {"still": "grey", "moving": "C0", "frozen": "C1", "freeze": "C1"}


def _mark(metrics: dict[str, Any]) -> str:
  marks = {"synthetic": "SYNTHETIC data", "leaks": "LEAKY protocol", "outside": "NOT VERIFIED"}
  return ", ".join(mark for key, mark in marks.items() if metrics.get(key))


def _literal(text: str) -> str:
  """Matplotlib would take a user's text between dollar signs for a formula."""
  return text.replace("$", r"\$")


def agreement(metrics: dict[str, Any], subjects: Estimates) -> Figure:
  """Draws predicted against true, and the plot of Bland and Altman 1986, with a dot a subject."""
  figure, (against, differences) = panels(1, 2, 4.2, _mark(metrics))
  target = _literal(metrics["target"])
  scores = metrics["subject"]
  dots: dict[str, Any] = {"s": 14, "alpha": 0.7, "linewidths": 0}
  against.scatter(subjects.label, subjects.predicted, **dots)
  mean = subjects.label.mean()
  against.axline((mean, mean), slope=1, color="grey", ls=":", label="no error")
  saying_the_mean = f"always the mean: MAE {scores['mae_of_the_mean']:.3g}"
  against.axhline(mean, color="C1", ls="--", lw=1, label=saying_the_mean)
  both = np.r_[subjects.label, subjects.predicted]
  margin = 0.05 * np.ptp(both) or 1
  limits = (both.min() - margin, both.max() + margin)
  against.set(title=f"By subject: MAE {scores['mae']:.3g}", xlim=limits, ylim=limits)
  against.set(xlabel=f"True {target}", ylabel="Predicted")
  against.legend(loc="upper left", fontsize=8, frameon=False)

  errors = subjects.predicted - subjects.label
  differences.scatter((subjects.predicted + subjects.label) / 2, errors, **dots)
  bias = errors.mean()
  reach = 1.96 * errors.std(ddof=1) if len(errors) > 1 else 0.0
  differences.axhline(bias, color="C3", lw=1)
  for limit in (bias - reach, bias + reach):
    differences.axhline(limit, color="C3", ls="--", lw=1)
  title = f"Bias {bias:.2g}; 95% limits of agreement {bias - reach:.3g} to {bias + reach:.3g}"
  differences.set(title=title, xlabel="Mean of true and predicted", ylabel="Predicted minus true")
  return figure


def time_frozen(metrics: dict[str, Any], people: pd.DataFrame) -> Figure:
  """Draws each person's percent time frozen, by the detector against the labels."""
  figure, (against, each) = panels(1, 2, 4.2, _mark(metrics))
  known = people.dropna(subset="labelled_share").sort_values(["labelled_share", "called_share"])
  labelled = 100 * known.labelled_share.to_numpy()
  called = 100 * known.called_share.to_numpy()
  highest = 1.05 * np.max([*labelled, *called, 1])
  against.scatter(labelled, called, s=18, alpha=0.7, linewidths=0, clip_on=False)
  against.axline((0, 0), slope=1, color="grey", ls=":")
  against.set(
    xlim=(0, highest), ylim=(0, highest), xlabel="By the labels", ylabel="By the detector"
  )
  icc = wording.with_interval(metrics["episodes"], "person_icc")
  against.set_title(f"Percent time frozen: ICC {icc}")
  places = np.arange(len(known))
  each.vlines(places, labelled, called, color="0.8", lw=1)
  each.plot(places, labelled, "_", color="black", label="labels")
  each.plot(places, called, ".", color="C1", label="detector")
  each.set(title="Each person", xlabel="People, in the order of their labels", xticks=[])
  each.legend(loc="upper left", fontsize=8, frameon=False)
  return figure


def estimate_along(time_s: np.ndarray, estimates: np.ndarray, target: str) -> Figure:
  figure, (panel,) = panels(1, 1, 2.8)
  panel.plot(time_s, estimates, ".", ms=4, rasterized=True)
  panel.set(xlabel="Time (s)", ylabel=_literal(target))
  return figure


def confusion_matrices(metrics: dict[str, Any]) -> Figure:
  figure, axes = panels(1, len(wording.distinct_levels(metrics)), 3.4, _mark(metrics))
  classes = metrics["classes"]
  for panel, level in zip(axes, wording.distinct_levels(metrics), strict=True):
    counts = np.array(metrics[level]["confusion"])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    panel.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
      colour = "white" if shares[row, column] > 0.55 else "black"
      panel.text(column, row, count, ha="center", va="center", color=colour, fontsize=9)
    panel.set_xticks(range(len(classes)), [_literal(name) for name in classes])
    panel.set_yticks(range(len(classes)), [_literal(name) for name in classes])
    panel.set(title=f"By {level}", xlabel="Predicted")
  axes[0].set_ylabel("True")
  return figure


def roc_curves(metrics: dict[str, Any]) -> Figure:
  figure, axes = panels(1, len(wording.distinct_levels(metrics)), 3.5, _mark(metrics))
  for panel, level in zip(axes, wording.distinct_levels(metrics), strict=True):
    panel.plot([0, 1], [0, 1], ":", color="grey")
    for name in wording.marked_classes(metrics):
      scores = metrics[level]["per_class"][name]
      roc = scores["roc"]
      if roc:
        panel.plot(roc["fpr"], roc["tpr"], label=f"{_literal(name)}: AUC {scores['auc']:.2f}")
    panel.set(title=f"By {level}", xlabel="1 - specificity", aspect="equal")
    if len(panel.lines) > 1:
      panel.legend(loc="lower right", fontsize=8, frameon=False)
  axes[0].set_ylabel("Sensitivity")
  return figure


def calibration_curve(metrics: dict[str, Any], outcomes: LabelsAndPredictions) -> Figure:
  """Draws how often a class was the true one, against the probability that it was given."""
  figure, (curve, counts) = panels(1, 2, 3.5, _mark(metrics))
  curve.plot([0, 1], [0, 1], ":", color="grey")
  for name in wording.marked_classes(metrics):
    index = metrics["classes"].index(name)
    given, true, count = calibration.reliability(
      outcomes.probabilities[:, index], outcomes.label == index
    )
    curve.plot(given, true, "-o", ms=4, label=_literal(name))
    counts.plot(given, count, "-o", ms=4)
  level = wording.distinct_levels(metrics)[-1]
  title = f"Brier score by {level}: {wording.with_interval(metrics[level], 'brier')}"
  curve.set(title=title, xlabel="Probability given", ylabel="Share that was this class")
  counts.set(title=f"{level.capitalize()}s behind each point", xlabel="Probability given")
  counts.set(xlim=curve.get_xlim(), ylim=(0, None))
  curve.legend(loc="upper left", fontsize=8, frameon=False)
  return figure


def learning_curves(metrics: dict[str, Any], stages: Sequence[dict[str, Any]]) -> Figure:
  """Draws one stage of each fold; a dot marks the weights that were kept."""
  score = tasks.of_metrics(metrics).targets(metrics["classes"]).score_name
  of_all = ("train_loss", "validation_loss", score)
  names = [*of_all, *(name for name in stages[0]["curves"] if name not in ("epoch", *of_all))]
  rows = math.ceil(len(names) / 3)
  figure, axes = panels(rows, 3, 3.3 * rows, _mark(metrics))
  for unused in axes[len(names) :]:
    unused.set_axis_off()
  for panel, name in zip(axes, names, strict=False):
    for fold, stage in enumerate(stages):
      epochs = stage["curves"]["epoch"]
      values = np.array(stage["curves"][name], float)
      kept = [epochs.index(stage["best_epoch"])]
      panel.plot(epochs, values, "-o", markevery=kept, lw=1, ms=4, label=f"fold {fold}")
    title = name.replace("validation", "stopping set's").replace("_", " ")
    panel.set_title(title.capitalize().replace("mae", "MAE"), parse_math=False)
    panel.set_xlabel("Epoch")
  if len(stages) <= 10:
    figure.legend(
      handles=list(axes[0].lines), loc="outside right center", fontsize=8, frameon=False
    )
  return figure


def by_people_trained_on(points: Sequence[CurvePoint]) -> Figure:
  """Draws a line for each setting, with its intervals as a band."""
  marks = dict.fromkeys(_mark(point.metrics) for point in points)
  figure, (panel,) = panels(1, 1, 3.6, ", ".join(filter(None, marks)))
  for label in dict.fromkeys(point.label for point in points):
    of_line = sorted((p for p in points if p.label == label), key=lambda point: point.people)
    people = [point.people for point in of_line]
    scores = np.array([point.score for point in of_line], float)
    bounds = np.array([point.interval or (None, None) for point in of_line], float)
    (line,) = panel.plot(people, scores, "-o", label=label)
    panel.fill_between(people, *bounds.T, color=line.get_color(), alpha=0.15, lw=0)
  panel.set(xlabel="People trained on in a fold", ylabel=wording.SCORES[points[0].score_name])
  for text in panel.legend(frameon=False).get_texts():
    text.set_parse_math(False)
  return figure


def forest(runs: Sequence[Mapping[str, Any]], key: str) -> Figure:
  """Draws each run's `scores`, or its `difference` from the first run, with their intervals."""
  shown = [run for run in runs if run[key]]
  names = wording.in_common(run["scores"] for run in runs)
  figure, axes = panels(1, len(names), 1 + 0.4 * len(shown))
  for panel, name in zip(axes, names, strict=True):
    for row, run in enumerate(shown):
      if run[key]["ci"][name] and run[key][name] is not None:
        colour = "firebrick" if run["cautions"] else "C0"
        panel.plot(run[key]["ci"][name], [row, row], "-", run[key][name], row, "o", color=colour)
    panel.locator_params(axis="x", nbins=4)
    if key == "difference":
      panel.axvline(0, color="grey", ls=":")
    panel.set(title=wording.SCORES[name], yticks=[], ylim=(len(shown) - 0.5, -0.5))
  axes[0].set_yticks(range(len(shown)), [run["label"] for run in shown], parse_math=False, size=8)
  return figure


def probability_along(
  time_s: np.ndarray, probabilities: np.ndarray, classes: Sequence[str], threshold: bool
) -> Figure:
  figure, (panel,) = panels(1, 1, 2.8)
  if len(time_s) > _MOST_DOTS:  # Of each few, the one likeliest to be of the last class is drawn.
    few = len(time_s) // _MOST_DOTS + 1
    firsts = np.arange(0, len(time_s) - few + 1, few)
    kept = firsts + probabilities[: len(firsts) * few, -1].reshape(-1, few).argmax(axis=1)
    time_s = time_s[kept]
    probabilities = probabilities[kept]
  for index, name in enumerate(classes):
    if index or len(classes) > 2:
      style = {"ms": 4, "color": _STATE_COLOURS.get(name), "rasterized": True}
      panel.plot(time_s, probabilities[:, index], ".", label=_literal(name), **style)
  if threshold:
    panel.axhline(0.5, color="C1", ls="--", lw=1, label="threshold")
  panel.set(xlabel="Time (s)", ylabel="Probability", ylim=(-0.02, 1.02))
  figure.legend(loc="outside right center", fontsize=8, frameon=False)
  return figure


def diary(hours: Sequence[Hour]) -> Figure:
  """Freezes take so little of an hour that they get a scale of their own."""
  figure, (whole, frozen) = panels(2, 1, 4.0)
  middles = [hour["hour"] + 0.5 for hour in hours]
  whole.bar(middles, [hour["worn_min"] for hour in hours], color="0.8", label="worn")
  whole.bar(middles, [hour["walking_min"] for hour in hours], color="C0", label="walking")
  frozen.bar(middles, [hour["frozen_min"] for hour in hours], color="C1", label="frozen")
  whole.set(ylabel="Minutes", ylim=(0, 60))
  frozen.set(ylabel="Minutes", ylim=(0, None), xlabel="Hours since the recording began")
  for panel in (whole, frozen):
    panel.locator_params(axis="x", integer=True)
  figure.legend(loc="outside right center", fontsize=8, frameon=False)
  return figure


def against_controls(parameters: dict[str, float], ranges: dict[str, list[float]]) -> Figure:
  """Draws each parameter on a scale of its own, on which the controls' range is one band."""
  rows = [row for row in wording.gait_rows(parameters) if row.name in ranges]
  figure, (panel,) = panels(1, 1, 0.7 + 0.42 * len(rows))
  panel.axvspan(0, 1, color="#dcebdc", lw=0)
  for at, (name, _, text, _) in enumerate(rows):
    low, high = ranges[name]
    place = (parameters[name] - low) / max(high - low, 1e-9)
    outside = wording.verdict(name, parameters[name], ranges[name])
    marker = "o"
    if not -0.7 < place < 1.7:
      marker = "<" if place < 0 else ">"
    place = np.clip(place, -0.7, 1.7)
    colour = "firebrick" if outside else "C0"
    panel.axhline(at, color="0.85", lw=0.6, zorder=1)
    panel.plot(place, at, marker, color=colour, ms=9)
    panel.annotate(text, (place, at), (0, 7), textcoords="offset points", ha="center", color=colour)
    for edge, value in enumerate((low, high)):
      panel.text(
        edge, at + 0.08, wording.measure(name, value), ha="center", va="top", size=8, color="0.4"
      )
  panel.set_yticks(range(len(rows)), [row.label for row in rows])
  panel.set_xticks([-0.45, 0.5, 1.45], ["lower", "the middle 95% of healthy controls", "higher"])
  panel.set(xlim=(-0.9, 1.9), ylim=(len(rows) - 0.4, -0.8))
  panel.tick_params(length=0)
  panel.spines[["left", "bottom"]].set_visible(False)
  return figure


def reasons(moved: dict[str, float], answer: str) -> Figure:
  """Draws what some measures add to an answer's log-odds."""
  figure, (panel,) = panels(1, 1, 0.9 + 0.32 * len(moved))
  colours = ["C0" if log_odds > 0 else "0.6" for log_odds in moved.values()]
  panel.barh(list(moved), list(moved.values()), 0.6, color=colours)
  panel.axvline(0, color="black", lw=0.8)
  panel.invert_yaxis()
  panel.set_xlabel(f"Log-odds for {answer}, beside the average training walk", parse_math=False)
  return figure
