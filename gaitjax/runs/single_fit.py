"""One model from all of a cohort, with no test fold and no folder."""

import dataclasses

import numpy as np
from ml_collections import ConfigDict

from gaitjax import methods
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import protocols
from gaitjax.runs import adapting, plan, prepared
from gaitjax.stored import saved_model
from gaitjax.tasks.labels import Labels
from gaitjax.training import devices


@devices.stated_precision()
def fit(config: ConfigDict, cohort: Cohort, labels: Labels) -> saved_model.SavedModel:
  """Validation people come from the cohort, by person, whatever the config's protocol says."""
  if config.data.unlabelled:
    raise GaitjaxError(
      "An estimator cannot know who will be tested, so data.unlabelled might hold them. Leave it "
      "unset, or use gaitjax.run."
    )
  if config.task == "none":
    raise GaitjaxError("An estimator needs labels. Set another task, or pretrain with gaitjax.run.")
  share = config.protocol.validation_share or protocols.Protocol.validation_share
  seed = protocols.seed_of_folds(config)
  protocol = protocols.Protocol(validation_share=share, vote=config.protocol.vote)
  config = ConfigDict(config.to_dict() | {"protocol": dataclasses.asdict(protocol)})
  method = methods.build(config, labels.targets)
  first = adapting.first_run(config, method.sensor.name)
  ready = prepared.prepare(config, cohort, labels, first)
  fold = protocols.without_a_test(
    cohort.table, labels.strata(cohort.table), cohort.durations_s, protocol, seed
  )
  train, validation, _ = plan.masks_of(ready, config, fold)
  fitted_on = train | validation if method.fits_validation else train
  if not validation.any() or len(np.unique(ready.of_examples[fitted_on])) < 2:
    raise GaitjaxError(
      "There are too few people to train on some and validate on others. Add people."
    )
  job = ready.job(config, 0, train, validation)
  (fitted,) = ready.method.fit(ready.examples, ready.of_examples, [job])
  return saved_model.SavedModel(
    config=config,
    task_name=labels.task.name,
    classes=list(labels.classes),
    synthetic=ready.synthetic,
    score={},
    models=[fitted.model],
    **ready.training_facts(),
  )
