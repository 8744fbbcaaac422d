"""The `gaitjax` command. Subcommands import what they need, so that the light ones start fast."""

import argparse
import json
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

import gaitjax
from gaitjax.errors import GaitjaxError
from gaitjax.report import terminal
from gaitjax.training import devices, hosts

_INTERRUPTED = 130
_RESUMABLE = ("train", "sweep")


class _Terminal(logging.Handler):
  """Prints above the progress bar: news to standard output, warnings to standard error."""

  def emit(self, record: logging.LogRecord) -> None:
    warning = record.levelno >= logging.WARNING
    stream = sys.stderr if warning else sys.stdout
    tqdm.write(terminal.printable(("Warning: " if warning else "") + record.getMessage()), stream)
    stream.flush()


def _report_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
  """Orbax's other reads of a damaged checkpoint end after it has given up, which is no news."""
  if str(unraisable.exc_value) != "Event loop is closed":
    sys.__unraisablehook__(unraisable)


def _parser() -> argparse.ArgumentParser:
  parser = argparse.ArgumentParser(
    prog="gaitjax", description="Parkinson's disease from gait. For research, not for diagnosis."
  )
  commands = parser.add_subparsers(dest="command", required=True)
  train = commands.add_parser(
    "train",
    help="train and score all folds of a config",
    epilog="Any setting can be overridden: --config.task=diagnosis --config.data.path=gait.zip",
    allow_abbrev=False,
  )
  train.add_argument("--config", required=True, help="a name or file, and options: convformer:cpu")
  train.add_argument("--workdir", type=Path, help="the run folder (default: a new one in runs/)")
  train.add_argument("--distributed", action="store_true", help="be one of several hosts")
  inspect = commands.add_parser("inspect", help="show what is read from a file, folder or zip")
  inspect.add_argument("path", type=Path)
  inspect.add_argument("--plot", type=Path, metavar="PNG", help="draw a recording and its events")
  predict = commands.add_parser("predict", help="apply a finished run to new recordings")
  predict.add_argument("run", type=Path, help="a run folder, or a copy of its model/")
  predict.add_argument("files", type=Path, nargs="+", help="recordings, folders or zips")
  predict.add_argument("--output", type=Path, metavar="CSV", help="also write a table")
  predict.add_argument(
    "--report",
    type=Path,
    nargs="?",
    const=Path("reports"),
    metavar="FOLDER",
    help="write a page for each recording (default: into reports/)",
  )
  for command in (inspect, predict):
    command.add_argument("--json", action="store_true", help="print JSON, one object a line")
    command.add_argument("--rate-hz", type=float, help="for files without a time column")
    command.add_argument(
      "--axes", default="", help="a waist sensor's vertical, mediolateral and forward axis: y,x,z"
    )
  report = commands.add_parser("report", help="write one run's page again, or compare several")
  report.add_argument("runs", type=Path, nargs="+", help="each is compared with the first")
  report.add_argument("--output", type=Path, default=Path("comparison.html"), metavar="HTML")
  report.add_argument("--unpaired", action="store_true", help="allow runs whose folds differ")
  sweep = commands.add_parser(
    "sweep", help="run or resume all the runs of a sweep file", allow_abbrev=False
  )
  sweep.add_argument("file", type=Path)
  sweep.add_argument("--workdir", type=Path, help="holds the runs (default: runs/FILE's name)")
  return parser


def _overrides(flags: list[str]) -> dict[str, str]:
  """Reads `--config.key=value` and `--config.key value`; a key alone means True."""
  overrides = {}
  while flags:
    flag = flags.pop(0)
    if not flag.startswith("--config."):
      raise GaitjaxError(f"Unknown argument {flag!r}. Settings are given as --config.KEY=VALUE.")
    key, equals, value = flag.removeprefix("--config.").partition("=")
    if not equals:
      value = flags.pop(0) if flags and not flags[0].startswith("--") else "True"
    overrides[key] = value
  return overrides


def _train(arguments: argparse.Namespace) -> int:
  from gaitjax.run import default_workdir

  config = gaitjax.load_config(arguments.config, _overrides(arguments.rest))
  if arguments.distributed:
    hosts.join()
  if not hosts.is_first():
    logging.getLogger("gaitjax").setLevel(logging.ERROR)
  workdir = arguments.workdir or default_workdir(config)
  metrics = gaitjax.run(config, workdir)
  if hosts.is_first():
    print(f"\n{terminal.score_table(metrics)}\nReport: {workdir / 'report.html'}")
  return 0


def _inspect(arguments: argparse.Namespace) -> int:
  from gaitjax.inspection import inspect

  found = inspect(arguments.path, arguments.rate_hz, arguments.axes, arguments.plot)
  print(json.dumps(found) if arguments.json else terminal.inspection(found))
  if faults := found.get("faults"):
    raise GaitjaxError(
      "\n  ".join([f"{len(faults)} of the files or rows cannot be used:", *faults])
    )
  return 0


def _predict(arguments: argparse.Namespace) -> int:
  from gaitjax import files, prediction

  predictor = prediction.Predictor(arguments.run, axes=arguments.axes)
  results = []
  for result in predictor.predict_all(
    arguments.files, rate_hz=arguments.rate_hz, pages=arguments.report
  ):
    results.append(result)
    if arguments.json:
      print(json.dumps(result), flush=True)
    elif "error" in result:
      print(terminal.printable(f"Error: {result['error']}"), file=sys.stderr)
    else:
      print(terminal.prediction(result), flush=True)
  if not arguments.json:
    print(terminal.prediction_footer(predictor.about))
  if arguments.output:
    files.write_csv(arguments.output, prediction.as_table(results))
  return int(any("error" in result for result in results))


def _report(arguments: argparse.Namespace) -> int:
  from gaitjax import run_folder
  from gaitjax.report import comparison, page

  if len(arguments.runs) == 1:
    print(terminal.score_table(run_folder.read_metrics(arguments.runs[0])))
    print(f"Report: {page.write_run_page(arguments.runs[0])}")
  else:
    rows = comparison.compare(arguments.runs, paired=not arguments.unpaired)
    page.write_comparison_page(arguments.output, rows)
    print(f"{terminal.comparison(rows)}\nReport: {arguments.output}")
  return 0


def _sweep(arguments: argparse.Namespace) -> int:
  from gaitjax.sweep import sweep

  workdir = arguments.workdir or Path("runs", arguments.file.stem)
  failures = sweep(arguments.file, workdir, _overrides(arguments.rest))
  print(f"Results: {workdir / 'results.csv'}")
  if failures:
    raise GaitjaxError("\n  ".join([f"{len(failures)} of the runs failed:", *failures]))
  return 0


def main(argv: Sequence[str] | None = None) -> int:
  """Runs a subcommand and returns the exit status."""
  parser = _parser()
  arguments, rest = parser.parse_known_args(argv)
  if rest and arguments.command not in _RESUMABLE:
    parser.error(f"unrecognized arguments: {' '.join(rest)}")
  arguments.rest = rest
  log = logging.getLogger("gaitjax")
  log.handlers, log.propagate = [_Terminal()], False
  log.setLevel(logging.INFO)
  sys.unraisablehook = _report_unraisable
  devices.configure()
  commands = {
    "train": _train,
    "inspect": _inspect,
    "predict": _predict,
    "report": _report,
    "sweep": _sweep,
  }
  try:
    return commands[arguments.command](arguments)
  except BrokenPipeError:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 1
  except (GaitjaxError, OSError) as error:
    print(terminal.printable(f"Error: {error}"), file=sys.stderr)
    return 1
  except KeyboardInterrupt:
    resume = " Finished work is kept; the same command resumes it." * (
      arguments.command in _RESUMABLE
    )
    print(f"\nInterrupted.{resume}", file=sys.stderr, flush=True)
    sys.stdout.flush()
    os._exit(_INTERRUPTED)  # An orderly exit would wait for the computation that is under way.
