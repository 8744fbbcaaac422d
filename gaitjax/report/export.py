"""Writes runs' tables, figures and methods text into a folder, for a paper."""

import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from gaitjax.data.io import files, outputs
from gaitjax.report import comparison, methods_text, page, plots, run_tables, summary, tripod
from gaitjax.report.tables import Table
from gaitjax.stored import finished_run

# Text stays text, which journals ask for, and the same run gives the same bytes.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "gaitjax", "pdf.fonttype": 42}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check(folder: Path) -> None:
  outputs.check_folder(folder, outputs.EXPORTED.way_out)


def write(
  folder: Path, runs: Sequence[Path], compared: Sequence[comparison.ComparedRun] = ()
) -> int:
  """Returns the number of files. With several runs, each has a folder beside their comparison."""
  contents: dict[str, bytes] = {}
  for number, path in enumerate(runs, 1):
    safe_name = re.sub(r"[^\w.-]", "_", path.resolve().name)[:60]
    subfolder = f"{number}_{safe_name}/" if len(runs) > 1 else ""
    contents |= {subfolder + name: content for name, content in _files_of_run(path).items()}
  if compared:
    tables = comparison.tables(compared)
    forests = {table.name: plots.forest(compared, key) for key, table in tables.items()}
    contents |= _files([*tables.values()], forests)
  _replace_only_ours(folder, contents)
  return len(contents)


def _files_of_run(path: Path) -> dict[str, bytes]:
  run = finished_run.read(path)
  tables = run_tables.of(run)
  figures = page.run_figures(run)
  contents = _files([*tables.values()], figures)
  contents |= {name: text.encode() for name, text in methods_text.forms(run).items()}
  notes = [*summary.warnings(run.metrics), *summary.findings(run.metrics), *run.metrics["audit"]]
  notes += [f"Skipped: {fault}" for fault in run.metrics["skipped"]]
  contents["notes.txt"] = "".join(f"{note}\n" for note in notes).encode(errors="replace")
  checklist = tripod.checklist({*tables, *figures, "methods"})
  contents["tripod_ai.csv"] = files.csv_text(checklist.frame()).encode()
  return contents


def _files(tables: Sequence[Table], figures: Mapping[str, Figure]) -> dict[str, bytes]:
  contents = {f"{table.name}.csv": files.csv_text(table.frame()).encode() for table in tables}
  contents |= {f"{table.name}.tex": table.latex().encode() for table in tables}
  with matplotlib.rc_context(_STYLE):
    for name, figure in figures.items():
      for ending, metadata in _NO_DATE.items():
        content = io.BytesIO()
        figure.savefig(content, format=ending, metadata=metadata)
        contents[f"{name}.{ending}"] = content.getvalue()
  return contents


def _replace_only_ours(folder: Path, contents: Mapping[str, bytes]) -> None:
  """An earlier export's file that this one lacks goes too, so that none passes for this run's."""

  def kind_of(path: Path) -> outputs.Output:
    return outputs.EXPORTED if path.parent == folder else outputs.EXPORTED_OF_A_RUN

  by_path = {folder / name: content for name, content in contents.items()}
  for path, content in by_path.items():
    kind_of(path).check(path, content)
  for path in [*folder.glob("*"), *folder.glob("[0-9]*_*/*")]:
    if path not in by_path and kind_of(path).is_untouched(path):
      path.unlink()
  for path, content in by_path.items():
    kind_of(path).write(path, content)
