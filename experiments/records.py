"""The small result files that the tables in docs/ are built from."""

import json
import os
import platform
import re
import sys
from pathlib import Path
from typing import Any

from gaitjax.data.io import files
from gaitjax.report import comparison, wording
from gaitjax.stored import run_folder

FOLDER = Path(__file__).parent / "results"
SCORES = (*wording.HEADLINE, "brier")
ACCURACIES = ("accuracy", "one_vs_rest_accuracy")


def headline(scores: dict[str, Any]) -> dict[str, Any]:
  """Returns the main ones of some scores or differences, with their intervals and p-values."""
  names = [name for name in dict.fromkeys([*SCORES, *wording.headline(scores)]) if name in scores]
  return comparison.only(scores, names)


def brief(level: dict[str, Any]) -> dict[str, Any]:
  """Returns what is kept of one level of `metrics.json`."""
  if "mae" in level:
    return level
  kept = headline(level) | {"count": level["count"]}
  kept["ci"]["one_vs_rest_accuracy"] = level["macro"]["ci"]["accuracy"]
  kept["one_vs_rest_accuracy"] = level["macro"]["accuracy"]
  return kept | {
    "recall": {name: of_class["sensitivity"] for name, of_class in level["per_class"].items()}
  }


def update(path: Path, name: str, record: dict[str, Any], *, exact: bool = False) -> None:
  """Sets one entry of a result file, with the commit, the hardware and the script behind it."""
  cpuinfo = Path("/proc/cpuinfo")
  model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
  hardware = f"{os.cpu_count()} cores, {model[1] if model else platform.machine()}"
  script = getattr(sys.modules["__main__"].__spec__, "name", "").removesuffix(".__main__")
  stamps = {"commit": run_folder.checkout_commit(), "hardware": hardware}
  stamps["command"] = f"python -m {script}"
  entries = read(path) | {name: stamps | record}
  written = json.dumps if exact else _rounded
  lines = [f"{json.dumps(key)}: {written(value)}" for key, value in entries.items()]
  files.write_whole(path, "{\n" + ",\n".join(lines) + "\n}\n")


def keep(file: str, name: str, record: dict[str, Any]) -> None:
  update(FOLDER / f"{file}.json", name, record)


def _rounded(entry: Any) -> str:
  return json.dumps(json.loads(json.dumps(entry), parse_float=lambda text: round(float(text), 6)))


def read(path: Path) -> dict[str, Any]:
  return files.read_json(path) if path.exists() else {}


def named(name: str) -> dict[str, Any]:
  return read(FOLDER / f"{name}.json")
