"""What the commands print."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gaitjax import tasks
from gaitjax.data import sensors
from gaitjax.data.sensors.recording import SYNTHETIC_NOTE
from gaitjax.errors import printable
from gaitjax.report import summary, wording
from gaitjax.report.tables import Table
from gaitjax.results import Episode, Failure, Hour, Prediction

_COUNTED = {task.title: "subjects" if task.by_walk else "windows" for task in tasks.TASKS.values()}
_MOST_EPISODES = 100
_MOST_DOUBTFUL = 5


def _columns(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
  widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
  return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def score_table(metrics: dict[str, Any]) -> str:
  """Warnings are not repeated here: they are logged."""
  level = wording.levels(metrics)[-1]
  protocol = wording.PROTOCOLS[metrics["protocol"]]
  counted = f"by {level}, n = {metrics[level]['count']}"
  if "episodes" in metrics:
    counted = f"{len(metrics['patients'])} people"
  rows = [[title, str(estimate)] for title, estimate in summary.in_brief(metrics).items()]
  lines = [
    f"{wording.title(metrics)}, {protocol} ({counted}; 95% intervals over people)",
    *filter(None, [metrics["question"]]),
    *_columns(rows, "  "),
    *summary.findings(metrics),
    *([table(summary.gain(metrics))] if "before_adapting" in metrics else []),
    *(
      f"{member['name']} is used in {member['folds']} of {len(metrics['folds'])} folds."
      for member in metrics.get("members", [])
    ),
    *wording.run_cautions(metrics),
  ]
  return printable("\n".join(lines))


def comparison(runs: Sequence[Mapping[str, Any]]) -> str:
  names = wording.in_common(run["scores"] for run in runs)
  rows = [[f"By {runs[0]['level']}", *(wording.SCORES[name] for name in names)]]
  title, kind = ("  p, Holm-corrected", "p_holm") if len(runs) > 2 else ("  p", "p")
  for run in runs:
    for label, scores in ((run["label"], run["scores"]), ("  minus the first", run["difference"])):
      if scores:
        rows.append([label, *(wording.with_interval(scores, name) for name in names)])
    if run["difference"]:
      rows.append([title, *(wording.p_value(run["difference"], kind, name) for name in names)])
  cautions = dict.fromkeys(caution for run in runs for caution in run["cautions"])
  return printable("\n".join([*_columns(rows), *filter(None, [runs[0]["question"]]), *cautions]))


def _gait(parameters: dict[str, float]) -> list[str]:
  return _columns(
    [[row.label, row.value, row.sides] for row in wording.gait_rows(parameters)], "  "
  )


def _episodes(episodes: Sequence[Episode]) -> list[str]:
  lines = []
  for episode in episodes:
    clock = f", at {wording.clock_time(episode['start_time'])}" if "start_time" in episode else ""
    lines.append(f"  Episode: {episode['start_s']:.1f} to {episode['end_s']:.1f} s{clock}")
  if len(lines) <= _MOST_EPISODES:
    return lines
  the_rest = (
    f"  And {len(lines) - _MOST_EPISODES} more episodes; --report and --json list them all."
  )
  return [*lines[:_MOST_EPISODES], the_rest]


def _diary(hours: Sequence[Hour]) -> list[str]:
  if not hours:
    return []
  rows = [["Hour", "Worn (min)", "Walking (min)", "Frozen (min)"]]
  for hour in hours:
    minutes = (hour["worn_min"], hour["walking_min"], hour["frozen_min"])
    rows.append([wording.hour(hour), *(f"{part:.1f}" for part in minutes)])
  return _columns(rows, "  ")


def inspection(inspected: dict[str, Any]) -> str:
  if "recordings" in inspected:
    return "\n".join(map(inspection, inspected["recordings"]))
  if "file" in inspected:
    first, *further_lines = sensors.named(inspected["sensor"]).summary(inspected)
    lines = [
      f"{inspected['file']} ({inspected['format']}): {inspected['duration_s']:.1f} s "
      f"at {inspected['rate_hz']:.4g} Hz, {first}",
      *(f"  {line}" for line in further_lines),
      *_gait(inspected.get("gait", {})),
      *(f"  Note: {note}" for note in inspected["notes"]),
    ]
  else:
    lines = [
      f"{inspected['path']}: {inspected['files']} recordings read, "
      f"{inspected['hours']:.1f} hours in all",
      f"After the audit: {inspected['walks']} walks, {inspected['subjects']} subjects, "
      f"{inspected['people']} people",
      *(
        f"  {task} ({_COUNTED[task]}): "
        + ", ".join(f"{name}: {count}" for name, count in counts.items())
        for task, counts in inspected["tasks"].items()
      ),
      *(f"Audit: {finding}" for finding in inspected["findings"]),
    ]
  return printable("\n".join(lines))


def prediction(result: Prediction) -> str:
  lines = _answer(result)
  if "pretrained" in result:
    lines.append(f"  Model: the pretrained {result['pretrained']}")
  if "reference" in result:
    lines.append(f"  {wording.placement(result)}")
  if "threshold" in result:
    lines.append(f"  {wording.threshold(result)}")
  if "pooled" in result:
    lines.append(f"  Pooled from {len(result['pooled'])} files")
  folds = result["folds"]
  if "estimates" in folds:
    lines.append(
      f"  The estimates of its {folds['count']} folds' models run from {folds['lowest']:.3g} to "
      f"{folds['highest']:.3g}; the run's MAE below says how far off it may be"
    )
  elif "episodes" not in result:
    lines.append(
      f"  {folds['agreeing']} of {folds['count']} folds' models agree; their probabilities for it "
      f"run from {folds['lowest']:.3f} to {folds['highest']:.3f}"
    )
  lines += _gait(result["gait"])
  lines += _diary(result.get("diary", []))
  if result.get("episodes"):
    is_long = "diary" in result
    lines += (
      ["  --report, --events and --json list each episode."]
      if is_long
      else _episodes(result["episodes"])
    )
    lines.append(f"  {wording.CHECK_EPISODES}")
  lines += [f"  Warning: {warning}" for warning in result["warnings"][len(result["causes"]) :]]
  if "report" in result:
    lines.append(f"  Page: {result['report']}")
  if "events" in result:
    lines.append(f"  Events: {result['events']}")
  return printable("\n".join(lines)) + "\n"


def _answer(result: Prediction) -> list[str]:
  answer = wording.answer(result)
  if result["probabilities"] and "episodes" not in result:
    listed = ", ".join(f"{name} {value:.3f}" for name, value in result["probabilities"].items())
    answer += f" (probabilities: {listed})"
  if result["reliable"]:
    return [f"{result['file']}: {answer}"]
  return [
    f"{result['file']}: NOT RELIABLE",
    *(f"  Cause: {cause}" for cause in result["causes"]),
    f"  The model's answer, not to be believed: {answer}",
  ]


def many_results(results: Sequence[Any], table: Path) -> str:
  """What is said of many results, in place of each."""
  scored = [result for result in results if "error" not in result]
  doubtful = [result for result in scored if not result["reliable"]]
  with_warnings = sum(bool(result["warnings"]) for result in scored if result["reliable"])
  lines = [
    f"{table}: {len(results)} recordings; {len(scored) - len(doubtful)} reliable ({with_warnings} "
    f"with warnings), {len(doubtful)} NOT RELIABLE, {len(results) - len(scored)} with no score.",
    *(f"  {result['file']}: {result['causes'][0]}" for result in doubtful[:_MOST_DOUBTFUL]),
  ]
  if len(doubtful) > _MOST_DOUBTFUL:
    lines.append(f"  And {len(doubtful) - _MOST_DOUBTFUL} more; the table has each one's cause.")
  if any(SYNTHETIC_NOTE in result["warnings"] for result in scored):
    lines.append(wording.SYNTHETIC)
  return printable("\n".join(lines))


def table(shown: Table) -> str:
  rows = [list(map(str, row)) for row in (shown.header, *shown.rows)]
  return printable(
    "\n".join([f"{shown.title}:", *_columns(rows, "  "), shown.note, *shown.cautions])
  )


def unscored(result: Failure) -> str:
  return printable("\n".join([f"{result['file']}: no score", *_gait(result["gait"])])) + "\n"


def prediction_footer(about: dict[str, Any]) -> str:
  score = about["run_score"]
  lines = [
    f"{wording.title(about)}, by {score['level']}, with {wording.PROTOCOLS[score['protocol']]}:",
    f"  {wording.listed(score)}",
    *filter(None, [wording.pooled_labs(score)]),
    *wording.cautions(about["synthetic"], score["leaks"]),
    *filter(None, [about["question"]]),
    wording.NOT_A_DIAGNOSIS,
  ]
  return printable("\n".join(lines))
