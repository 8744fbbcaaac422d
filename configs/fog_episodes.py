"""gaitjax's own freezing detector, which labels every half second. docs/freezing.md describes it.

The variant `band_powers` is its floor: a logistic regression on band powers with context.
It is quick enough that `cpu` changes nothing.
"""

from ml_collections import ConfigDict

from gaitjax.config import train_section, waist_config


def get_config(argument: str = "") -> ConfigDict:
  config = waist_config("fog_episodes", argument, ["band_powers"])
  config.kind = "episodes"
  config.data.labels = "episodes"
  config.model = ConfigDict(
    {"name": "episodes.TemporalConvolutions", "width": 8, "levels": 3, "dropout": 0.1}
  )
  config.train = train_section(learning_rate=2e-3, l2=1e-2, batch=256, epochs=2.0, monitor="none")
  if config.variant:
    config.model = ConfigDict({"name": "episodes.MeansAround"})
    config.episodes = ConfigDict({"families": ("bands",), "optional": ("gyro_bands",)})
  return config
