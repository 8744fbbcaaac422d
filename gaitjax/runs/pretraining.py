"""The end of a run without labels: it stores its weights and its curves, and has no scores."""

from typing import Any

from ml_collections import ConfigDict

from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation.protocols import Protocol
from gaitjax.methods.base import Fitted
from gaitjax.runs.plan import Plan
from gaitjax.stored import saved_model


def check(config: ConfigDict) -> None:
  protocol = Protocol(**config.protocol)
  if protocol.only_folds:
    raise GaitjaxError(
      "A run without labels cannot be joined from parts. Leave protocol.only_folds out; if the run "
      "is cut short, its command resumes it."
    )
  if protocol.leaks or protocol.validation_split != "subject":
    raise GaitjaxError(
      "A run without labels validates on people whom it does not train on. Leave the protocol at "
      "its defaults, or take the folds of a run by person with protocol.like."
    )


def write(
  plan: Plan, facts: dict[str, Any], fitted: list[Fitted], timing: dict[str, float]
) -> None:
  saved = saved_model.SavedModel(
    config=plan.config,
    task_name=facts["task_name"],
    classes=[],
    synthetic=facts["synthetic"],
    score={"level": None, "ci": {}, "protocol": facts["protocol"], "leaks": []},
    models=[result.model for result in fitted],
    **plan.prepared.training_facts(),
  )
  saved_model.save(plan.folder / "model", saved)
  folds = [{"fold": fold} | result.details for fold, result in enumerate(fitted)]
  files.write_json(plan.folder / "metrics.json", facts | {"folds": folds, "timing": timing})
