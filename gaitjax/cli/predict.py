"""`gaitjax predict`: applies a finished run to new recordings."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

from gaitjax.cli import flags
from gaitjax.inference import prediction
from gaitjax.io import files, outputs
from gaitjax.report import score_table, terminal


def add_to(commands: Any) -> Any:
  command = commands.add_parser("predict", help="apply a finished run to new recordings")
  command.add_argument("run", type=Path, help="a run folder, a copy of its model/, or `pretrained`")
  command.add_argument("files", type=Path, nargs="+", help="recordings, folders or zips")
  command.add_argument("--output", type=Path, metavar="CSV", help="also write a table")
  command.add_argument(
    "--report",
    type=Path,
    nargs="?",
    const=Path("reports"),
    metavar="FOLDER",
    help="write a page for each recording (default: into reports/)",
  )
  command.add_argument("--trust-code", action="store_true", help="import the run's own network")
  command.add_argument("--reference", type=Path, metavar="FOLDER", help="your own healthy walkers")
  flags.add_reading(command)
  return command


def main(arguments: argparse.Namespace) -> int:
  if arguments.output:
    outputs.SCORES.check(arguments.output, "Give the table a name of its own: --output=scores.csv")
  predictor = prediction.Predictor(
    arguments.run,
    axes=arguments.axes,
    feet=arguments.feet,
    unit=arguments.unit,
    placement=arguments.placement,
    label_columns=arguments.label_columns,
    reference=arguments.reference,
    trust_code=arguments.trust_code,
  )
  results: list[Any] = []
  for result in predictor.predict_all(
    arguments.files, rate_hz=arguments.rate_hz, pages=arguments.report
  ):
    results.append(result)
    if arguments.json:
      print(json.dumps(result), flush=True)
    elif "error" in result:
      print(terminal.printable(f"Error: {result['error']}"), file=sys.stderr)
      if "gait" in result:
        print(terminal.unscored(result), flush=True)
    else:
      print(terminal.prediction(result), flush=True)
  if not arguments.json:
    used = {result.get("pretrained"): result for result in results if "error" not in result}
    print("\n".join(map(terminal.prediction_footer, used.values() or [predictor.about])))
  if arguments.output:
    files.write_csv(arguments.output, score_table.of(results))
  return int(any("error" in result for result in results))
