"""A made-up waist-sensor cohort, with both kinds of label. It says nothing about real people."""

import numpy as np

from gaitjax.data.sensors.inertial.channels import INERTIAL_CHANNELS, INERTIAL_RATE_HZ
from gaitjax.data.sensors.kind import Walk
from gaitjax.data.sensors.recording import FREEZE, Recording, Segment

_BOUT_S = 11.0
_REST_S = 4.0
_SIZES = np.array([1.6, 0.8, 1.1, 0.35, 0.2, 0.15])
# The vertical and the forward motion repeat with each step, the sideways one with each stride.
_CYCLES_A_STEP = np.array([1, 0.5, 1, 0.5, 1, 0.5])


def cohort(people: int, walk_s: float) -> list[Walk]:
  """Every other person is a freezer, who steps faster and shakier, and sometimes freezes."""
  walks = []
  time_s = np.arange(round(walk_s * INERTIAL_RATE_HZ)) / INERTIAL_RATE_HZ
  bout, within_s = np.divmod(time_s, _BOUT_S + _REST_S)
  for person in range(people):
    rng = np.random.default_rng([21, person])
    freezer = person % 2
    name = f"synthetic{person:03d}"
    severity = freezer + rng.normal(0, 0.3)
    frozen = (freezer & (bout % 2 == person // 2 % 2) & (within_s > 4) & (within_s < _BOUT_S)) > 0
    step_hz = 1.75 + 0.2 * severity + rng.normal(0, 0.05)
    phase = 2 * np.pi * np.cumsum(step_hz + rng.normal(0, 0.5, len(time_s))) / INERTIAL_RATE_HZ
    angles = phase[:, None] * _CYCLES_A_STEP + rng.uniform(0, 2 * np.pi, 6)
    steps = np.sin(angles) + 0.3 * np.sin(2 * angles)
    shaking = np.sin(2 * np.pi * rng.uniform(5, 7) * time_s[:, None] + rng.uniform(0, 6, 6))
    motion = np.where(
      frozen[:, None], 0.45 * steps + 0.5 * shaking, steps + 0.12 * np.exp(severity) * shaking
    )
    motion = motion * (within_s < _BOUT_S)[:, None] + rng.normal(0, 0.05, motion.shape)
    values = motion * _SIZES * rng.lognormal(-0.25 * severity, 0.1, 6) + [9.81, 0, 0, 0, 0, 0]
    whole = (Segment(0, len(values), 0.0),)
    rate_hz = INERTIAL_RATE_HZ
    labelled = np.c_[values, frozen].astype(np.float32)
    recording = Recording(name, labelled, (*INERTIAL_CHANNELS, FREEZE), rate_hz, rate_hz, whole)
    row = {"file": name, "subject": name, "freezer": freezer, "study": "ABC"[person % 3]}
    walks.append((row, recording))
  return walks
