"""Made-up faults of a 16-sensor insole. Each maps [row, 16] forces at 100 Hz to faulty ones.

The checks were designed on `DESIGN`. `HELD_OUT` was listed at the same time, and first run when the
checks were thought final: results/faults_first_sight.json has that run. `reliability.responses`
came after it, and was designed on the kinds that it missed.
"""

from collections.abc import Callable

import numpy as np
import scipy.ndimage
import scipy.signal

Fault = Callable[[np.ndarray, np.random.Generator], np.ndarray]
_LEFT = slice(0, 8)
_RIGHT = slice(8, 16)


def _along(force_n: np.ndarray) -> np.ndarray:
  return np.linspace(0, 1, len(force_n))[:, None]


def _on(sensors: slice, fault: Fault) -> Fault:
  def applied(force_n: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    force_n = force_n.copy()
    force_n[:, sensors] = fault(force_n[:, sensors], rng)
    return force_n

  return applied


def _swapped(*pairs: tuple[int, int]) -> Fault:
  order = np.arange(16)
  for a, b in pairs:
    order[[a, b]] = b, a
  return lambda force_n, _: force_n[:, order]


def _stuck(sensor: int, start: float, at_n: float) -> Fault:
  return _on(slice(sensor, sensor + 1), lambda x, _: np.where(_along(x) >= start, at_n, x))


def _at(force_n: np.ndarray, rows: np.ndarray) -> np.ndarray:
  return np.stack([np.interp(rows, np.arange(len(sensor)), sensor) for sensor in force_n.T], axis=1)


def _paced(factor: float) -> Fault:
  return lambda x, _: _at(x, np.arange(0, len(x) - 1, factor))


def _right_clock(factor: float) -> Fault:
  return _on(_RIGHT, lambda x, _: _at(x, np.arange(len(x)) * factor))


def _bursts(rows: int, rng: np.random.Generator, share: float, length: int) -> np.ndarray:
  return np.convolve(rng.random(rows) < share / length, np.ones(length), "same") > 0


def _lost(share: float) -> Fault:
  return lambda x, rng: x[~_bursts(len(x), rng, share, 5)]


def _repeated(share: float) -> Fault:
  def applied(force_n: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    packets = np.arange(len(force_n) // 5 * 5).reshape(-1, 5)
    return force_n[packets.repeat(1 + (rng.random(len(packets)) < share), axis=0).ravel()]

  return applied


def _across(force_n: np.ndarray, rng: np.random.Generator) -> np.ndarray:
  """In about a sixth of the left foot's stances, a third of its load is on the right's side."""
  contact = scipy.ndimage.label(force_n[:, _LEFT].sum(axis=1) > 50)[0]
  chosen = (rng.random(contact.max() + 1) < 1 / 6)[contact] & (contact > 0)
  moved = force_n[:, _LEFT] * chosen[:, None] / 3
  return force_n + np.c_[-moved, moved]


def _lagging(force_n: np.ndarray, rows: float) -> np.ndarray:
  return np.asarray(scipy.signal.lfilter([1 / rows], [1, 1 / rows - 1], force_n, axis=0))


def _crosstalk(force_n: np.ndarray, _: np.random.Generator) -> np.ndarray:
  feet = force_n.reshape(-1, 2, 8)
  return scipy.ndimage.convolve1d(feet, [0.15, 0.7, 0.15], axis=2).reshape(-1, 16)


DESIGN: dict[str, Fault] = {
  "One insole's sensors reversed": _swapped((0, 7), (1, 6), (2, 5), (3, 4)),
  "Heel and toe swapped": _swapped((0, 7)),
  "Two neighbours swapped": _swapped((3, 4)),
  "The two heels swapped": _swapped((0, 8)),
  "A heel dies for the last fifth": _stuck(0, 0.8, 0),
  "A toe sticks at 60 N halfway": _stuck(7, 0.5, 60),
  "Saturation at 250 N": lambda x, _: np.minimum(x, 250),
  "Drift to 3 N a sensor": lambda x, _: x + 3 * _along(x),
  "An offset of 5 N a sensor": lambda x, _: x + 5,
  "A heel at half its gain": _on(slice(0, 1), lambda x, _: x / 2),
  "One insole at 0.7 of its gain": _on(_LEFT, lambda x, _: 0.7 * x),
  "Pounds taken for newtons": lambda x, _: x / 4.448,
  "The left foot twice": lambda x, _: np.c_[x[:, _LEFT], x[:, _LEFT]],
  "The left foot twice, half a second apart": lambda x, _: np.c_[x[55:, _LEFT], x[:-55, _LEFT]],
  "Downwards is negative": lambda x, _: -x,
  "The right foot's clock 1% off": _right_clock(0.99),
  "The right foot's clock 0.1% off": _right_clock(0.999),
  "4% of the samples lost, with no counter": _lost(0.04),
  "1% of the samples lost, with no counter": _lost(0.01),
  "2% of the packets repeated": _repeated(0.02),
  "50 Hz held, and written at 100 Hz": lambda x, _: x[::2].repeat(2, axis=0),
  "One insole's gain fades to 0.7": _on(_LEFT, lambda x, _: x * (1 - 0.3 * _along(x))),
  "All gains fade to 0.8": lambda x, _: x * (1 - 0.2 * _along(x)),
  "Steps across both belts": _across,
}
HELD_OUT: dict[str, Fault] = {
  "One foot 30 ms late": lambda x, _: np.c_[x[3:, _LEFT], x[:-3, _RIGHT]],
  "One foot 100 ms late": lambda x, _: np.c_[x[10:, _LEFT], x[:-10, _RIGHT]],
  "Smoothed over 50 ms": lambda x, _: scipy.ndimage.uniform_filter1d(x, 5, axis=0),
  "Smoothed over 150 ms": lambda x, _: scipy.ndimage.uniform_filter1d(x, 15, axis=0),
  "Noise of 3 N a sensor": lambda x, rng: x + rng.normal(0, 3, x.shape),
  "Noise of 15 N a sensor": lambda x, rng: x + rng.normal(0, 15, x.shape),
  "Mains hum of 3 N a sensor": lambda x, _: (
    x + 3 * np.sin(0.8 * np.pi * np.arange(len(x)))[:, None]
  ),
  "Spikes of 300 N in 0.2% of the cells": lambda x, rng: x + 300 * (rng.random(x.shape) < 0.002),
  "Rounded to 10 N": lambda x, _: 10 * np.rint(x / 10),
  "Rounded to 50 N": lambda x, _: 50 * np.rint(x / 50),
  "Crosstalk of 15% between neighbours": _crosstalk,
  "A response to the power of 0.7": lambda x, _: 150 * (np.maximum(x, 0) / 150) ** 0.7,
  "A response to the power of 1.3": lambda x, _: 150 * (np.maximum(x, 0) / 150) ** 1.3,
  "No reading under 20 N": lambda x, _: x * (x > 20),
  "The rate stated 20% too high": _paced(1.2),
  "The rate stated 15% too low": _paced(0.85),
  "Rows in reverse order": lambda x, _: x[::-1],
  "A sensor that creeps": lambda x, _: 0.8 * x + 0.2 * _lagging(x, 20),
  "A high-pass filter at 0.05 Hz": lambda x, _: x - _lagging(x, 320),
  "One foot reads zero for 2% of the time": _on(
    _RIGHT, lambda x, rng: x * ~_bursts(len(x), rng, 0.02, 10)[:, None]
  ),
  "A loose heel contact": _on(
    slice(0, 1), lambda x, rng: x * ~_bursts(len(x), rng, 0.15, 30)[:, None]
  ),
  "A sensor's column copied over its neighbour's": lambda x, _: x[:, [0, 1, 1, *range(3, 16)]],
  "Samples taken up to 10 ms early or late": lambda x, rng: _at(
    x, np.arange(len(x)) + rng.uniform(-1, 1, len(x))
  ),
  "The gain wavers by 5%": lambda x, _: x * (1 + 0.05 * np.sin(np.arange(len(x)) / 70))[:, None],
}
