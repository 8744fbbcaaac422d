"""gaitjax's freezing detector for the lower back, trained on several labs through `data.paths`.

docs/freezing.md describes it. It is quick enough that `cpu` changes nothing.
`gaitjax config fog_pooled` lists its further settings.
"""

from ml_collections import ConfigDict

from gaitjax.config import decay_unless_users, train_section, waist_config


def get_config(argument: str = "") -> ConfigDict:
  config = waist_config("fog_pooled", argument)
  config.kind = "pooled"
  config.data.labels = "episodes"
  if config.preset != "demo":
    config.protocol.update(name="subject", folds=5)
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
  return config
