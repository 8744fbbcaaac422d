"""gaitjax's own model, on the strides of a whole walk. docs/stride.md describes it.

The variant `totals` reads the two feet's totals alone, in any unit.
It is quick enough that `cpu` changes nothing.
"""

from ml_collections import ConfigDict

from gaitjax.config import network_config


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("stride", argument, ["totals"])
  del config.window
  config.kind = "stride"
  config.stride = ConfigDict(
    {
      "families": ("profile", "shape", "loading", "rhythm", "swing", "tails", "succession"),
      "foot_difference": True,
      "views": 8,
      "gain_spread": 0.1,
      "weigh_people": True,
      "members": 5,
      "grade_l2": 5e-3,
      "second_opinions": True,
      "short_walks": True,
    }
  )
  config.model = ConfigDict({"name": "stride.StrideHead"})
  config.train.update(learning_rate=1e-2, l2=4e-4, batch=128, epochs=5, monitor="none")
  if config.variant:
    config.kind = "stride_totals"
    config.stride.update(families=("rhythm", "loading", "wavering"), views=2)
    del config.stride.gain_spread
    config.train.update(learning_rate=4e-2, epochs=15)
  return config
