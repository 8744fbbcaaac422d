"""Draws where in the stride, and on which sensors, a trained `convformer:robust` looks.

    python where_it_looks.py RUN COHORT looks.png

Each person is seen by the fold that tested them. A network with random weights is the control:
what both show comes from the input and the architecture, and not from anything that was learnt.
"""

import dataclasses
import functools
import sys
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gaitjax

WINDOWS_A_WALK = 16
# A token sees 16 rows, and the next one begins 4 rows later. A row is 1% of the stride.
TOKEN_PERCENT = 7.5 + 4 * np.arange(22)
# The recipe turns each pair of a left and a right sensor into their sum and their difference.
INPUTS = [*(f"{sign}{number}" for sign in "+-" for number in range(1, 9)), "+all", "-all"]


def profiles(network: gaitjax.Network, variables: dict, windows: jax.Array) -> list[jax.Array]:
  """Returns attention and saliency, each by time and by input, as shares of an even spread."""
  network = dataclasses.replace(network, variables=variables)
  attention = network.attention(windows)

  def log_odds(scaled: jax.Array) -> jax.Array:
    logits = jax.numpy.asarray(network.module.apply(variables, scaled, train=False))
    return (logits[:, 1:].mean(axis=1) - logits[:, 0]).sum()

  saliency = abs(jax.grad(log_odds)(network.scaled(windows)))
  means = [
    attention["temporal"].mean(axis=(0, 1, 2, 3)),  # What each key gets from all queries.
    attention["spatial"].mean(axis=(0, 1, 2)),
    saliency.mean(axis=(0, 2)),
    saliency.mean(axis=(0, 1)),
  ]
  return [mean / mean.mean() for mean in means]


def by_person(run: str, cohort: str) -> dict[str, list[pd.DataFrame]]:
  """Returns the four profiles with a row for each test person, for both kinds of weights."""
  _, signals = gaitjax.load_cohort(cohort)
  tested = pd.read_csv(Path(run, "predictions.csv"), dtype={"walk": str})
  found: dict[str, list] = {"Trained": [], "Random weights": []}
  for fold, walks in tested.groupby("fold"):
    network = gaitjax.load_network(run, fold)
    of_windows = jax.jit(functools.partial(profiles, network))
    example = network.scaled(network.made_up_windows()[:1])
    untrained = jax.jit(network.module.init, static_argnames="train")
    random = untrained(jax.random.key(fold), example, train=False)
    for walk in walks.walk:
      windows = network.windows(signals[walk])
      evenly = np.linspace(0, len(windows) - 1, WINDOWS_A_WALK).astype(int)
      found["Trained"].append(of_windows(network.variables, windows[evenly]))
      found["Random weights"].append(of_windows(random, windows[evenly]))
  people = tested.sort_values("fold", kind="stable").group.to_numpy()
  return {
    name: [pd.DataFrame(np.array(rows)).groupby(people).mean() for rows in zip(*walks, strict=True)]
    for name, walks in found.items()
  }


def main(run: str, cohort: str, output: str) -> None:
  if Path(output).exists():
    sys.exit(f"{output}: exists already. Give another name.")
  figure, axes = plt.subplots(2, 2, figsize=(10, 5.5), layout="constrained")
  places = [TOKEN_PERCENT, INPUTS, np.arange(100), INPUTS]
  for name, tables in by_person(run, cohort).items():
    for panel, place, people in zip(axes.flat, places, tables, strict=True):
      style = "o" if place is INPUTS else "-"
      panel.errorbar(place, people.mean(), 1.96 * people.sem(), fmt=style, ms=4, lw=1, label=name)
      panel.axhline(1, color="grey", ls=":", lw=0.8)
  for row, title in zip(axes, ("Attention", "Saliency"), strict=True):
    row[0].set(ylabel=f"{title} (1 is even)", xlabel="Percent of the stride, from heel strike")
    row[1].set(xlabel="Sensor, 1 at the heel: the feet's sum (+) and difference (-)")
    row[1].tick_params(axis="x", labelsize=8)
  axes[0, 0].legend()
  heading = "Means over test people, with 95% intervals"
  figure.suptitle(" ".join([f"{heading}.", *gaitjax.load_network(run).cautions]), size=10)
  figure.savefig(output, dpi=110)


if __name__ == "__main__":
  main(*sys.argv[1:])
