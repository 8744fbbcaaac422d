"""gaitjax's own model, on the strides of a whole walk. docs/stride.md describes it.

The variant `totals` reads the two feet's totals alone, in any unit.
It is quick enough that `cpu` changes nothing. `gaitjax config stride` lists its further settings.
"""

from ml_collections import ConfigDict

from gaitjax.config import base_config, train_section


def get_config(argument: str = "") -> ConfigDict:
  config = base_config("stride", argument, ["totals"])
  config.kind = "stride"
  config.model = ConfigDict({"name": "stride.StrideHead"})
  config.train = train_section(learning_rate=1e-2, l2=4e-4, batch=128, epochs=5, monitor="none")
  if config.variant:
    config.kind = "stride_totals"
    config.train.update(learning_rate=4e-2, epochs=15)
  return config
