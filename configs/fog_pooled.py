"""gaitjax's freezing detector for the lower back, trained on several labs through `data.paths`.

docs/freezing.md describes it. It is quick enough that `cpu` changes nothing.
"""

from ml_collections import ConfigDict

from gaitjax.config import decay_unless_users, train_section, waist_config


def get_config(argument: str = "") -> ConfigDict:
  config = waist_config("fog_pooled", argument)
  config.kind = "pooled"
  config.data.labels = "episodes"
  if config.preset != "demo":
    config.protocol.update(name="subject", folds=5)
  config.episodes = ConfigDict(
    {
      "families": ("likeness", "level", "quiet", "amid", "tilting", "fine_bands", "brief_bands"),
      "copies": 2,
      "shaken_copies": 1,
      "crop_moments": 128,
      "calm_share": 0.23,
      "members": 3,
      "smoothing_s": 0.6,
      "threshold": 0.3,
      "bridged_s": 1.5,
      "least_s": 1.0,
    }
  )
  config.model = ConfigDict(
    {"name": "context.LongContext", "width": 32, "levels": 6, "dropout": 0.1, "offsets": 0.5}
  )
  config.train = train_section(
    batch=16,
    draws=640 if config.preset == "demo" else 3200,
    epochs=3.0 if config.preset == "demo" else 6.0,
    learning_rate=3e-3,
    rate_schedule="cosine",
    monitor="none",
  )
  decay_unless_users(config.train, 0.05)
  # These take the place of the two in `train` when `train.init_from` is set.
  config.adapt = ConfigDict({"epochs": 0.75, "learning_rate": 2e-3})
  config.engine = ConfigDict({"strategy": "auto", "replicas_per_device": 0, "checkpoint_s": 30.0})
  return config
