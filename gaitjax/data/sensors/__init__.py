"""The kinds of sensor. A method or a file decides the kind once; the rest is asked of it."""

import importlib

from gaitjax.data.sensors.kind import Request, SensorKind

# A file that no kind recognises is taken for the first, whose reader then says what is wrong.
KINDS = ("force", "inertial")


def named(name: str) -> SensorKind:
  """Imports on demand: forces should not wait for SciPy's filters."""
  kind: SensorKind = importlib.import_module(f"{__name__}.{name}.kind").KIND
  return kind


def of_files(*requests: Request) -> SensorKind:
  """Tells the kind from the files' content."""
  for request in requests:
    for name in KINDS:
      if named(name).format_of(request):
        return named(name)
  return named(KINDS[0])
