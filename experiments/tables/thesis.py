"""Balaji 2021's tables beside ours."""

from collections.abc import Callable

from experiments import records
from experiments.checks.thesis_claims import SPECS
from experiments.tables import claims, markdown
from experiments.tables.main_table import runs_of
from gaitjax.report.wording import number
from gaitjax.sensors.force import gait

_NAMES = {key: name for key, (name, _) in gait.LABELS.items()} | {
  "speed_mps": "Speed",
  "step_length_m": "Step length",
  "stride_length_m": "Stride length",
}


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


def _nearest_frames() -> str:
  rows = (
    [name.capitalize(), number(run["accuracy"]), number((1 + run["accuracy"]) / 2)]
    for name, run in records.named("nearest_frames").items()
  )
  return markdown.table(["A frame holds", "Accuracy (leaky)", "One against the rest (leaky)"], rows)


def _sensor_means() -> str:
  ours = records.named("thesis_features")["sensor means"]["groups"]
  columns = [(side, group) for side in "LR" for group in ("control", "parkinson")]
  rows = (
    [place + 1]
    + [
      f"{ours[group]['mean'][f'{side}{place + 1}']:.1f} / "
      f"{claims.PRINTED['sensor_means'][group][side][place]:.1f}"
      for side, group in columns
    ]
    for place in range(8)
  )
  header = [f"{foot}, {who}" for foot in ("Left", "Right") for who in ("controls", "patients")]
  return markdown.table(["Sensor", *header], rows)


def _gait() -> str:
  ours = records.named("thesis_features")["gait"]["groups"]
  stages = sorted(ours, key=lambda stage: (stage != "healthy", stage))
  rows = (
    [
      _NAMES[name],
      *(
        " / ".join(f"{x:.{1 if x > 10 else 3}f}" for x in (ours[stage]["mean"][name], theirs))
        for stage, theirs in zip(stages, printed, strict=True)
      ),
    ]
    for name, printed in claims.PRINTED["gait"].items()
  )
  return markdown.table(
    ["Stage (subjects)", *(f"{stage} ({ours[stage]['count']})" for stage in stages)], rows
  )


def _correlations() -> str:
  pearson = records.named("thesis_features")["gait"]["pearson"]
  names = list(pearson)
  rows = (
    [
      _NAMES[name],
      *(f"{pearson[name][other]:+.2f}" * (at < row) for at, other in enumerate(names[:-1])),
    ]
    for row, name in enumerate(names)
    if row
  )
  return markdown.table(["Pearson's r", *(_NAMES[name] for name in names[:-1])], rows)


TABLES: dict[str, Callable[[], str]] = {
  "thesis classifiers": _classifiers,
  "nearest frames": _nearest_frames,
  "sensor means": _sensor_means,
  "gait by stage": _gait,
  "correlations": _correlations,
}
