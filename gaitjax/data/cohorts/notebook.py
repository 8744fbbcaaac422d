"""A cohort as pandas tables, for a user's own program."""

import os
import warnings
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from gaitjax.data.cohorts import audit, faulty, frames, pooling
from gaitjax.data.cohorts.labels import BODY_COLUMNS
from gaitjax.data.sensors.kind import Hints
from gaitjax.errors import GaitjaxError


class Walks(NamedTuple):
  """An audited cohort.

  Attributes:
    table: A row for each walk, with its labels; `group` is the person, whom a split keeps whole.
      `table.attrs` has the audit's `findings`, the `faults` of files that could not be read, and
      whether any recording is `synthetic`.
    signals: By `walk`: a column for each channel, at 100 Hz and in SI units, indexed by `time_s`.
  """

  table: pd.DataFrame
  signals: dict[str, pd.DataFrame]


def load_cohort(
  path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
  *,
  keep: Collection[str] = (),
  freeze_labels: str | Collection[str] = (),
) -> Walks:
  """Reads and audits a cohort of either kind of sensor, as training would.

  It warns of each row that it drops: a bad one, a file that cannot be read, a copy, or a
  recording from faulty equipment.

  Args:
    path: A folder or zip; or several, which are pooled as by the setting `data.paths`.
    keep: Walks that the audit is to keep, as by the setting `data.keep`.
    freeze_labels: The words or tiers that count in tables of events, as by `data.freeze_labels`.

  Returns:
    The table, and a data frame for each of its walks.

  Raises:
    GaitjaxError: If no recording can be read, or if a table of events is unclear.

  Example:
    table, signals = gaitjax.load_cohort("gait.zip")
    signals[table.walk[0]].plot()
  """
  paths = [path] if isinstance(path, str | os.PathLike) else path
  if not paths:
    raise GaitjaxError("load_cohort got no path. Give a folder or zip.")
  words = freeze_labels if isinstance(freeze_labels, str) else ",".join(freeze_labels)
  hints = Hints(freeze_labels=words, needs_labels=True)
  cohort = pooling.read_pooled([Path(lab).expanduser() for lab in paths], hints=hints)
  if not cohort.recordings:
    raise GaitjaxError("\n  ".join([f"{path}: no recording could be read.", *cohort.faults]))
  cohort, audited = audit.audit(cohort, keep=keep)
  for walk in cohort.table.walk[faulty.marked(cohort, keep)]:
    warnings.warn(f"Left out: {walk} has {faulty.FAULTS}.", stacklevel=2)
  cohort = faulty.without(cohort, cohort.table.diagnosis, keep)
  for fault in cohort.faults:
    warnings.warn(f"Left out: {fault}", stacklevel=2)
  for copies in audited.copies:
    for walk in copies.dropped:
      warnings.warn(f"Left out: {walk} has the same signals as {copies.kept[0]}.", stacklevel=2)
  table = cohort.table
  signals = {}
  bodies = table[list(BODY_COLUMNS)].to_dict("records")
  for walk, recording, body in zip(table.walk, cohort.recordings, bodies, strict=True):
    known = {str(name): cell for name, cell in body.items() if pd.notna(cell)}
    signals[walk] = frames.frame_of(recording, walk, known)
  table.attrs.update(findings=cohort.findings, faults=cohort.faults, synthetic=cohort.synthetic)
  return Walks(table, signals)
