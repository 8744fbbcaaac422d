"""What the papers claim, from `published.toml`."""

import tomllib
from pathlib import Path
from typing import Any

from ml_collections import ConfigDict


def claims(config: ConfigDict) -> list[dict[str, Any]]:
  """Returns the claims for a config's method, variant and task, each with its source."""
  stored = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
  words = ",".join(word for word in config.variant if word not in ("released", "robust"))
  variant = config.classifier.name if "classifier" in config else words
  return [
    {"citation": source["citation"], "protocol": source["protocol"], **claim}
    for source in stored.values()
    for claim in source["claims"]
    if (claim["method"], claim["task"]) == (config.name, config.task)
    and claim.get("variant", variant) == variant
  ]
