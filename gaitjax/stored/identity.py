"""What makes a run the run that it is: its settings, data, code, and the models behind it."""

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ml_collections import ConfigDict

from gaitjax import users_code
from gaitjax.data.cohorts import columns
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.settings import flatten
from gaitjax.stored import code_copy
from gaitjax.tasks.labels import Labels, WindowLabels

# Where the data lies and how the work is spread change no result, so a run may resume with others.
WORK_KEYS = ("engine.", "train.kernels", "code_folder")
_FREE_KEYS = ("data.path", "data.url", *WORK_KEYS)
_STAMPS = ("format_version", "versions", "data_fingerprint", "digests")
RECORDINGS = "the recordings or their labels"

Digests = Mapping[str, str]


@dataclasses.dataclass(frozen=True)
class Identity:
  """What is not known of it, as the data before it is read, is not compared.

  Attributes:
    data_fingerprint: Names the scored signals and labels. Runs that share it can be paired.
    digests: Of the user's `code`, the other `data`, and its `sources`; each by what a message
      calls it.
  """

  settings: Mapping[str, Any]
  data_fingerprint: str = ""
  digests: Mapping[str, Digests] = dataclasses.field(default_factory=dict)

  @classmethod
  def of_config(cls, config: ConfigDict) -> "Identity":
    settings = config.to_dict()
    return cls(settings, digests={"code": code_copy.digests(users_code.users_files(settings))})

  @classmethod
  def of_stored(cls, stored: Mapping[str, Any]) -> "Identity":
    """Takes what `run_folder.read_config` returns."""
    return cls(settings_of(stored), stored["data_fingerprint"], stored["digests"])

  def on(self, data_fingerprint: str, **digests: Digests) -> "Identity":
    """Returns the identity once its data and sources are known."""
    return dataclasses.replace(
      self, data_fingerprint=data_fingerprint, digests={**self.digests, **digests}
    )

  def differences(self, given: "Identity") -> list[str]:
    """Names all in which `given` is another run than this one, which is stored."""
    changes = self._other_settings(given)
    fingerprints = {self.data_fingerprint, given.data_fingerprint} - {""}
    if len(fingerprints) > 1:
      return [*changes, RECORDINGS]
    for kind in self.digests.keys() & given.digests.keys():
      then = self.digests[kind]
      now = given.digests[kind]
      names = [name for name in {**then, **now} if then.get(name) != now.get(name)]
      changes += [f"{name}, which was edited" if kind == "code" else name for name in names]
    return changes

  def _other_settings(self, given: "Identity") -> list[str]:
    then = flatten(self.settings)
    now = flatten(given.settings)
    changes = []
    for key in then | now:
      if then.get(key) != now.get(key) and not key.startswith(_FREE_KEYS):
        changes.append(f"{key}: {then.get(key)!r} there, {now.get(key)!r} now")
    return changes


def settings_of(stored: Mapping[str, Any]) -> dict[str, Any]:
  return {key: value for key, value in stored.items() if key not in _STAMPS}


def digest(value: object) -> str:
  return hashlib.sha256(repr(value).encode(errors="replace")).hexdigest()


def of_other_data(cohort: Cohort, labels: Labels) -> dict[str, str]:
  """Names what a method may read or an output shows, and the fingerprint leaves out."""
  table = cohort.table
  digests = {
    f"the column {name}": digest(table[name].fillna("").tolist()) for name in columns.carried(table)
  }
  if isinstance(labels, WindowLabels) and labels.frozen_shares is not None:
    digests["the times of the freezes"] = hashlib.sha256(labels.frozen_shares.tobytes()).hexdigest()
  return digests


def of_weights(model_folder: Path) -> str:
  """Names a stored model's weights, with those of its members."""
  paths = sorted(model_folder.rglob("arrays.safetensors"))
  return digest([hashlib.sha256(path.read_bytes()).hexdigest() for path in paths])


def of_members(model_folders: Sequence[Path]) -> dict[str, str]:
  return {"the members' weights": digest(list(map(of_weights, model_folders)))}
