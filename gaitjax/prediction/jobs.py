"""What a call to predict many recordings has to do, item by item."""

import dataclasses
import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from gaitjax.data.cohorts import memory, passes
from gaitjax.data.cohorts.entries import Entry, Listing, with_persons_facts
from gaitjax.data.cohorts.memory import Recordings
from gaitjax.data.io import companions
from gaitjax.errors import GaitjaxError
from gaitjax.results import Failure

STUDY_PAGE = "medication.html"
_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Job:
  """A recording with its page and its table of events, or what could not be listed."""

  item: Entry | Failure
  page: Path | None = None
  events: Path | None = None

  @property
  def must_run_alone(self) -> bool:
    return isinstance(self.item, Entry) and self.item.must_run_alone


def of(
  paths: Recordings,
  pages: str | os.PathLike[str] | None,
  pool: str | Sequence[str] | None,
  events: str | os.PathLike[str] | None = None,
) -> Iterator[Job]:
  if events and pool is not None:
    raise GaitjaxError("Pooled passes share no clock, so they have no events. Leave out --pool.")
  taken = {STUDY_PAGE}
  listings = memory.listings(paths)
  for name, listed in listings if pool is None else _pooled(listings, pool):
    for note in listed.skipped:
      _log.warning("%s", note)
    yield from (Job(Failure(file=name, error=fault)) for fault in listed.faults)
    for entry in with_persons_facts(listed.entries):
      page = _free_name(re.sub(r"[^\w.-]", "_", entry.walk), ".html", taken)
      # It must have its recording's very name, to be found beside it.
      stem = re.sub(r"[\x00-\x1f/\\]", "_", companions.name_of(entry.source))
      table = _free_name(stem, f"{companions.EVENTS}.tsv", taken)
      yield Job(
        entry, Path(pages, page) if pages else None, Path(events, table) if events else None
      )


def _pooled(
  listings: Iterable[tuple[str, Listing]], pool: str | Sequence[str]
) -> Iterator[tuple[str, Listing]]:
  """Equal IDs in two folders may be two people, so columns pool within each folder."""
  words = pool.split(",") if isinstance(pool, str) else pool
  by = [word.strip() for word in words if word.strip()]
  every = []
  for name, listed in listings:
    yield name, dataclasses.replace(listed, entries=[])
    if by:
      yield name, passes.pooled(listed.entries, by)
    else:
      every += listed.entries
  yield "", passes.pooled(every, by)


def _free_name(stem: str, ending: str, taken: set[str]) -> str:
  """Returns a file name that no earlier recording of this call has."""
  # File systems count a name's length in bytes.
  stem = stem[:100].encode()[:200].decode(errors="ignore")
  name = stem + ending
  number = 1
  while name.lower() in taken:
    number += 1
    name = f"{stem}-{number}{ending}"
  taken.add(name.lower())
  return name
