"""A run's `config.json` as a config, so that the run can be repeated."""

from pathlib import Path
from typing import Any

from ml_collections import ConfigDict

from gaitjax import users_code
from gaitjax.errors import GaitjaxError
from gaitjax.stored import code_copy, identity, migrations, run_folder


def is_meant(spec: str) -> bool:
  return spec.endswith(".json")


def read(spec: str) -> ConfigDict:
  """A user's code is taken from the run's own copy."""
  path = Path(spec)
  if path.name != "config.json":
    raise GaitjaxError(f"{spec}: is no run's config. Give the config.json of a run folder.")
  stored = run_folder.read_config(path.parent)
  is_a_training = not (stored.get(run_folder.SCORED) or stored.get(migrations.EVALUATED))
  if not is_a_training or stored["kind"] == migrations.COMBINED:
    raise GaitjaxError(
      f"{spec}: was not written by gaitjax train. Give the config.json of a run that was."
    )
  config = ConfigDict(_with_tuples(identity.settings_of(stored)))
  copy = path.parent / "model" / code_copy.NAME
  if copy.is_dir():
    config.code_folder = str(copy.absolute())
  return config


def refuse_code(spec: str, config: ConfigDict) -> None:
  references = users_code.references(config.to_dict())
  if references:
    raise GaitjaxError(
      f"{spec}: names code ({', '.join(references)}), which the run would import and execute. If "
      "you trust it, add --trust-code (trust_code=True in Python)."
    )


def _with_tuples(value: Any) -> Any:
  """JSON has made lists of them."""
  if isinstance(value, dict):
    return {key: _with_tuples(item) for key, item in value.items()}
  return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
