"""A made-up cohort for demos and tests. Scores on it say nothing about real people."""

import dataclasses
from typing import Any

import numpy as np

from gaitjax.data.sensors.force.channels import FORCE_CHANNELS, FORCE_RATE_HZ, SENSOR_ALONG_FOOT
from gaitjax.data.sensors.kind import Walk
from gaitjax.data.sensors.recording import Recording, Segment

_STAGES = (0.0, 2.0, 0.0, 2.5, 0.0, 3.0, 2.0)
_SEVERITY = {0.0: 0.0, 2.0: 0.8, 2.5: 1.15, 3.0: 1.6}
# Wide enough that mild patients and controls overlap.
_SEVERITY_SPREAD = 0.27


@dataclasses.dataclass(frozen=True)
class _Walker:
  weight_n: float
  stride_s: float
  stride_spread: float
  stance_share: np.ndarray  # [foot]
  flatness: float
  tremor_n: float
  gains: np.ndarray  # [foot, sensor]


def cohort(people: int, walk_s: float) -> list[Walk]:
  """Returns the same cohort on every call; every third person walks twice."""
  walks = []
  for person in range(people):
    rng = np.random.default_rng([20, person])
    stage = _STAGES[person % len(_STAGES)]
    severity = _SEVERITY[stage] + rng.normal(0, _SEVERITY_SPREAD)
    weight_kg = float(np.clip(rng.normal(72, 9), 45, 110))
    walker = _walker(rng, severity, weight_kg)
    updrs = 0.0
    if stage:
      updrs = float(np.clip(round(36 * _SEVERITY[stage] - 12 + rng.normal(0, 4)), 6, 70))
    row: dict[str, Any] = {
      "subject": f"synthetic{person:03d}",
      "study": "ABC"[person % 3],
      "diagnosis": "parkinson" if stage else "control",
      "hoehn_yahr": stage,
      "updrs": updrs,
      "weight_kg": weight_kg,
      "height_m": rng.normal(1.7, 0.09),
      "age": rng.uniform(45, 85),
      "gender": ("male", "female")[person // 2 % 2],
      "speed_mps": max(0.3, 1.25 - 0.25 * severity + rng.normal(0, 0.08)),
    }
    walk_count = 2 if person % 3 == 0 else 1
    for number in range(1, walk_count + 1):
      walk = f"{row['subject']}_{number:02d}"
      values = _forces(rng, walker, round(walk_s * FORCE_RATE_HZ))
      whole = (Segment(0, len(values), 0.0),)
      recording = Recording(walk, values, FORCE_CHANNELS, FORCE_RATE_HZ, FORCE_RATE_HZ, whole)
      walks.append((row | {"file": walk}, recording))
  return walks


def _walker(rng: np.random.Generator, severity: float, weight_kg: float) -> _Walker:
  gains = rng.lognormal(0, 0.08, (2, 8))
  gains[:, 0] *= np.exp(-0.5 * severity)  # A flatter landing spares the heel.
  gains[:, 3:5] *= np.exp(0.3 * severity)
  return _Walker(
    weight_n=weight_kg * 9.81,
    stride_s=1.07 + 0.08 * severity + rng.normal(0, 0.05),
    stride_spread=0.015 * np.exp(0.6 * severity),
    stance_share=0.62 + 0.025 * severity + rng.normal(0, 0.006 * (1 + abs(severity)), 2),
    flatness=float(np.clip(0.25 + 0.4 * severity, 0, 1)),
    tremor_n=float(np.clip(4 * severity, 0, None)),
    gains=gains,
  )


def _forces(rng: np.random.Generator, walker: _Walker, rows: int) -> np.ndarray:
  time_s = np.arange(rows) / FORCE_RATE_HZ
  count = int(rows / FORCE_RATE_HZ / walker.stride_s * 1.3) + 4
  strikes_s = np.cumsum(walker.stride_s * rng.lognormal(0, walker.stride_spread, count))
  cycle = np.interp(time_s + strikes_s[0] + rng.uniform(), strikes_s, np.arange(count))
  feet = []
  for foot in (0, 1):
    stride, phase = np.divmod(cycle + foot / 2, 1)
    stance = np.minimum(phase / walker.stance_share[foot], 1)[:, None]
    # Two humps, for loading and push-off, carried by a pressure spot that rolls from heel to toe.
    load = np.sin(np.pi * stance) + (0.4 - 0.2 * walker.flatness) * np.sin(3 * np.pi * stance)
    spot = np.exp(-(((2 * stance - 1 - SENSOR_ALONG_FOOT) / (0.5 + 0.3 * walker.flatness)) ** 2))
    spot *= walker.gains[foot] * rng.lognormal(0, 0.06, (count + 1, 8))[stride.astype(int)]
    force_n = walker.weight_n * 1.05 * load * spot / spot.sum(axis=1, keepdims=True)
    tremor_n = walker.tremor_n * np.sin(2 * np.pi * 5 * time_s)[:, None] * load
    feet.append(np.maximum(force_n + tremor_n + rng.normal(0, 0.5, (rows, 8)), 0).round(2))
  totals = [foot.sum(axis=1, keepdims=True) for foot in feet]
  return np.hstack(feet + totals).astype(np.float32)
