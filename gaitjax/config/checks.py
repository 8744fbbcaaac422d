"""Holds a config against the fields of its settings, before any work is done."""

import contextlib
import difflib
from collections.abc import Collection, Iterator

from ml_collections import ConfigDict, config_dict

from gaitjax import methods, settings, tasks
from gaitjax.data import sensors
from gaitjax.errors import GaitjaxError
from gaitjax.methods import schema
from gaitjax.settings import Setting
from gaitjax.training.settings import MONITORS


@contextlib.contextmanager
def _with_all_required(config: ConfigDict) -> Iterator[None]:
  try:
    yield
  except config_dict.RequiredValueError as error:
    unset = [key for key, value in schema.values(config).items() if value is None]
    raise GaitjaxError(
      f"{config.name}: one of {', '.join(unset)} is required. Give it as --config.KEY=VALUE."
    ) from error


def unknown_setting(config: ConfigDict, key: str, known: Collection[str]) -> GaitjaxError:
  close = difflib.get_close_matches(key, known, 1, cutoff=0.8)
  hint = (
    f"Did you mean {close[0]}?" if close else "Leave it out; gaitjax config lists the settings."
  )
  return GaitjaxError(f"{config.name} has no setting {key!r}. {hint}")


def complete(config: ConfigDict) -> None:
  """Leaves a config with just the settings that its method reads.

  The helpers that config files start from give whole sections, so a key that is not read is
  dropped if it has its default. Any other would mislead, and is refused.
  """
  config.unlock()
  with _with_all_required(config):
    sections = schema.sections(config)
  schema.fill(config, sections)
  defaults = {field.key: field.default for section in sections for field in section.all_settings()}
  for key, value in schema.unread(config, sections).items():
    if key not in defaults or value != defaults[key]:
      raise unknown_setting(config, key, settings.by_key(sections))
    schema.remove(config, key)


def fields_of(config: ConfigDict) -> dict[str, Setting]:
  """Returns the field of each of a complete config's keys, as far as it is ours."""
  sections = schema.sections(config)
  if "model" in config:
    from gaitjax import models  # Flax is slow to import.

    sections += models.sections(config.model.name)
  keys = schema.values(config)
  return {key: field for key, field in settings.by_key(sections).items() if key in keys}


def check(config: ConfigDict) -> None:
  """Refuses a value that its owner could not use."""
  with _with_all_required(config):
    given = settings.flatten(config.to_dict())
  for key, field in fields_of(config).items():
    field.check(given[key])
  for key in given.keys() & {"train.monitor", "walk_train.monitor"}:
    if given[key.replace("monitor", "objective")] == "auto":  # Another may name further terms.
      settings.enforce(key, given[key], settings.one_of(MONITORS))
  scope = methods.class_of(config).scope(config)
  settings.enforce("task", config.task, settings.one_of(scope.task_settings))
  channels = sensors.named(scope.sensor_name).channels
  settings.enforce("data.sensors", config.data.sensors, settings.one_of(channels))
  tasks.check_target(config.task, config.data.target, config.data.positive)


def without_effect(config: ConfigDict, untouched: ConfigDict) -> list[str]:
  """`untouched` is what the config was made from, and whose own choices need no warning."""
  given = settings.flatten(config.to_dict())
  usual = settings.flatten(untouched.to_dict())
  warnings = []
  for key, field in fields_of(config).items():
    section = config[field.section] if field.section else config
    unmet = [needs.words for needs in field.needs if not needs.holds(section, config)]
    if unmet and given[key] != usual.get(key, field.default):
      warnings.append(f"{key}={given[key]!r} has no effect unless {unmet[0]}.")
  return warnings
