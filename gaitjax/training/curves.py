"""Learning curves as TensorBoard's event files."""

import re
import tempfile
from pathlib import Path

import jax
import numpy as np

from gaitjax.io import files

CURVES = ("train_loss", "validation_loss", "validation_accuracy", "windows", "seconds")
_SHOWN = CURVES[:3]


def write(folder: Path, replica: str, curves: np.ndarray, first: int) -> None:
  """Adds the checks from `first` on. Each call makes a file, so none stays open for long."""
  if jax.process_index() or first == len(curves):
    return
  from tensorboardX import SummaryWriter  # Slow to import, and of no use to prediction.

  with tempfile.TemporaryDirectory() as scratch:
    with SummaryWriter(scratch) as writer:
      for check, row in enumerate(curves[first:], first + 1):
        for name, value in zip(_SHOWN, row, strict=False):
          if np.isfinite(value):
            writer.add_scalar(name, float(value), check)
    (written,) = Path(scratch).iterdir()
    # The writer's name for it ends in the host's, which a shared run folder should not give away.
    path = folder / re.sub(r"\W+", "_", replica) / f"events.out.tfevents.{first + 1:06d}"
    files.write_whole(path, written.read_bytes(), durable=False)
