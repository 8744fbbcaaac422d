"""The nearest to Borzì's question: `python -m experiments.checks.freezers TDCS FOLDER`.

Did this patient freeze in any trial, judged only from whole trials that hold no freeze? The runs go
into `FOLDER`. It also checks what a trial tells without its signals.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.metrics import roc_auc_score

import gaitjax
from experiments import records
from gaitjax.evaluation import protocols
from gaitjax.training import devices

SPECS = (
  "fog_features:tests",
  "fog_features:relieff",
  "fog_transfer:cwt",
  "fog_transfer:fft",
)


def calm_trials(path: str) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
  table, signals = gaitjax.load_cohort(path)
  froze = table.walk.map(lambda walk: signals[walk].freeze.any())
  table = table.assign(freezer=froze.groupby(table.group).transform("any"))
  return table[~froze].reset_index(drop=True), signals


def _direct_aucs(table: pd.DataFrame, facts: pd.DataFrame) -> dict[str, float]:
  """Each fact's mean for a patient is their score, whichever way round is better."""
  patients = facts.assign(freezer=table.freezer).astype(float).groupby(table.group).mean()
  aucs = {str(name): roc_auc_score(patients.freezer, patients[name]) for name in facts}
  return {name: max(auc, 1 - auc) for name, auc in aucs.items()}


def _keep(name: str, protocol: str, scores: Any) -> None:
  entry: dict[str, Any] = {level: records.brief(scores[level]) for level in ("window", "subject")}
  counts = {name: of_class["count"] for name, of_class in scores["subject"]["per_class"].items()}
  facts = {"name": name, "protocol": protocol, "leaks": protocols.Protocol(protocol).leaks}
  if name.startswith("fog_transfer"):
    entry["selected"] = [list(fold["selected"]) for fold in scores["folds"]]
  records.keep("freezers", f"{name}, {protocol}", facts | entry | {"patients": counts})


def main(path: str, folder: str) -> None:
  devices.configure()
  table, signals = calm_trials(path)
  for spec in SPECS:
    for protocol in ("window", "subject"):
      # A trial without a walking bout gives the paper's methods nothing to read.
      settings = {"protocol.name": protocol, "protocol.folds": 5, "data.skip_bad": True}
      workdir = Path(folder, f"{spec.replace(':', '-')}-{protocol}")
      config = gaitjax.load_config(spec, settings)
      _keep(spec, protocol, gaitjax.run(config, workdir, cohort=(table, signals)))
  table = table[table.walk.isin(pd.read_csv(workdir / "predictions.csv", dtype=str).walk)]
  facts = pd.DataFrame(
    {
      "Length": [len(signals[walk]) for walk in table.walk],
      "Test": table.test.astype(int),
      "Medication": table.medication == "on",
    }
  )
  records.keep("freezer_shortcuts", "tDCS", {"auc": _direct_aucs(table, facts)})


if __name__ == "__main__":
  main(*sys.argv[1:])
