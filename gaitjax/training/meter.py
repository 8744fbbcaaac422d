"""How far training is: one bar on a terminal, or a line a minute in a log."""

import logging
import time

import jax
from tqdm import tqdm

_LOG_EVERY_S = 60.0
_log = logging.getLogger(__name__)


class Meter:
  """Counts validation checks; `left` is the most that can still come."""

  def __init__(self, done: int, left: int) -> None:
    self._first = done
    self._began = time.monotonic()
    self._logged_at = self._began
    self._bar = tqdm(
      total=done + left,
      initial=done,
      bar_format="Training {percentage:3.0f}%|{bar}| {elapsed} spent, at most {remaining} left",
      leave=False,
      smoothing=0.1,
      disable=True if jax.process_index() else None,
    )

  def close(self) -> None:
    self._bar.close()

  def update(self, done: int, left: int) -> None:
    self._bar.total = done + left
    now = time.monotonic()
    self._bar.update(done - self._bar.n)
    if self._bar.disable and now - self._logged_at >= _LOG_EVERY_S:
      self._logged_at = now
      left_s = (now - self._began) / (done - self._first) * left
      _log.info(
        "Training %.0f%%, at most %s left.",
        100 * done / (done + left),
        tqdm.format_interval(left_s),
      )
