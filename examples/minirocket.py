"""Sets aeon's MiniRocket beside gaitjax's methods, on the same folds.

    pip install aeon
    python minirocket.py gait.zip minirocket.csv
    gaitjax train --config=stride --config.data.path=gait.zip --workdir=runs/stride
    gaitjax score minirocket.csv --like=runs/stride --workdir=runs/minirocket
    gaitjax report runs/stride runs/minirocket

The method is that of Dempster, Schmidt and Webb 2021, MiniRocket: A very fast (almost)
deterministic transform for time series classification.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from aeon.transformations.collection.convolution_based import MiniRocket
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import gaitjax

# Every walk gives as many rows, since its length would tell much about its class.
FIRST_ROW = 500
ROWS = 3400
HOP = 2


def in_body_weights(frame: pd.DataFrame) -> np.ndarray:
  """Returns [channel, row] at 50 Hz: 34 s, after the 5 s in which the walk gets going."""
  forces_n = frame.iloc[FIRST_ROW : FIRST_ROW + ROWS : HOP]
  return (forces_n / (forces_n.L_total + forces_n.R_total).mean()).to_numpy().T


def main(cohort: str, output: str) -> None:
  if Path(output).exists():
    sys.exit(f"{output}: exists already. Give another name.")
  table, signals = gaitjax.load_cohort(cohort)
  walks = np.stack([in_body_weights(signals[walk]) for walk in table.walk])
  labels = table.diagnosis.to_numpy()
  tested = []
  for fold, (train, test) in enumerate(gaitjax.PersonFolds(table, task="diagnosis").split()):
    # MiniRocket takes its thresholds from the data, so it is fitted inside the fold too.
    model = make_pipeline(
      MiniRocket(random_state=0),
      StandardScaler(),
      LogisticRegression(C=0.01, class_weight="balanced", max_iter=1000),
    ).fit(walks[train], labels[train])
    rows = pd.DataFrame(model.predict_proba(walks[test]), columns=model.classes_).add_prefix("p_")
    tested.append(rows.assign(walk=table.walk.to_numpy()[test], fold=fold))
  pd.concat(tested).to_csv(output, index=False)


if __name__ == "__main__":
  main(*sys.argv[1:])
