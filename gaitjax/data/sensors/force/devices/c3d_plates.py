"""A script for c3d.py: writes a C3D file's [plate, sample] vertical forces to an .npz file."""

import contextlib
import sys
from typing import Any

_MEMORY_BYTES = 2**30


def main(source: str, result: str) -> None:
  import os

  os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Each thread would reserve memory.
  import ezc3d
  import numpy as np

  with contextlib.suppress(ImportError, ValueError, OSError):  # Not every system has the limit.
    import resource

    most_bytes = _MEMORY_BYTES + 40 * os.path.getsize(source)
    resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
  content = ezc3d.c3d(source)
  parameters = content["parameters"]
  analogs = content["data"]["analogs"][0]
  platform = parameters.get("FORCE_PLATFORM", {})
  plates = {name: parameter.get("value") for name, parameter in platform.items()}
  count = int(np.ravel(plates.get("USED", [0]))[0]) if analogs.size else 0
  forces = []
  for plate in range(count):
    channels = np.reshape(plates["CHANNEL"], (len(plates["CHANNEL"]), -1))[:, plate].astype(int) - 1
    forces.append(_normal_force(analogs, channels, plates, plate))
  units, rates = (parameters["ANALOG"].get(name, {}).get("value", []) for name in ("UNITS", "RATE"))
  # Some files have no markers, and so no POINT:RATE, from which the header's rate is made.
  rate_hz = content["header"]["analogs"]["frame_rate"] or (rates[0] if len(rates) else 0)
  unit = units[channels[2]] if count and channels[2] < len(units) else ""
  np.savez(result, force=np.array(forces, np.float32), rate_hz=rate_hz, unit=unit)


def _normal_force(analogs: Any, channels: Any, plates: dict[str, Any], plate: int) -> Any:
  """By the plate types of the C3D standard. ezc3d's own way takes minutes, and lacks type 1."""
  kind = int(plates["TYPE"][plate])
  if kind in (1, 2):
    return analogs[channels[2]]
  if kind == 3:
    return analogs[channels[4:8]].sum(axis=0)
  if kind == 4:
    return plates["CAL_MATRIX"].reshape(6, 6, -1)[2, :, plate] @ analogs[channels[:6]]
  raise ValueError(f"plate {plate + 1} is of type {kind}, and gaitjax reads types 1 to 4")


if __name__ == "__main__":
  main(*sys.argv[1:])
