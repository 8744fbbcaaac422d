"""Balaji 2021's tables beside ours."""

from collections.abc import Callable

import numpy as np

from experiments import records
from experiments.checks.thesis_claims import SPECS
from experiments.tables import claims, markdown
from experiments.tables.main_table import runs_of
from gaitjax.report.wording import number

_STAGE = "hoehn_yahr"


def _classifiers() -> str:
  checks = records.named("thesis_claims")
  by_person = {run["spec"]: run for run in runs_of("main_stage")}
  rows = []
  for spec in SPECS:
    claim = claims.of(spec)
    runs = [
      checks[f"{spec}, {check}"] for check in ("stage as a feature", "training walks", "as stated")
    ]
    scores = [claim.score, *map(claim.scored_by, [*runs, by_person[spec]])]
    rows.append([f"`{spec}`", *map(number, scores)])
  header = ["Config", "Published", "Stage as a feature (leaky)", "Training walks (leaky)"]
  return markdown.table([*header, "As stated", "All walks, by person"], rows)


def _features() -> str:
  ours = records.named("thesis_features")
  by_class = ours["sensor means"]["groups"]
  forces = [
    by_class[group]["mean"][f"{side}{place}"] / printed
    for group, feet in claims.PRINTED["sensor_means"].items()
    for side, sensors in feet.items()
    for place, printed in enumerate(sensors, 1)
  ]
  by_stage = ours["gait"]["groups"]
  stages = sorted(by_stage, key=lambda stage: (stage != "healthy", stage))
  measures = [
    by_stage[stage]["mean"][name] / printed
    for name, of_stages in claims.PRINTED["gait"].items()
    for stage, printed in zip(stages, of_stages, strict=True)
  ]
  rows = []
  for name, ratios in (("2.4, mean forces by class", forces), ("3.1, gait by stage", measures)):
    gaps = np.abs(np.array(ratios) - 1)
    rows.append([name, len(gaps), f"{np.median(gaps):.1%}", f"{gaps.max():.0%}"])
  return markdown.table(["Its table", "Cells", "Median difference", "Largest"], rows)


def _frame_lengths() -> str:
  by_person = {(run["spec"], run["task"]): run for run in runs_of("main_stage", "main_diagnosis")}
  rows = []
  for run in sorted(runs_of("frame_lengths"), key=lambda run: (run["task"] != _STAGE, run["spec"])):
    claim = claims.of(run["spec"], task=run["task"])
    network, _, variant = run["spec"].partition(":")
    label = f"`{network}`"
    if "train.momentum" in run["changes"]:
      label += ", with momentum"
    if run["task"] != _STAGE:
      label += f", {run['task']}"
    scores = (claim.score, claim.scored_by(run), run["window"]["accuracy"])
    honest = by_person.get((run["spec"], run["task"]))
    of_new_people = number(claim.scored_by(honest)) if honest else ""
    rows.append([label, variant or 300, *map(number, scores), of_new_people])
  header = ["Network", "Rows", "Published", "Here (leaky)", "Plain accuracy (leaky)"]
  return markdown.table([*header, "Split by person"], rows)


def _one_pair() -> str:
  rows = []
  for run in runs_of("dcnn1d_one_pair"):
    pair = run["changes"]["data.sensors"]
    ours = (run["window"][name] for name in ("accuracy", "balanced_accuracy"))
    scores = (" / ".join(map(number, both)) for both in (claims.PRINTED["one_pair"][pair], ours))
    rows.append([pair.replace(",", ", "), *scores])
  return markdown.table(["Accuracy / mean sensitivity", "Published", "Here (leaky)"], rows)


def _nearest_frames() -> str:
  rows = (
    [name.capitalize(), number((1 + entry["accuracy"]) / 2)]
    for name, entry in records.named("nearest_frames").items()
  )
  return markdown.table(["A frame holds", "Mean accuracy against the rest (leaky)"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "frame lengths": _frame_lengths,
  "one pair": _one_pair,
  "nearest frames": _nearest_frames,
  "thesis classifiers": _classifiers,
  "thesis features": _features,
}
