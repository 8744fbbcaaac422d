"""The checks that say how far to believe a model's answer. Most are fitted on training people.

What is wrong with a recording whatever the model, `sensors` finds as it is read.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.recording import Recording
from gaitjax.methods.checks.outliers import Outliers


def _no_doubts(*_: Any) -> list[Doubt]:
  return []


@dataclasses.dataclass(frozen=True)
class Checks:
  """Those that a method names.

  Attributes:
    outliers: Holds a recording against the training people.
    of_recording: Takes a new recording, and a table of one row with the person's `BODY_COLUMNS`.
    of_answer: Takes one recording's `Examples.inputs`, the folds' models, and their answer.
    of_cohort: Takes the recordings of several labs, and says why they do not go together.
    immune_to: Kinds of sensor fault that do not affect the method.
    judges_stretches: Whether a prediction leaves out the stretches that are unlike all training.
  """

  outliers: Outliers
  of_recording: Callable[[Recording, pd.DataFrame], list[Doubt]] = _no_doubts
  of_answer: Callable[[Any, Sequence[dict[str, np.ndarray]], int], list[Doubt]] = _no_doubts
  of_cohort: Callable[[Sequence[Recording]], str | None] | None = None
  immune_to: tuple[DoubtKind, ...] = ()
  judges_stretches: bool = False
