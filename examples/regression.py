"""Estimates a column of the cohort's table: `python regression.py [COHORT COLUMN]`.

Without arguments, it takes the walking speed of a synthetic cohort.
"""

import sys

import gaitjax


def main(cohort: str = "", column: str = "speed_mps") -> None:
  settings = {"task": "regression", "data.target": column, "data.path": cohort}
  config = gaitjax.load_config("stride" if cohort else "stride:demo", settings)
  scores = gaitjax.run(config)["subject"]
  assert scores
  print(f"{column}{'' if cohort else ' (SYNTHETIC)'}, by subject: MAE {scores['mae']:.3f}")
  print(f"Always saying the mean: MAE {scores['mae_of_the_mean']:.3f}")


if __name__ == "__main__":
  main(*sys.argv[1:])
