"""Does the runs of a sweep file: resumes those begun, and skips those that are finished."""

import dataclasses
import itertools
import logging
import shlex
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gaitjax import config as configs
from gaitjax import users_code
from gaitjax.config import config_files
from gaitjax.errors import GaitjaxError
from gaitjax.runs import sweep_results
from gaitjax.runs.flow import program_of, run_together
from gaitjax.runs.sweep_results import SweepRun
from gaitjax.settings import flatten
from gaitjax.stored.run_folder import default_workdir

_log = logging.getLogger(__name__)


def read(path: Path, workdir: Path, overrides: Mapping[str, Any]) -> list[SweepRun]:
  """Returns each `[[run]]` at each point of `[grid]`; the keys above them hold for all."""
  try:
    content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
  except (OSError, ValueError) as error:
    raise GaitjaxError(
      f"{path}: not a readable TOML file ({error}). See docs/sweeps.md."
    ) from error
  grid = content.pop("grid", {})
  runs = content.pop("run", [{}])
  are_tables = isinstance(runs, list) and all(isinstance(run, dict) for run in runs)
  if not (isinstance(grid, dict) and are_tables):
    raise GaitjaxError(f"{path}: write the grid under [grid], and each run under [[run]].")
  grid = flatten(grid)
  for key, values in grid.items():
    if not isinstance(values, tuple) or not values:
      raise GaitjaxError(f"{path}: {key} under [grid] must be a list of values, such as [0, 1].")
  if not runs:
    raise GaitjaxError(f"{path}: its list of runs is empty. Add one, or leave out the key run.")
  in_both = sorted(grid.keys() & {key for run in runs for key in flatten(run)})
  if in_both:
    raise GaitjaxError(f"{path}: {in_both[0]} is set in a [[run]] and under [grid]. Keep one.")
  planned = {}
  for run, point in itertools.product(runs, itertools.product(*grid.values())):
    settings = flatten(content) | flatten(run) | flatten(dict(zip(grid, point, strict=True)))
    settings |= overrides
    planned_run = _planned(path, workdir, settings)
    planned[planned_run.folder] = planned_run
  return _with_what_varies(list(planned.values()))


def _with_what_varies(planned: Sequence[SweepRun]) -> list[SweepRun]:
  """Leaves each run its values of the keys that the sweep sets, and in which its runs differ."""
  keys = dict.fromkeys(key for run in planned for key in run.swept)
  values = [flatten(run.config.to_dict()) | {"config": run.swept["config"]} for run in planned]
  varying = [key for key in keys if len({repr(of_run.get(key)) for of_run in values}) > 1]
  return [
    dataclasses.replace(run, swept={key: _as_text(of_run.get(key, "")) for key in varying})
    for run, of_run in zip(planned, values, strict=True)
  ]


def _as_text(value: Any) -> Any:
  return ",".join(map(str, value)) if isinstance(value, tuple) else value


def _planned(path: Path, workdir: Path, settings: dict[str, Any]) -> SweepRun:
  if "config" not in settings:
    raise GaitjaxError(f'{path}: names no config. Add a line such as config = "convformer:cpu".')
  swept = dict(settings)
  spec = str(settings.pop("config"))
  name, _ = config_files.split(spec)
  if not Path(name).is_file() and (path.parent / name).is_file():
    spec = str(path.parent / spec)
  try:
    config = configs.load_config(spec, settings)
  except GaitjaxError as error:
    raise GaitjaxError(f"{path}: {error}") from error
  if not config.code_folder and users_code.references(config.to_dict()):
    config.code_folder = str(path.parent.absolute())
  words = ["gaitjax", "train", f"--config={spec}"]
  words += [f"--config.{key}={_as_text(value)}" for key, value in settings.items()]
  return SweepRun(spec, shlex.join(words), config, workdir / default_workdir(config).name, swept)


def is_switch(path: Path, key: str) -> bool:
  return all(configs.is_switch(run.spec, key) for run in read(path, Path(), {}))


@dataclasses.dataclass
class Outcome:
  """What a sweep has written, and a message for each run that failed, by its folder."""

  table: Path | None = None
  pages: list[Path] = dataclasses.field(default_factory=list)
  failures: dict[Path, str] = dataclasses.field(default_factory=dict)


def sweep(
  path: Path, workdir: Path, overrides: Mapping[str, Any], part: tuple[int, int] = (0, 1)
) -> Outcome:
  """Keeps `results.csv` up to date as runs finish, and writes the pages once none is to come.

  A finished run goes through `run_together` too, which refuses it if its data have changed.

  Args:
    part: Which share of the runs to do, counted from 0, and of how many.
  """
  planned = read(path, workdir, overrides)
  sweep_results.check(planned, workdir)
  outcome = Outcome()
  tried: set[Path] = set()

  def done() -> list[SweepRun]:
    sound = tried - outcome.failures.keys()
    return [run for run in sweep_results.finished(planned) if run.folder in sound]

  def do(runs: Sequence[SweepRun]) -> None:
    for group in _groups([run for run in runs if run.folder not in tried]):
      outcome.failures |= _run(group)
      tried.update(run.folder for run in group)

  def write_table() -> None:
    if done():
      outcome.table = sweep_results.write_table(done(), workdir)

  do(sweep_results.finished(planned))
  for group in _groups(_share(planned, *part)):
    do(group)
    write_table()
  do(sweep_results.finished(planned))  # The other parts have finished these meanwhile.
  write_table()
  others_are_running = part[1] > 1 and len(done()) < len(planned)
  if not others_are_running:
    outcome.pages = sweep_results.write_pages(planned, {run.folder for run in done()}, workdir)
  return outcome


def _groups(runs: Sequence[SweepRun]) -> list[list[SweepRun]]:
  """Returns the runs that can train as one program."""
  groups: dict[str, list[SweepRun]] = {}
  for run in runs:
    groups.setdefault(program_of(run.config), []).append(run)
  return list(groups.values())


def _share(planned: Sequence[SweepRun], index: int, count: int) -> list[SweepRun]:
  """Runs that can train as one program stay together, as far as equal shares allow."""
  in_order = list(itertools.chain(*_groups(planned)))
  return in_order[len(planned) * index // count : len(planned) * (index + 1) // count]


def _run(group: Sequence[SweepRun]) -> dict[Path, str]:
  """Returns the failures."""
  try:
    run_together([(run.config, run.folder) for run in group])
  except Exception as error:  # Whatever befalls one run, a night's others must go on.
    if len(group) > 1:  # Each goes on alone from its checkpoints, which shows whose fault it was.
      return {folder: text for run in group for folder, text in _run([run]).items()}
    cause = str(error) if isinstance(error, GaitjaxError) else repr(error)
    _log.warning("%s failed; the sweep goes on.", group[0].folder)
    return {group[0].folder: f"{group[0].command}: {cause}"}
  return {}
