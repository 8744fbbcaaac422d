"""Formats that gaitjax does not read. Each is named, with the export to ask for."""

import re
import zipfile

from gaitjax.data.io.sources import Source
from gaitjax.errors import GaitjaxError

_AS_CSV = "Save its signals as CSV, with a header such as time_s, acc_x, acc_y, acc_z"
_RAW_ACTIGRAPH = "In ActiLife, export the raw data of the .gt3x file as CSV"
# How a file begins, what it then is, and the way out.
_FORMATS = (
  (rb"MATLAB \d", "a MATLAB file", f"{_AS_CSV}: use writetable"),
  (rb"\x89HDF\r\n", "an HDF5 file", _AS_CSV),
  (rb"(0 {7}|\xffBIOSEMI).{160}\d\d\.\d\d\..{4}\.", "an EDF file", f"{_AS_CSV}: use EDFbrowser"),
  (
    rb"[^\n]*ActiGraph.*Epoch Period \(hh:mm:ss\) (?!00:00:00)\d",
    "a table of ActiGraph's activity counts",
    _RAW_ACTIGRAPH,
  ),
  (rb"SQLite format 3\0", "a database, as ActiGraph's .agd", f"{_RAW_ACTIGRAPH}, or any table"),
  (rb"\x93NUMPY", "a NumPy file", f"{_AS_CSV}; or give the array itself in Python"),
  (rb"\x80[\x02-\x05][\x95c}\](]", "a pickle", _AS_CSV),
  (rb"ARROW1", "a Feather file", "Save it as Parquet or CSV"),
  (rb"XDF:", "an XDF file", _AS_CSV),
  (rb"TDSm", "a LabVIEW TDMS file", _AS_CSV),
  (rb"[\x0c\x0e].{7}\.FIT", "a FIT file", _AS_CSV),
  (rb"%PDF-", "a PDF document", "Export the recording itself as CSV"),
  (rb"PK.{28}mimetypeapplication/vnd.oasis", "an OpenDocument file", "Save it as .xlsx or CSV"),
)
_PATTERNS = [re.compile(beginning, re.DOTALL | re.IGNORECASE) for beginning, _, _ in _FORMATS]


def refuse(source: Source) -> None:
  """Raises a `GaitjaxError` if the file is in one of those formats."""
  head = source.head(1024)
  for pattern, (_, what, way_out) in zip(_PATTERNS, _FORMATS, strict=True):
    if pattern.match(head):
      raise _unread(source, what, way_out)
  if head.startswith(b"PK") and _is_gt3x(source):
    raise _unread(source, "an ActiGraph .gt3x file", _RAW_ACTIGRAPH)


def _is_gt3x(source: Source) -> bool:
  with source.open() as file:
    if not zipfile.is_zipfile(file):
      return False
    names = set(zipfile.ZipFile(file).namelist())
  return "info.txt" in names and bool(names & {"log.bin", "activity.bin"})


def _unread(source: Source, what: str, way_out: str) -> GaitjaxError:
  return GaitjaxError(f"{source.name}: this is {what}, which gaitjax does not read. {way_out}.")
