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

from gaitjax import users_code
from gaitjax.data.cohorts import columns
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import files, outputs
from gaitjax.errors import GaitjaxError
from gaitjax.settings import flatten
from gaitjax.stored import code_copy, migrations
from gaitjax.stored.identity import WORK_KEYS, Identity, settings_of
from gaitjax.stored.migrations import EVALUATED, FORMAT_VERSION

# The key of `config.json` that marks the folder of `score`.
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
  identity = Identity.of_config(config)
  flat = flatten(identity.settings)
  named = {key: value for key, value in flat.items() if not key.startswith(WORK_KEYS)}
  named |= identity.digests["code"]
  tag = hashlib.sha256(repr(sorted(named.items())).encode()).hexdigest()[:6]
  words = [config.name, *config.variant, config.preset, config.task, tag]
  return Path("runs", "-".join(filter(None, words)))


def read_config(folder: Path) -> dict[str, Any]:
  path = folder / "config.json"
  if not path.is_file():
    raise GaitjaxError(f"{folder}: not a run folder, as it has no config.json. Check the path.")
  stored = files.read_json(path)
  files.check_version(path, stored, FORMAT_VERSION)
  return migrations.run_config(stored, folder)


def as_begun(folder: Path, config: ConfigDict) -> ConfigDict:
  """Returns the config with which to go on in a folder that an earlier release may have begun."""
  if not (folder / "config.json").is_file():
    return config
  read_config(folder)  # It refuses a format that is too new.
  stored = files.read_json(folder / "config.json")
  return migrations.resumed(config, settings_of(stored), stored["format_version"])


def is_finished(folder: Path) -> bool:
  """`metrics.json` is written after everything that cannot be made again from the folder."""
  return (folder / "metrics.json").is_file()


def is_part(folder: Path) -> bool:
  """Whether the folder holds some folds of a run, trained and tested, for `gaitjax join`."""
  return (folder / "part" / "part.json").is_file()


def read_metrics(folder: Path) -> dict[str, Any]:
  config = read_config(folder)
  if not is_finished(folder):
    raise unfinished(folder)
  return migrations.metrics(files.read_json(folder / "metrics.json"), config)


def unfinished(folder: Path) -> GaitjaxError:
  if is_part(folder):
    return GaitjaxError(f"{folder}: holds only some folds. Join the parts with gaitjax join.")
  return GaitjaxError(f"{folder}: this run is not finished. Give its command again to resume it.")


def without_labels(folder: Path) -> GaitjaxError:
  return GaitjaxError(
    f"{folder}: was pretrained without labels, so it has no scores and predicts nothing. Train on "
    f"from it with --config.train.init_from={folder}."
  )


def keep_code(folder: Path, config: ConfigDict) -> None:
  code_copy.write(folder / "model", users_code.users_files(config.to_dict()))


def has_work(folder: Path, identity: Identity) -> bool:
  """Whether a run is still to be begun or resumed in a folder. Every command asks this.

  Raises:
    GaitjaxError: If the folder holds another run, or files that the run would overwrite.
  """
  if folder.exists() and not folder.is_dir():
    raise GaitjaxError(f"{folder}: is a file. Give a folder as --workdir.")
  if (folder / "config.json").exists():
    fault = _other_run(Identity.of_stored(read_config(folder)), identity)
  else:
    taken = [name for name in _RUN_FILES if (folder / name).exists()]
    fault = f"{taken[0]} but no config.json" if taken else None
  if fault:
    raise GaitjaxError(f"{folder}: holds {fault}. Choose another --workdir.")
  if is_finished(folder) or is_part(folder):
    return False
  outputs.check_folder(folder, "Choose another --workdir")
  return True


def _other_run(stored: Identity, given: Identity) -> str | None:
  if _maker(stored) != _maker(given):
    return _maker(stored)
  changes = stored.differences(given)
  return f"{_maker(stored)} that differs in {'; '.join(changes)}" if changes else None


def _maker(identity: Identity) -> str:
  if identity.settings.get(SCORED):
    return "a run of outside predictions"
  return "an evaluation" if identity.settings.get(EVALUATED) else "a run"


@contextlib.contextmanager
def claim(
  folder: Path, identity: Identity, versions: Mapping[str, str] | None = None
) -> Iterator[bool]:
  """Yields `has_work`. If it has, this process alone holds the folder, however the process ends."""
  if not has_work(folder, identity):  # A finished run may be read-only.
    yield False
    return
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
    is_unfinished = has_work(folder, identity)  # Another process may have been quicker.
    for partial in [*folder.glob(".*.partial"), *folder.glob("model/.*.partial")]:
      partial.unlink()
    if not (folder / "config.json").exists():
      _write_config(folder, identity, versions or _versions())
    elif is_unfinished:
      _say_if_versions_differ(folder)
    yield is_unfinished
  finally:
    lock.release()


def _write_config(folder: Path, identity: Identity, versions: Mapping[str, str]) -> None:
  stamps = {
    "format_version": FORMAT_VERSION,
    "versions": versions,
    "data_fingerprint": identity.data_fingerprint,
    "digests": identity.digests,
  }
  files.write_json(folder / "config.json", {**identity.settings, **stamps})


def _say_if_versions_differ(folder: Path) -> None:
  then = read_config(folder)["versions"]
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
