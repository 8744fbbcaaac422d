"""`gaitjax predict`: applies a finished run to new recordings."""

import argparse
import contextlib
import json
import sys
from pathlib import Path
from typing import Any

from gaitjax.cli import console, flags
from gaitjax.errors import GaitjaxError, printable

_PREDICTOR_OPTIONS = (
  *("axes", "feet", "unit", "placement", "label_columns", "freeze_labels", "sensor"),
  *("reference", "trust_code", "sensitivity", "specificity"),
)


def add_to(commands: Any) -> Any:
  command = commands.add_parser("predict", help="apply a finished run to new recordings")
  command.add_argument("run", type=Path, help="a run folder, a copy of its model/, or `pretrained`")
  command.add_argument("files", type=Path, nargs="+", help="recordings, folders or zips")
  command.add_argument(
    "--output", type=Path, metavar="TABLE", help="also write .csv, .tsv or .xlsx"
  )
  command.add_argument(
    "--report",
    type=Path,
    nargs="?",
    const=Path("reports"),
    metavar="FOLDER",
    help="write a page for each recording (default: into reports/)",
  )
  command.add_argument(
    "--events",
    type=Path,
    metavar="FOLDER",
    help="write each recording's freezes as NAME_events.tsv",
  )
  command.add_argument("--trust-code", action="store_true", help="import the run's own network")
  command.add_argument("--reference", type=Path, metavar="FOLDER", help="your own healthy walkers")
  command.add_argument(
    "--pool",
    nargs="?",
    const="",
    metavar="COLUMNS",
    help="one result for the passes that agree in these columns, as subject,visit (default: all)",
  )
  command.add_argument("--sensitivity", type=float, help="use the threshold for this, such as 0.9")
  command.add_argument("--specificity", type=float, help="or the threshold for this")
  flags.add_reading(command)
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax.data.io import outputs
  from gaitjax.prediction import jobs
  from gaitjax.prediction.predictor import Predictor, for_the_command_line
  from gaitjax.report import terminal

  if arguments.output:
    outputs.SCORES.check(arguments.output)
  if arguments.report:
    outputs.check_folder(arguments.report, "Give --report a folder, as in --report=pages")
  if arguments.events:
    outputs.check_folder(arguments.events, "Give --events a folder, as in --events=events")
  options = {name: getattr(arguments, name) for name in _PREDICTOR_OPTIONS}
  predictor = Predictor(arguments.run, **options)
  todo = list(jobs.of(arguments.files, arguments.report, arguments.pool, arguments.events))
  results: list[Any] = []
  coming = for_the_command_line(predictor, todo, arguments.rate_hz)
  is_brief = bool(arguments.output) and len(todo) > 1 and not arguments.json
  form = "json" if arguments.json else "errors" if is_brief else "text"
  try:
    with contextlib.closing(coming):
      _show(coming, len(todo), results, form, must_finish=bool(arguments.output))
  finally:  # However it ends, the finished scores reach a table.
    if arguments.output and results:
      _write_table(arguments.output, results, len(todo))
  if is_brief:
    print(terminal.many_results(results, arguments.output))
  is_one_cohort = len(arguments.files) == 1  # Equal IDs in two folders may be two people.
  if is_one_cohort and any("frozen_share" in result for result in results):
    _answer_the_study(results, arguments)
  if not arguments.json:
    used = {result.get("pretrained"): result for result in results if "error" not in result}
    print("\n".join(map(terminal.prediction_footer, used.values() or [predictor.about])))
  return int(any("error" in result or "report_error" in result for result in results))


def _answer_the_study(results: list[Any], arguments: argparse.Namespace) -> None:
  from gaitjax.data.io import outputs
  from gaitjax.prediction import jobs
  from gaitjax.report import medication_table, terminal

  table = medication_table.of_predictions(results)
  if not table.rows:
    return
  text = terminal.table(table)
  if arguments.report:
    from gaitjax.report import page  # Matplotlib is slow to import.

    about = next(result for result in results if "frozen_share" in result)
    path = arguments.report / jobs.STUDY_PAGE
    outputs.STUDY_PAGE.write(path, page.study_page(table, terminal.prediction_footer(about)))
    text += printable(f"\nPage: {path}")
  if not arguments.json:
    print(f"{text}\n")


def _write_table(path: Path, results: list[Any], count: int) -> None:
  from gaitjax.data.io import files, outputs
  from gaitjax.report import score_table

  content = files.table_bytes(score_table.of(results), path.suffix, "scores")
  is_whole = len(results) == count
  if outputs.holds_something(path) and not (is_whole and outputs.SCORES.is_untouched(path)):
    beside = score_table.beside(path)
    outputs.SCORES.write(beside, content)
    if is_whole:
      raise GaitjaxError(f"{path}: was changed meanwhile, so the scores are in {beside}.")
    path = beside
  else:
    outputs.SCORES.write(path, content)
  if not is_whole:
    console.say_last(printable(f"{path} has {len(results)} of the {count} results."))


def _show(coming: Any, count: int, results: list[Any], form: str, *, must_finish: bool) -> None:
  """Prints each result above a progress bar, and adds it to `results`."""
  from tqdm import tqdm

  from gaitjax.report import terminal

  tqdm.monitor_interval = 0  # Its thread would not survive the fork of a worker.
  bar = tqdm(coming, "Scoring", count, False, unit="file", delay=1, disable=None)
  for result in bar:
    results.append(result)
    error = result.get("report_error") or (None if form == "json" else result.get("error"))
    if form == "json":
      text = json.dumps(result)
    elif form == "errors":
      text = ""
    elif "error" in result:
      text = terminal.unscored(result) if "gait" in result else ""
    else:
      text = terminal.prediction(result)
    bar.clear()
    for line, stream in ((error and printable(f"Error: {error}"), sys.stderr), (text, sys.stdout)):
      try:
        if line:
          print(line, file=stream, flush=True)
      except BrokenPipeError:  # Nobody reads on, but the table is still wanted.
        if not must_finish:
          raise
        console.silence(stream)
