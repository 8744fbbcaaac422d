"""A run's folder: whose it is, whether it is finished, and its files' format."""

import contextlib
import hashlib
import importlib.metadata
import logging
import platform
import shutil
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock
import pandas as pd
from ml_collections import ConfigDict

from gaitjax.cohorts import columns
from gaitjax.cohorts.cohort import Cohort
from gaitjax.errors import GaitjaxError
from gaitjax.io import code, files, outputs
from gaitjax.settings import flatten
from gaitjax.stored import code_copy, upgrades

FORMAT_VERSION = 5
# The keys of `config.json` that mark the folders of `evaluate` and of `score`.
EVALUATED = "evaluation"
SCORED = "outside"
WALK_FACTS = "walk_facts.csv"
VALIDATION = "validation.csv"
_RUN_FILES = (
  WALK_FACTS,
  VALIDATION,
  "splits.csv",
  "predictions.csv",
  "metrics.json",
  "report.html",
  "model",
  "checkpoints",
  "tensorboard",
  "part",
)
_STAMPS = ("format_version", "versions", "data_fingerprint")
# Where the data lies and how the work is spread change no result, so a run may resume with others.
_WORK_KEYS = ("engine.", "train.kernels", "code_folder")
_FREE_KEYS = ("data.path", "data.url", *_WORK_KEYS)
_PACKAGES = (
  "gaitjax",
  "jax",
  "jaxlib",
  "flax",
  "optax",
  "orbax-checkpoint",
  "numpy",
  "scikit-learn",
)
_log = logging.getLogger(__name__)


def default_workdir(config: ConfigDict) -> Path:
  """Names a folder after all that decides the result, so that the same command finds it again."""
  flat = upgrades.as_named(flatten(config.to_dict()))
  settings = {key: value for key, value in flat.items() if not key.startswith(_WORK_KEYS)}
  tag = hashlib.sha256(repr(sorted(settings.items())).encode()).hexdigest()[:6]
  words = [config.name, *config.variant, config.preset, config.task, tag]
  return Path("runs", "-".join(filter(None, words)))


def read_config(folder: Path) -> dict[str, Any]:
  path = folder / "config.json"
  if not path.is_file():
    raise GaitjaxError(f"{folder}: not a run folder, as it has no config.json. Check the path.")
  stored = files.read_json(path)
  files.check_version(path, stored, FORMAT_VERSION)
  return upgrades.stated(stored, stored["format_version"]).to_dict()


def as_begun(folder: Path, config: ConfigDict) -> ConfigDict:
  """Returns the config with which to go on in a folder that an earlier release may have begun."""
  if not (folder / "config.json").is_file():
    return config
  read_config(folder)  # It refuses a format that is too new.
  stored = files.read_json(folder / "config.json")
  return upgrades.resumed(config, stored, stored["format_version"])


def is_finished(folder: Path) -> bool:
  """`metrics.json` is written after everything that cannot be made again from the folder."""
  return (folder / "metrics.json").is_file()


def is_part(folder: Path) -> bool:
  """Whether the folder holds some folds of a run, trained and tested, for `gaitjax join`."""
  return (folder / "part" / "part.json").is_file()


def read_metrics(folder: Path) -> dict[str, Any]:
  read_config(folder)
  if not is_finished(folder):
    raise unfinished(folder)
  return files.read_json(folder / "metrics.json")


def unfinished(folder: Path) -> GaitjaxError:
  if is_part(folder):
    return GaitjaxError(f"{folder}: holds only some folds. Join the parts with gaitjax join.")
  return GaitjaxError(f"{folder}: this run is not finished. Give its command again to resume it.")


def differences(stored: Mapping[str, Any], given: Mapping[str, Any]) -> list[str]:
  """Names the settings in which a stored run is another run than `given`."""
  # A key that only the given config has is one that a later release added.
  now = flatten(given)
  return [
    f"{key}: {value!r} there, {now.get(key)!r} now"
    for key, value in flatten(settings_of(stored)).items()
    if now.get(key) != value
    and not (key not in now and upgrades.is_neutral(key, value))
    and not key.startswith(_FREE_KEYS)
  ]


def settings_of(stored: Mapping[str, Any]) -> dict[str, Any]:
  return {key: value for key, value in stored.items() if key not in _STAMPS}


def edited_code(folder: Path, config: ConfigDict) -> list[str]:
  return code_copy.edited(folder / "model", config.to_dict())


def keep_code(folder: Path, config: ConfigDict) -> None:
  code_copy.write(folder / "model", code.users_files(config.to_dict()))


def check_owner(folder: Path, config: ConfigDict, fingerprint: str | None = None) -> None:
  """Refuses a folder that holds another run, or files that a run would overwrite."""
  if folder.exists() and not folder.is_dir():
    raise GaitjaxError(f"{folder}: is a file. Give a folder as --workdir.")
  if not is_finished(folder):
    outputs.check_folder(folder, "Choose another --workdir")
  if not (folder / "config.json").exists():
    taken = [name for name in _RUN_FILES if (folder / name).exists()]
    if taken:
      raise GaitjaxError(
        f"{folder}: holds {taken[0]} but no config.json. Choose another --workdir."
      )
    return
  stored = read_config(folder)
  if stored.get(SCORED):
    raise GaitjaxError(f"{folder}: holds scores of outside predictions. Choose another --workdir.")
  changes = differences(stored, config.to_dict())
  changes += [f"{path}, which was edited" for path in edited_code(folder, config)]
  if fingerprint and stored.get("data_fingerprint") != fingerprint:
    changes.append("the recordings or their labels")
  if changes:
    raise GaitjaxError(
      f"{folder}: holds a run that differs in {'; '.join(changes)}. Choose another --workdir."
    )


@contextlib.contextmanager
def claim(
  folder: Path, config: ConfigDict, fingerprint: str, versions: Mapping[str, str] | None = None
) -> Iterator[None]:
  """Holds the folder for this process alone; the lock ends with the process, however that ends."""
  lock = filelock.FileLock(folder / ".lock")
  try:
    folder.mkdir(parents=True, exist_ok=True)
    lock.acquire(timeout=0)
  except filelock.Timeout:
    raise GaitjaxError(
      f"{folder}: another process is running in this folder. Wait, or choose another --workdir. "
      f"If none is, as after a crash on a network drive, delete {folder / '.lock'}."
    ) from None
  except OSError as error:
    raise files.cannot_write(folder, error) from error
  try:
    check_owner(folder, config, fingerprint)
    for partial in [*folder.glob(".*.partial"), *folder.glob("model/.*.partial")]:
      partial.unlink()
    if not (folder / "config.json").exists():
      stamps = _stamps(fingerprint, versions or _versions())
      files.write_json(folder / "config.json", config.to_dict() | stamps)
    elif not is_finished(folder):
      _say_if_versions_differ(folder)
    yield
  finally:
    lock.release()


def _stamps(fingerprint: str, versions: Mapping[str, str]) -> dict[str, Any]:
  return {"format_version": FORMAT_VERSION, "versions": versions, "data_fingerprint": fingerprint}


def _say_if_versions_differ(folder: Path) -> None:
  then = read_config(folder).get("versions", {})
  now = _versions()
  changes = [
    f"{name} {then[name]}, now {now[name]}"
    for name in now
    if then.get(name, now[name]) != now[name]
  ]
  if changes:
    _log.warning(
      "%s was begun with other versions (%s), so its result may differ a little from that of a run "
      "under either. Another --workdir starts anew.",
      folder,
      "; ".join(changes),
    )


def is_run_file(name: str) -> bool:
  return name.lower() in (*_RUN_FILES, "config.json")


def refuse_unless_made_by(folder: Path, maker: str) -> None:
  """`EVALUATED` and `SCORED` folders are quick to make again, so each may replace its like."""
  if not (folder / "config.json").is_file():
    check_owner(folder, ConfigDict())
  elif not read_config(folder).get(maker):
    raise GaitjaxError(f"{folder}: holds a run. Choose another --workdir.")


def begin(folder: Path, maker: str, settings: Mapping[str, Any], fingerprint: str) -> None:
  """The earlier scores go first, so that a kill cannot leave them beside the new predictions."""
  for name in ("metrics.json", "report.html", WALK_FACTS):
    (folder / name).unlink(missing_ok=True)
  stamps = _stamps(fingerprint, _versions())
  files.write_json(folder / "config.json", {**settings, maker: True, **stamps})


def splits_table(table: pd.DataFrame, rows: Iterable[tuple[int, str, int]]) -> pd.DataFrame:
  """Returns `splits.csv`, given a fold, a role and a row of the cohort's table for each line."""
  splits = pd.DataFrame(rows, columns=["fold", "role", "walk"])
  walks = table[["walk", *columns.carried(table)]].iloc[splits.pop("walk")]
  return splits.join(walks.reset_index(drop=True))


def write_walk_facts(folder: Path, cohort: Cohort) -> None:
  """Keeps what the cohort's table says of each walk, and the gait measures of forces."""
  facts = cohort.table[[name for name in columns.STANDARD if name != "file"]]
  if cohort.sensor.name == "force":
    facts = facts.join(pd.DataFrame(map(cohort.sensor.parameters, cohort.recordings), facts.index))
  files.write_csv(folder / WALK_FACTS, facts)


def copy_cohort_files(source: Path, folder: Path) -> None:
  for name in ("splits.csv", WALK_FACTS):
    if (source / name).is_file():
      files.write_whole(folder / name, (source / name).read_bytes())


def _versions() -> dict[str, str]:
  versions = {"python": platform.python_version()}
  for package in _PACKAGES:
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
      versions[package] = importlib.metadata.version(package)
  commit = checkout_commit()
  if commit:
    versions["commit"] = commit
  return versions


def checkout_commit(root: Path = Path(__file__).parents[2]) -> str:
  """Returns the commit of the checkout that gaitjax runs from; empty for an installed package.

  It ends in `-dirty` if a tracked file is changed, other than the results that experiments write.
  """
  if not (root / ".git").exists() or not shutil.which("git"):
    return ""

  def git(*words: str) -> str:
    return subprocess.run(["git", *words], cwd=root, capture_output=True, text=True).stdout.strip()

  commit = git("describe", "--always", "--exclude=*")
  changed = git("status", "--porcelain", "--untracked-files=no", "--", ":!experiments/results")
  return f"{commit}-dirty" if commit and changed else commit
