"""C3D force plates, through ezc3d. The file does not say which foot is on a plate."""

import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from gaitjax.data.io import files
from gaitjax.data.sensors.force import feet
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_KEY = b"\x50"
_TIMEOUT_S = 20
_TIMEOUT_S_A_MB = 3


def _is_c3d(request: Request) -> bool:
  """The first byte points to the parameters' block, whose fourth byte names a processor."""
  head = request.source.head(2**17)
  block = (head[0] - 1) * 512 if head[1:2] == _KEY else 0
  return block > 0 and head[block + 3 : block + 4] in (b"\x54", b"\x55", b"\x56") and 0 in head[:24]


def _read(request: Request) -> Recording:
  name = request.source.name
  if not importlib.util.find_spec("ezc3d"):
    raise GaitjaxError(
      f'{name}: a C3D file needs ezc3d. Run: pip install ".[devices]" in the folder of gaitjax.'
    )
  with tempfile.TemporaryDirectory() as folder:
    source = Path(folder, "walk.c3d")
    request.source.copy_to(source)
    # ezc3d is C++, and a damaged file can crash it or keep it busy, so it gets its own process.
    script = Path(__file__).with_name("c3d_plates.py")
    result = Path(folder, "plates.npz")
    try:
      timeout_s = _TIMEOUT_S + _TIMEOUT_S_A_MB * source.stat().st_size / 2**20
      command = [sys.executable, "-P", script, source, result]
      subprocess.run(command, capture_output=True, check=True, timeout=timeout_s)  # type: ignore[arg-type]
    except subprocess.SubprocessError as error:
      messages = (
        (getattr(error, "stderr", None) or b"").decode(errors="replace").strip().splitlines()
      )
      cause = (
        messages[-1].partition(": ")[2][:200] if messages else "ezc3d crashed, or took too long"
      )
      raise GaitjaxError(f"{name}: not a readable C3D file ({cause}). Export it again.") from error
    plates = files.read_arrays(result)
  force = plates["force"]
  rate_hz = float(plates["rate_hz"])
  unit = str(plates["unit"])
  if not force.size:
    raise GaitjaxError(f"{name}: holds no force plate. Export it with its analog channels.")
  # Makers differ in which way a plate's axis points.
  upwards = force.T * np.where(np.nan_to_num(force).mean(axis=1) < 0, -1, 1)
  names = [f"plate {number}" for number in range(1, len(force) + 1)]
  sides = feet.assigned(request, names, [""])
  samples = feet.evenly_sampled(request, upwards, rate_hz)
  known_unit = unit if unit.lower() in ("kn", "lb", "lbf") else "N"
  return feet.recording_of(request, samples, sides, request.hints.unit or known_unit)


FORMAT = Format("C3D", _is_c3d, _read)
