"""Writes runs' tables, figures and methods text into a folder, for a paper."""

import hashlib
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from gaitjax.errors import GaitjaxError
from gaitjax.io import files, outputs
from gaitjax.report import comparison, methods_text, page, plots, run_tables, summary, tripod
from gaitjax.report.tables import Table
from gaitjax.stored import finished_run

# The digest of each file as it was exported, by which an edited one is known.
_RECORD = ".gaitjax-export.json"
_WAY_OUT = "Give --export another folder"
# Text stays text, which journals ask for, and the same run gives the same bytes.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "gaitjax", "pdf.fonttype": 42}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def check(folder: Path) -> None:
  outputs.check_folder(folder, _WAY_OUT)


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


def _digest(content: bytes) -> str:
  return hashlib.sha256(content).hexdigest()


def _replace_only_ours(folder: Path, contents: Mapping[str, bytes]) -> None:
  """An earlier export's file that this one lacks goes too, so that none passes for this run's."""
  record = files.read_json(folder / _RECORD) if (folder / _RECORD).is_file() else {}

  def is_ours(name: str) -> bool:
    path = folder / name
    return path.is_file() and _digest(path.read_bytes()) in record.get(name, ())

  for name in contents:
    if (folder / name).exists() and not is_ours(name):
      raise GaitjaxError(
        f"{folder / name}: is not as an export left it, so nothing was written. {_WAY_OUT}."
      )
  digests = {name: [_digest(content)] for name, content in contents.items()}
  # Both are on record while the files change, so that an interrupted export can be repeated.
  old_and_new = {name: [*record.get(name, ()), *new] for name, new in digests.items()}
  files.write_json(folder / _RECORD, record | old_and_new)
  for name in record.keys() - contents.keys():
    if (folder / name).resolve().is_relative_to(folder.resolve()) and is_ours(name):
      (folder / name).unlink()
  for name, content in contents.items():
    files.write_whole(folder / name, content)
  files.write_json(folder / _RECORD, digests)
