"""PhysioNet's WFDB records, through wfdb: a header, and signal files beside it."""

import re
import tempfile
from pathlib import Path

from gaitjax.data.sensors.force import feet
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_RECORD_LINE = re.compile(r"[\w-]+ +\d+( .*)?")
_SIGNAL_LINE = re.compile(
  r"(\S+) +(?:8|16|24|32|61|80|160|212|31[01]|5(?:08|16|24))(?:[x:+]\S*)?(?: .*)?"
)


def _header(request: Request) -> list[str]:
  text = request.source.head().decode("latin-1").replace("\t", " ")
  return [line.strip() for line in text.splitlines() if line.strip() and line[0] != "#"]


def _is_header(request: Request) -> bool:
  first, *others = _header(request) or [""]
  if not _RECORD_LINE.fullmatch(first):
    return False
  signals = [_SIGNAL_LINE.fullmatch(line) for line in others]
  named = all(match and re.search("[a-zA-Z]", match[1]) for match in signals)
  return bool(others and named)


def _read(request: Request) -> Recording:
  import wfdb  # Slow to import.

  name = request.source.name
  size_bytes = 0
  with tempfile.TemporaryDirectory() as folder:
    for file in {line.split()[0] for line in _header(request)[1:]}:
      if file not in request.others:
        raise GaitjaxError(f"{name}: its signal file {file} is not beside it. Copy it there.")
      request.others[file].copy_to(Path(folder, file))
      size_bytes += request.others[file].size_bytes
    request.source.copy_to(Path(folder, "header.hea"))
    try:
      header = wfdb.rdheader(str(Path(folder, "header")))
      if (header.sig_len or 0) * sum(header.samps_per_frame) > 20 * size_bytes:
        raise ValueError("its signal files are too short")
      record = wfdb.rdrecord(str(Path(folder, "header")))
    except Exception as error:  # wfdb raises whatever the damage leads to.
      raise GaitjaxError(f"{name}: not a readable WFDB record ({error}). Copy it again.") from error
  names = [signal or f"signal {number}" for number, signal in enumerate(record.sig_name, 1)]
  sides = feet.assigned(request, names, list(map(feet.side_in, names)))
  unit = next(unit for unit, side in zip(record.units, sides, strict=True) if side)
  return feet.recording_of(
    request, feet.evenly_sampled(request, record.p_signal, record.fs), sides, unit
  )


FORMAT = Format("WFDB", _is_header, _read)
