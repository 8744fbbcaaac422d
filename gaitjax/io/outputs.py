"""An output replaces only an earlier output of its kind, so a slip in a name costs no data."""

import dataclasses
import re
from pathlib import Path

from gaitjax.errors import GaitjaxError

_HEAD_BYTES = 2**16


@dataclasses.dataclass(frozen=True)
class Output:
  """A kind of file that gaitjax writes, and how such a file begins."""

  description: str
  beginning: bytes

  def check(self, path: Path, way_out: str) -> None:
    """Raises if writing `path` would replace anything but an empty file or one of this kind."""
    if not path.is_file():
      return
    with path.open("rb") as file:
      head = file.read(_HEAD_BYTES)
    # A table of scores becomes a cohort's table when it is saved under that name.
    ours = re.match(self.beginning, head, re.DOTALL) and path.stem.lower() != "recordings"
    if not ours and (head.strip() or len(head) == _HEAD_BYTES):
      raise GaitjaxError(
        f"{path}: this file exists and is not {self.description}, so gaitjax will not replace it. "
        f"{way_out}."
      )


SCORES = Output("a table of gaitjax's scores", rb"file,([^\n]*,)?error,notice\n")
SWEEP_RESULTS = Output("the table of a sweep", rb"run,variant,seed,[^\n]*,command\n")
PAGE = Output("a page of gaitjax's", rb"<!doctype html>\n.*For research only: this is not a diag")
PLOT = Output("a PNG image", rb"\x89PNG\r\n")
