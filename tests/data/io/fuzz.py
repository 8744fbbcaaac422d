"""Any bytes give a result or our own error. For a long run with coverage, `pip install atheris`:

python -m tests.data.io.fuzz -max_total_time=600
"""

import contextlib
import functools
import json
import sys
import tempfile
import warnings
from pathlib import Path

_NAMES = ("a.txt", "a.hea", "a.zip", "recordings.csv")


@functools.cache
def samples():
  """Returns short files of each format, each behind the byte that picks its name."""
  import gzip
  import zipfile

  import numpy as np
  import pandas as pd

  from tests import support
  from tests.data.sensors import devices
  from tests.data.sensors import test_clinic_sensors as sensors

  rows = support.cells(devices.WALK.values[:300])
  found = [support.text(rows).encode(), support.text([support.HEADER, *rows], ",").encode()]
  with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    for write in devices.WRITERS.keys() - {devices.c3d, devices.wfdb_record}:
      found.append(b"\n".join(write(folder).read_bytes().split(b"\n")[:300]))
    waist = pd.DataFrame(np.sin(np.arange(2100).reshape(-1, 7)) + 9.8 * (np.arange(7) == 1))
    waist.columns = ["t", "ax", "ay", "az", "gx", "gy", "gz"]
    waist["t"] = waist.index / 50
    waist.to_excel(folder / "a.xlsx", index=False)
    found += [waist.to_csv(index=False).encode(), (folder / "a.xlsx").read_bytes()]
    clinics = [
      b"\n".join(content.encode().split(b"\n")[:300]) for content in sensors.FILES.values()
    ]
    clinics += [gzip.compress(found[0], mtime=0), waist.to_parquet()]
    clinics.append(sensors.cwa(folder / "a.cwa").read_bytes()[:4096])
    clinics.append(sensors.geneactiv(folder / "a.bin").read_bytes()[:9000])
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
      archive.writestr("Raw Data.csv", found[-2])
    others = [
      b"a 2 100 300\na.txt 16 200 16 0 0 0 0 left\na.txt 16 200 16 0 0 0 0 right\n",
      (folder / "a.zip").read_bytes(),
      b'file,subject,diagnosis,age,feet,unit\na.txt,"A",PD,61,,N\n',
    ]
  return [b"\0" + content for content in sorted(found + clinics)] + [
    bytes([n]) + content for n, content in enumerate(others, 1)
  ]


def read(content):
  from gaitjax import GaitjaxError
  from gaitjax.data.sensors.kind import Hints
  from gaitjax.prediction.inspection import inspect

  with tempfile.TemporaryDirectory() as folder, contextlib.suppress(GaitjaxError):
    Path(folder, "a.txt").write_bytes(samples()[0][1:])
    path = Path(folder, _NAMES[content[0] % len(_NAMES)] if content else "a.txt")
    path.write_bytes(content[1:])
    json.dumps(
      inspect(path.parent if path.suffix == ".csv" else path, Hints(), None), allow_nan=False
    )


if __name__ == "__main__":
  import atheris

  warnings.simplefilter("ignore")
  with atheris.instrument_imports(include=["gaitjax"]):
    pass
  with tempfile.TemporaryDirectory() as corpus:
    for number, sample in enumerate(samples()):
      Path(corpus, str(number)).write_bytes(sample)
    atheris.Setup([*sys.argv, corpus, "-timeout=20"], read)
    atheris.Fuzz()
