"""Time stamps as loggers write them, turned into a clock that runs forwards."""

import itertools

import numpy as np

from gaitjax.data.io.dates import DAY_S

HOUR_S = 3600
# Counters of so many bits, also when written in a thousandth or a millionth; and a day.
_PERIODS = (
  *(2**bits / by for bits in (8, 16, 24, 31, 32) for by in (1, 1e3, 1e6)),
  DAY_S,
  1e3 * DAY_S,
)
_GAP_S = 0.25


def unwrapped(clock: np.ndarray) -> np.ndarray:
  """Undoes each jump back that is a counter's period less a few steps; others stay."""
  steps = np.diff(clock)
  back = steps < 0
  forward = steps[steps > 0]
  if not (back.any() and len(forward)):
    return clock
  for period in _PERIODS:
    true_steps = steps[back] + period
    if (
      period > 20 * np.median(forward)
      and ((true_steps > 0) & (true_steps <= 5 * np.median(forward))).all()
    ):
      return clock + period * np.append(0, np.cumsum(back))
  return clock


def without_clock_changes(time_s: np.ndarray) -> np.ndarray:
  """Undoes the jump of an hour, on the hour, that local time makes in spring and in autumn."""
  steps = np.diff(time_s)
  near = np.flatnonzero(np.abs(np.abs(steps) - HOUR_S) < _GAP_S)
  changes = near[(time_s[near + 1] + _GAP_S) % HOUR_S < 2 * _GAP_S]
  if not len(changes):
    return time_s
  hours = np.zeros(len(time_s))
  hours[changes + 1] = np.sign(steps[changes])
  return time_s - HOUR_S * np.cumsum(hours)


def hours_put_forward(stamps_s: np.ndarray, time_s: np.ndarray) -> list[tuple[float, int]]:
  """Returns each time at which the stamps gain an hour on the repaired clock, or lose one."""
  hours = np.rint((np.diff(stamps_s) - np.diff(time_s)) / HOUR_S)
  return [(float(time_s[row + 1]), int(hours[row])) for row in np.flatnonzero(abs(hours) == 1)]


def by_counter(time_s: np.ndarray, counter: np.ndarray) -> np.ndarray | None:
  """Returns the true times, if the counter skips samples where the clock goes on as usual."""
  counts = np.diff(unwrapped(counter.clip(-1e30, 1e30)))
  steps_s = np.diff(time_s)
  skips = counts > 1
  if not ((counts >= 1).all() and np.median(counts) == 1 and skips.any()):
    return None
  step_s = np.median(steps_s[~skips])
  if np.median(steps_s[skips]) > 1.5 * step_s:
    return None
  return np.asarray(time_s[0] + step_s * np.append(0, np.cumsum(counts)))


def in_whole_minutes(time_s: np.ndarray) -> bool:
  """Whether the stamps have no seconds, though many rows come in a minute."""
  return bool((time_s % 60 == 0).all() and np.count_nonzero(np.diff(time_s)) < len(time_s) / 100)


def in_bursts(time_s: np.ndarray) -> bool:
  """Whether many rows share a stamp, or nearly: a coarse clock, or rows stamped on arrival."""
  steps = np.diff(time_s)
  if steps.min() > 0.2 * steps.mean():
    return False
  usual = np.minimum(steps, max(np.quantile(steps, 0.999), 0)).mean()
  return bool(usual > 0 and (steps < 0.2 * usual).mean() > 0.2)


def evened(time_s: np.ndarray) -> np.ndarray:
  """Spreads the rows of bursts at the rate that the bursts keep up; a long silence stays a gap."""
  steps = np.diff(time_s)
  mean_step_s = np.minimum(steps, np.quantile(steps, 0.999)).mean()
  starts = np.append(0, np.flatnonzero(steps > 0.5 * mean_step_s) + 1)
  rows = np.diff(starts)
  waits_s = np.diff(time_s[starts])
  step_s = np.median(waits_s / rows)
  silent = waits_s > rows * step_s + max(_GAP_S, np.median(waits_s))
  result = np.empty(len(time_s))
  last_s = -np.inf
  for first, stop in itertools.pairwise([0, *starts[1:][silent], len(time_s)]):
    bursts = starts[(starts > first) & (starts < stop)]  # The first burst may be a part of one.
    row_s = step_s
    offset_s = 0.0
    if len(bursts) > 2:
      row_s, offset_s = np.polyfit(bursts - first, time_s[bursts] - time_s[first], 1)
    start_s = max(time_s[first] + offset_s, last_s + step_s)
    result[first:stop] = start_s + row_s * np.arange(stop - first)
    last_s = result[stop - 1]
  return result


def rounding_s(time_s: np.ndarray) -> float:
  """Returns the coarsest decimal that all stamps are rounded to, or 0."""
  since_s = time_s[:5000] - time_s[0]
  for unit_s in (1e-2, 1e-3, 1e-4):
    units = since_s / unit_s
    if np.abs(units - np.rint(units)).max() < 0.01:
      return unit_s
  return 0.0
