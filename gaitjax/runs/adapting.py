"""`train.init_from`: a run that starts from another's weights."""

from pathlib import Path

from ml_collections import ConfigDict

from gaitjax.cohorts.cohort import Cohort
from gaitjax.errors import GaitjaxError
from gaitjax.inference import pretrained
from gaitjax.inference.scorer import Scorer


def first_model(config: ConfigDict, sensor_name: str) -> Scorer | None:
  name = config.get("train", {}).get("init_from")
  if not name:
    return None
  return pretrained.scorers(Path(name).expanduser(), False, sensor_name)[0]


def new_people(first: Scorer | None, config: ConfigDict, cohort: Cohort) -> Cohort:
  """Leaves out those whom the first model was trained on, since they could not be tested."""
  if not first:
    return cohort
  cohort = first.without_its_people(cohort)
  if not cohort.recordings:
    raise GaitjaxError(
      f"{config.train.init_from} was trained on every person of this cohort, so none is left to "
      "test. Start from a run that has not seen them, or leave train.init_from unset."
    )
  return cohort
