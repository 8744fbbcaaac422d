"""Learning curves as TensorBoard's event files."""

import re
import tempfile
import textwrap
from collections.abc import Mapping
from pathlib import Path

import jax
import numpy as np

from gaitjax.data.io import files

# Each check's values by name, by the check's number. The first is 1.
Scalars = Mapping[int, Mapping[str, float]]


def write(folder: Path, replica: str, scalars: Scalars, settings: str) -> None:
  """Adds some checks. Each call makes a file, so none stays open for long."""
  if jax.process_index() or not scalars:
    return
  from tensorboardX import SummaryWriter  # Slow to import, and of no use to prediction.

  first = min(scalars)
  with tempfile.TemporaryDirectory() as scratch:
    with SummaryWriter(scratch) as writer:
      if first == 1 and settings:  # TensorBoard shows Markdown, where indented text stays text.
        writer.add_text("settings", textwrap.indent(settings, "    "), 0)
      for check, values in scalars.items():
        for name, value in values.items():
          if np.isfinite(value):
            writer.add_scalar(name, value, check)
    (written,) = Path(scratch).iterdir()
    # The writer's name for it ends in the host's, which a shared run folder should not give away.
    path = folder / re.sub(r"\W+", "_", replica) / f"events.out.tfevents.{first:06d}"
    files.write_whole(path, written.read_bytes(), durable=False)
